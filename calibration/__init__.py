"""Observations, error measures and parameter search."""

from .observations import Observations, read_observations
from .readings import ReadingSettings

__all__ = ["Observations", "ReadingSettings", "read_observations"]
