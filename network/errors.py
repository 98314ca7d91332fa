"""The error that users' input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file and the place, and how to mend it."""
