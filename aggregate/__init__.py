"""Macroscopic measures, fits and models. Everything here takes plain tables."""
