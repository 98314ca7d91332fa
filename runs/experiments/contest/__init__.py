"""The parts of a tournament of search rules."""
