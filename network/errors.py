"""The error that users' input raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place in it and the mend."""
