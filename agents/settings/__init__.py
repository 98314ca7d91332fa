"""The sections of a scenario that describe the model, and the kinds of vehicle."""

# ruff: noqa: F401
from ...network.transit.settings import TransitSettings
from .sections import (
    ActiveMode,
    CarMode,
    EnforcementSettings,
    ModelSettings,
    ModeSettings,
    PlanSettings,
    SearchSettings,
    TrafficSettings,
    TransitMode,
    UtilitySettings,
)
