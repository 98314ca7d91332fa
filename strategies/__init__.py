"""What a driver sees and may do, the built-in search rules, and how one is selected each day."""

from . import rules
from .moves import best_garage, cruise, drive_cost
from .rule import RuleError, rule
from .view import (
    AT_FULL,
    AT_GOAL,
    AT_JUNCTION,
    AT_SPACE,
    AT_START,
    DRIVE_ON,
    GIVE_UP,
    NONE,
    PARK,
    STOP_ILLEGALLY,
    WAIT,
    Offer,
    Turn,
    Values,
    View,
    head_for,
    look_toward,
    turn,
)

__all__ = [
    "AT_FULL",
    "AT_GOAL",
    "AT_JUNCTION",
    "AT_SPACE",
    "AT_START",
    "DRIVE_ON",
    "GIVE_UP",
    "NONE",
    "PARK",
    "STOP_ILLEGALLY",
    "WAIT",
    "Offer",
    "RuleError",
    "Turn",
    "Values",
    "View",
    "best_garage",
    "cruise",
    "drive_cost",
    "head_for",
    "look_toward",
    "rule",
    "rules",
    "turn",
]
