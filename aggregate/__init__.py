"""Macroscopic measures, fits and models. Everything here takes plain tables."""

from .errors import DataError

__all__ = ["DataError"]
