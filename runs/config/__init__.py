"""Scenario files: reading, checking and writing them, and the files that they name."""
