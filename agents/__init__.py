"""Population, utility, plans, the traffic engine and the Mesa model."""

from typing import TYPE_CHECKING

from ..network.core.lazy import on_first_use
from .compiling import compile_engine
from .contract import check_rule
from .daily.day import Day
from .demand.population import Population
from .driver import Driver
from .model import ParkingModel
from .settings import ModelSettings
from .simulation.exchange import Controller, Live

__all__ = [
    "Controller",
    "Day",
    "Driver",
    "Live",
    "ModelSettings",
    "ParkingModel",
    "Population",
    "check_rule",
    "compile_engine",
]

if not TYPE_CHECKING:
    # So that a module is still an attribute under its old name, as in `curbwise.agents.day`.
    __getattr__, __dir__ = on_first_use(__name__, {})
