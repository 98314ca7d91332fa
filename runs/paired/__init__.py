"""Scenarios run on the same people and luck, as `compare`, `price` and `allocate` need."""
