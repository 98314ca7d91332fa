"""Scenario files, running, stored results, experiments and the command line."""

from typing import TYPE_CHECKING

from ..network.core.lazy import on_first_use

if TYPE_CHECKING:
    from .case import Case
    from .config.scenario import Scenario, load_scenario
    from .executor import Executor
    from .experiments.allocate.study import Allocation, allocate
    from .experiments.calibrate.study import Calibration, calibrate
    from .experiments.compare import compare
    from .experiments.explore.study import explore
    from .experiments.export.study import export
    from .experiments.fit.study import FittedCurves, fit
    from .experiments.init import init_scenario
    from .experiments.price.study import PriceStudy, price
    from .experiments.reproduce.study import reproduce
    from .experiments.run.study import run
    from .experiments.supply import export_supply
    from .experiments.sweep.study import sweep
    from .experiments.tournament.study import tournament
    from .experiments.trace import Trace, trace
    from .experiments.validate import validate
    from .experiments.validate_curb import validate_curb
    from .experiments.validate_policy.study import validate_policy
    from .experiments.validate_regions.study import RegionsValidation, validate_regions
    from .paired.comparison import Comparison
    from .results import Run, load_run

_HOMES = {
    "Allocation": "experiments.allocate.study",
    "Calibration": "experiments.calibrate.study",
    "Case": "case",
    "Comparison": "paired.comparison",
    "Executor": "executor",
    "FittedCurves": "experiments.fit.study",
    "PriceStudy": "experiments.price.study",
    "RegionsValidation": "experiments.validate_regions.study",
    "Run": "results",
    "Scenario": "config.scenario",
    "Trace": "experiments.trace",
    "allocate": "experiments.allocate.study",
    "calibrate": "experiments.calibrate.study",
    "compare": "experiments.compare",
    "explore": "experiments.explore.study",
    "export": "experiments.export.study",
    "export_supply": "experiments.supply",
    "fit": "experiments.fit.study",
    "init_scenario": "experiments.init",
    "load_run": "results",
    "load_scenario": "config.scenario",
    "price": "experiments.price.study",
    "reproduce": "experiments.reproduce.study",
    "run": "experiments.run.study",
    "sweep": "experiments.sweep.study",
    "tournament": "experiments.tournament.study",
    "trace": "experiments.trace",
    "validate": "experiments.validate",
    "validate_curb": "experiments.validate_curb",
    "validate_policy": "experiments.validate_policy.study",
    "validate_regions": "experiments.validate_regions.study",
}

__all__ = [
    "Allocation",
    "Calibration",
    "Case",
    "Comparison",
    "Executor",
    "FittedCurves",
    "PriceStudy",
    "RegionsValidation",
    "Run",
    "Scenario",
    "Trace",
    "allocate",
    "calibrate",
    "compare",
    "explore",
    "export",
    "export_supply",
    "fit",
    "init_scenario",
    "load_run",
    "load_scenario",
    "price",
    "reproduce",
    "run",
    "sweep",
    "tournament",
    "trace",
    "validate",
    "validate_curb",
    "validate_policy",
    "validate_regions",
]


if not TYPE_CHECKING:
    __getattr__, __dir__ = on_first_use(__name__, _HOMES)
