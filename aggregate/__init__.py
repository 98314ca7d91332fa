"""Macroscopic measures, fits and models. Everything here takes plain tables."""

from .errors import DataError
from .mfd import MfdFit, fit_mfd
from .occupancy import OccupancyFit, SearchFit, fit_occupancy, fit_search

__all__ = [
    "DataError",
    "MfdFit",
    "OccupancyFit",
    "SearchFit",
    "fit_mfd",
    "fit_occupancy",
    "fit_search",
]
