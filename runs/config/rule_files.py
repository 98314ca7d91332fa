"""Users' search rules, named on the command line as `FILE.py` or `FILE.py:NAME`."""

import re
from collections.abc import Iterable
from pathlib import Path

from ...network import InputError
from ...strategies.catalogue import BUILT_IN, find_strategy, load_rules
from ...strategies.settings import LearningSettings, StrategySettings
from .scenario import Scenario

OPEN_SETS = ("home", "work", "shop", "leisure")
"""The strategy sets of drivers with no space, permit or badge, which a new rule joins."""
_NAMED = re.compile(r"(.+\.py)(?::+(\w+))?", re.IGNORECASE | re.DOTALL)


def is_rule_file(text: str | Path) -> bool:
    """Whether an argument names a Python file, or a rule in one."""
    return _NAMED.fullmatch(str(text)) is not None


def rules_in(files: Iterable[str | Path]) -> dict[str, StrategySettings]:
    """The rules in these files, by name. One whose name is taken gets its file's name too."""
    found: dict[str, StrategySettings] = {}
    for text in files:
        if not (match := _NAMED.fullmatch(str(text))):
            raise InputError(f"{text} is not a file of rules. Write FILE.py, or FILE.py:NAME.")
        file = Path(match[1]).expanduser().absolute()
        for name in [match[2]] if match[2] else load_rules(file):
            settings = StrategySettings(rule=name, file=file)
            find_strategy(name, settings, {})
            label = name if name not in BUILT_IN | found else f"{file.stem}:{name}"
            if settings in found.values():
                continue
            if label in found:
                raise InputError(f"{file}: another {file.name} has a rule '{name}'. Rename one.")
            found[label] = settings
    return found


def joined_sets(learning: LearningSettings, names: Iterable[str]) -> dict[str, list[str]]:
    """The open sets with these strategies added."""
    names = list(names)
    return {key: list(dict.fromkeys([*getattr(learning.sets, key), *names])) for key in OPEN_SETS}


def with_rules(
    scenario: Scenario, files: Iterable[str | Path] | None, adopt: float | None = None
) -> Scenario:
    """The scenario with these rules open to learners, or else each kept to by a share `adopt`."""
    found = rules_in(files or ())
    if not found:
        if adopt is not None:
            raise InputError("--adopt needs a rule to adopt. Name one with --rule FILE.py.")
        return scenario
    # Parameters that the scenario gives for a rule of the same name are kept.
    sources = {name: settings.model_dump(exclude_unset=True) for name, settings in found.items()}
    if adopt is None:
        learning = {"sets": joined_sets(scenario.learning, found)}
    elif adopt * len(found) > 1 + 1e-9:
        raise InputError(
            f"--adopt {adopt:g} for each of {', '.join(found)} is more than everyone. Lower it, or "
            "name one rule, as in FILE.py:NAME."
        )
    else:
        learning = {"adopt": dict.fromkeys(found, adopt)}
    return scenario.changed({"strategies": sources, "learning": learning})
