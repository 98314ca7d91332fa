"""The family model of Zheng and Geroliminis (2016). It needs no city."""

from . import studies
from .downtown import Downtown, PriceResponse, SearchLaw, Zone
from .model import FamilyModel, FamilyRun, Feedback, Measures, Prices
from .pricing import optimise_prices
from .stays import Stays
from .two_regions import TwoRegions

__all__ = [
    "Downtown",
    "FamilyModel",
    "FamilyRun",
    "Feedback",
    "Measures",
    "PriceResponse",
    "Prices",
    "SearchLaw",
    "Stays",
    "TwoRegions",
    "Zone",
    "optimise_prices",
    "studies",
]
