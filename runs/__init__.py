"""Scenario files, running, stored results, experiments and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .case import Case
    from .executor import Executor
    from .experiments.allocate import allocate
    from .experiments.calibrate import Calibration, calibrate
    from .experiments.compare import compare
    from .experiments.init import init_scenario
    from .experiments.price import price
    from .experiments.supply import export_supply
    from .experiments.sweep import sweep
    from .experiments.tournament import tournament
    from .experiments.trace import Trace, trace
    from .experiments.validate import validate
    from .experiments.validate_curb import validate_curb
    from .policies import Policy
    from .results import Run, load_run
    from .running import run
    from .scenario import Scenario, load_scenario

# Each name is imported from its module on first use, so that `curbwise --help` stays quick.
_HOMES = {
    "Calibration": "experiments.calibrate",
    "Case": "case",
    "Executor": "executor",
    "Policy": "policies",
    "Run": "results",
    "Scenario": "scenario",
    "allocate": "experiments.allocate",
    "Trace": "experiments.trace",
    "calibrate": "experiments.calibrate",
    "compare": "experiments.compare",
    "export_supply": "experiments.supply",
    "init_scenario": "experiments.init",
    "load_run": "results",
    "load_scenario": "scenario",
    "price": "experiments.price",
    "run": "running",
    "sweep": "experiments.sweep",
    "validate": "experiments.validate",
    "validate_curb": "experiments.validate_curb",
    "tournament": "experiments.tournament",
    "trace": "experiments.trace",
}

__all__ = [
    "Calibration",
    "Case",
    "Executor",
    "Policy",
    "Run",
    "Scenario",
    "Trace",
    "allocate",
    "calibrate",
    "compare",
    "export_supply",
    "init_scenario",
    "load_run",
    "load_scenario",
    "price",
    "run",
    "sweep",
    "tournament",
    "trace",
    "validate",
    "validate_curb",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
