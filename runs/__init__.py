"""Scenario files, running, stored results, experiments and the command line."""
