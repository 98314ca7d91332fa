"""The error that unusable tables and parameters raise."""


class DataError(ValueError):
    """A table or parameter that cannot be used. The message says why, and how to correct it."""
