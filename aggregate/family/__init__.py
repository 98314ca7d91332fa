"""The family model of Zheng and Geroliminis (2016). It needs no city."""

from .downtown import Downtown, PriceResponse, SearchLaw, Zone
from .model import FamilyModel, Feedback, Measures, Prices, Run
from .pricing import optimise_prices
from .stays import Stays
from .two_regions import TwoRegions

__all__ = [
    "Downtown",
    "FamilyModel",
    "Feedback",
    "Measures",
    "PriceResponse",
    "Prices",
    "Run",
    "SearchLaw",
    "Stays",
    "TwoRegions",
    "Zone",
    "optimise_prices",
]
