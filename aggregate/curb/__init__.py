"""The curb-space model of Yu and Bayram (2021)."""
