"""Observations, error measures and parameter search."""

from .observations import Observations, read_observations
from .readings import ReadingSettings
from .scores import geh

__all__ = ["Observations", "ReadingSettings", "geh", "read_observations"]
