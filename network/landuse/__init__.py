"""A city's own layer of buildings, jobs or residents."""
