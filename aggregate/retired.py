"""Stand-ins for the parts of an earlier fitted model, which users' pickles of results still name.

Such a pickle opens, and its tables can be read. The model inside it cannot be run again.
"""

import sys
from typing import Any, Self


class Retired:
    """Takes whatever a pickle gives it."""

    def __new__(cls, *_: Any) -> Self:
        return super().__new__(cls)


Behaviour = Habits = Response = Speeds = Lengths = Fit = _factor = Retired
MeteredDowntown = MeteredRun = Meters = Tariffs = Totals = Retired

# A pickle of a `Validation` loads no other folder, and so not the table of moved modules either.
for _module in ("behaviour", "speeds"):
    sys.modules[f"{__package__}.validation.{_module}"] = sys.modules[__name__]
