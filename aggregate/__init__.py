"""Macroscopic measures, fits and models. Everything here takes plain tables."""

from .bimodal.mfd import BimodalMfd, fit_bimodal_mfd
from .errors import DataError
from .mfd import MfdFit, fit_mfd
from .occupancy import OccupancyFit, SearchFit, fit_occupancy, fit_search

__all__ = [
    "BimodalMfd",
    "DataError",
    "MfdFit",
    "OccupancyFit",
    "SearchFit",
    "fit_bimodal_mfd",
    "fit_mfd",
    "fit_occupancy",
    "fit_search",
]
