"""Bus lines: where they come from, and how they lie on the streets."""
