"""Set simulated days against the family model: fit on some, and score on others."""

from .comparison import Validation, compare_days
from .days import Demand, ObservedDay
from .fitting import FamilyFit
from .scoring import LIMITS

__all__ = ["LIMITS", "Demand", "FamilyFit", "ObservedDay", "Validation", "compare_days"]
