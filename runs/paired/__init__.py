"""Scenarios run on the same people and random numbers, for `compare`, `price` and `allocate`."""
