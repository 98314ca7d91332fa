"""Population, utility, plans, the traffic engine and the Mesa model."""

from .compiling import compile_engine
from .contract import check_rule
from .day import Day
from .driver import Driver
from .model import ParkingModel
from .population import Population
from .settings import ModelSettings
from .simulator import Controller, Live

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
