"""Set simulated days against the family model: fit on some, and score on others."""

from .comparison import Validation, compare_days
from .days import ObservedDay

__all__ = ["ObservedDay", "Validation", "compare_days"]
