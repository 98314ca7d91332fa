"""Modules that have moved, and the hook through which they still import at their old paths.

A module needs a row if it defined a public name, or a class that a public object holds: users'
scripts and pickles name such modules. This file imports nothing heavy, so every folder can load it.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "network.tables": "network.io.tables",
    "aggregate.family.metered": "aggregate.retired",
    "agents.day": "agents.daily.day",
    "agents.groups": "agents.settings.groups",
    "agents.learned": "agents.daily.state",
    "agents.plans": "agents.behaviour.plans",
    "agents.population": "agents.demand.population",
    "agents.routes": "agents.behaviour.routes",
    "agents.simulator": "agents.simulation.simulator",
    "runs.experiments.price.fitting": "aggregate.retired",
    "runs.policy.bays": "network.policy.bays",
    "runs.policy.settings": "network.policy.settings",
    "runs.running": "runs.experiments.run.study",
    "runs.scenario": "runs.config.scenario",
}
"""The path of today by the released path, both within `curbwise`."""

_NEW_PATHS = {f"curbwise.{old}": f"curbwise.{new}" for old, new in MOVED.items()}


class _MovedModules(MetaPathFinder, Loader):
    """Gives the very same module under its old path, so that its classes are not defined twice."""

    def find_spec(self, fullname: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in _NEW_PATHS else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NEW_PATHS[module.__name__])


sys.meta_path.append(_MovedModules())
