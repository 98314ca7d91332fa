"""How many curb spaces should go to parking, pick-ups and loading (Yu and Bayram, 2021)."""

from .allocation import allocate
from .cases import detroit
from .demand import Gamma, spread_demand
from .measured import from_trips
from .model import CurbModel, access
from .results import CurbRun
from .scoring import CurbScore

__all__ = [
    "CurbModel",
    "CurbRun",
    "CurbScore",
    "Gamma",
    "access",
    "allocate",
    "detroit",
    "from_trips",
    "spread_demand",
]
