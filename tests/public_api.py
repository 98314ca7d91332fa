"""Which names are public. The snapshot, the tests of docstrings and the manual all ask here."""

import ast
import dataclasses
import enum
import importlib
import inspect
import itertools
from functools import cached_property
from pathlib import Path

from curbwise.aggregate.family import studies

ROOT = Path(__file__).parents[1]
PACKAGES = ["runs", "network", "strategies", "agents", "aggregate", "calibration"]
MADE_BY_CURBWISE = {
    "Allocation": "",
    "BimodalMfd": "",
    "Calibration": "",
    "Case": "files checksums simulate_until with_scenario with_policies city_on resolved "
    "save restore resume "
    "in_force_on given city_for with_money_stated",
    "City": "streets roads walks stops is_curb has_charges bus_map",
    "Comparison": "base policy changed_keys same_people prices write",
    "CurbRun": "",
    "CurbScore": "fit",
    "Day": "record city settings utility payers legs by_driver planned_stay_s link_counts "
    "rights controller_memory engine_s has_buses bus_legs",
    "Driver": "",
    "FamilyRun": "",
    "FittedCurves": "",
    "Live": "",
    "MfdFit": "labels value_count",
    "Observations": "tallies without_fold at by_site means mean_searches",
    "OccupancyFit": "",
    "Population": "people activities provenance first_activity main_activity of_saved check_within "
    "scaled",
    "PriceStudy": "fit predictions overlays trial peaks",
    "RegionsValidation": "",
    "Run": "",
    "SearchFit": "",
    "Trace": "",
    "Validation": "fit",
}
"""Classes whose constructors are not public, with the members that only the project's code uses."""
INTERNAL = MADE_BY_CURBWISE | {
    "Executor": "outcomes",
    "ParkingModel": "probe_loaded",
    "Scenario": "digest last_policy_day",
    "Stays": "gone_by remaining",
}


def public():
    """Each package with an `__all__`, and what it lists."""
    for folder in PACKAGES:
        for file in sorted((ROOT / folder).rglob("__init__.py"), key=lambda file: file.parts[:-1]):
            name = ".".join(["curbwise", *file.parent.relative_to(ROOT).parts])
            module = importlib.import_module(name)
            if names := getattr(module, "__all__", ()):
                yield module, {name: getattr(module, name) for name in names}
    yield studies, {name: getattr(studies, name) for name in studies.__all__}


def is_public(kind, member):
    return not member.startswith("_") and member not in INTERNAL.get(kind.__name__, "").split()


def members(kind):
    """The public methods and properties that curbwise itself gives a class."""
    found = {}
    for parent in reversed(kind.__mro__ if inspect.isclass(kind) else ()):
        for name, member in (
            vars(parent).items() if parent.__module__.startswith("curbwise") else ()
        ):
            is_code = isinstance(member, property | cached_property | classmethod | staticmethod)
            if is_public(kind, name) and (is_code or inspect.isfunction(member)):
                found[name] = getattr(kind, name)
    return found


def fields(kind):
    if not inspect.isclass(kind):
        return []
    if issubclass(kind, enum.Enum):
        return list(kind.__members__)
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    else:
        names = getattr(kind, "model_fields", None) or inspect.get_annotations(kind)
    return [name for name in names if is_public(kind, name)]


def attribute_docs(kind):
    """The docstring that follows each field of a class, or of the classes that it extends."""
    found = {}
    for parent in reversed(kind.__mro__):
        if parent.__module__.startswith("curbwise"):
            (definition,) = ast.parse(inspect.getsource(parent)).body
            for field, after in itertools.pairwise(definition.body):
                if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                    found[field.target.id] = inspect.cleandoc(after.value.value)
    return found
