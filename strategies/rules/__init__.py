"""The built-in search rules."""
