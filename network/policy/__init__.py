"""A scenario's `[[policy]]` tables, and what they do to a city."""
