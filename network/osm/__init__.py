"""From a map file to a street graph."""
