"""Who takes part: users' rules, their variants and the built-in rivals."""

import difflib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from pathlib import Path

from ....network import InputError
from ....strategies.catalogue import BUILT_IN, find_strategy
from ....strategies.rule import RuleFunction
from ....strategies.settings import StrategySettings
from ...config.rule_files import rules_in
from ...config.scenario import Scenario

RIVALS = (
    "best_value",
    "garage",
    "street",
    "street_then_garage",
    "parkagent",
    "sustapark",
    "utility_stopping",
    "memory",
    "full_knowledge",
)
"""The built-in rules that suit any visitor or resident."""
MAX_ENTRIES = 100

Rule = str | Path | RuleFunction
Variations = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Field:
    """The entries, the user's own first."""

    entries: dict[str, StrategySettings]
    own: list[str]
    functions: dict[str, RuleFunction]
    """Rules that were handed over from Python, by the name that their entries give."""


def make_field(
    scenario: Scenario, rules: Iterable[Rule], against: Iterable[str], vary: Variations
) -> Field:
    """Gather the entries, and check that each can be found and takes its parameters."""
    rules = list(rules)
    functions = _by_name([rule for rule in rules if callable(rule)])
    own = {name: StrategySettings(rule=name) for name in functions}
    own |= rules_in(rule for rule in rules if not callable(rule))
    for name, settings in scenario.strategies.items():
        source = own[name].model_dump(exclude_unset=True) if name in own else {}
        if name in own or name not in BUILT_IN or settings.file:
            own[name] = settings.model_copy(update=source)
    varied = [key.rpartition(".")[0] for key in vary]
    rivals = dict.fromkeys([*against, *(name for name in varied if name in BUILT_IN)])
    entries = own | {name: scenario.strategies.get(name, StrategySettings()) for name in rivals}
    grids = _grids(vary, entries)
    mine = list(own)
    for name, grid in grids.items():
        variants = _variants(name, entries.pop(name), grid)
        entries |= variants
        mine = [other for other in mine if other != name] + list(variants)
    if not entries:
        raise InputError("There is no rule to rank. Name a file of rules, or leave out --against.")
    if len(entries) > MAX_ENTRIES:
        raise InputError(_too_many(len(entries)))
    for name, settings in entries.items():
        find_strategy(name, settings, functions)
    return Field({name: entries[name] for name in [*mine, *entries]}, mine, functions)


def _too_many(count: int) -> str:
    return f"That makes {count:,} entries, and the limit is {MAX_ENTRIES}. Vary fewer values."


def _by_name(functions: list[RuleFunction]) -> dict[str, RuleFunction]:
    named = {}
    for function in functions:
        name = getattr(function, "__name__", "rule")
        while name in named or name in BUILT_IN:
            name += "_2"
        named[name] = function
    return named


def _grids(vary: Variations, names: Iterable[str]) -> dict[str, dict[str, list[float]]]:
    grids: dict[str, dict[str, list[float]]] = {}
    for key, values in vary.items():
        name, _, parameter = key.rpartition(".")
        if name not in names:
            close = difflib.get_close_matches(name, list(names), 1)
            hint = f"Did you mean {close[0]}?" if close else f"The rules: {', '.join(names)}."
            raise InputError(f"--vary {key}: write RULE.PARAMETER=1,2,5 with a known rule. {hint}")
        if not len(values) or not all(map(_is_number, values)):
            raise InputError(f"--vary {key}: give numbers, as in {key}=1,2,5.")
        grids.setdefault(name, {})[parameter] = list(dict.fromkeys(map(float, values)))
    return grids


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def _variants(
    name: str, settings: StrategySettings, grid: dict[str, list[float]]
) -> dict[str, StrategySettings]:
    if (count := math.prod(map(len, grid.values()))) > MAX_ENTRIES:
        raise InputError(_too_many(count))
    variants = {}
    for values in product(*grid.values()):
        chosen = dict(zip(grid, values, strict=True))
        label = f"{name}({', '.join(f'{key}={value:.10g}' for key, value in chosen.items())})"
        changes = {"rule": settings.rule or name, "parameters": settings.parameters | chosen}
        variants[label] = settings.model_copy(update=changes)
    return variants
