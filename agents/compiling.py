"""Compiling the engine ahead of its first use."""

from ..network import grid_city
from ..network.core.jit_cache import is_ready
from .engine import loop
from .model import ParkingModel


def is_compiled() -> bool:
    """Whether the engine is ready. If not, its first use compiles it, once for this install."""
    return is_ready(loop.advance)


def compile_engine() -> None:
    """Compile the engine and the default rules, or load them, by running a tiny day."""
    ParkingModel(grid_city(2), {"demand": {"drivers": 300}, "learning": {"regret_every": 0}}).step()
