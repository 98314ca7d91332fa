"""Finding a strategy by its name: built in, in a user's file, or handed over from Python."""

import difflib
import hashlib
import inspect
import sys
import traceback
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from ..network.errors import InputError
from . import rules
from .rule import RuleError, RuleFunction, Strategy, is_rule
from .settings import StrategySettings

BUILT_IN: dict[str, RuleFunction] = {name: getattr(rules, name) for name in rules.__all__}
MAX_FILE_BYTES = 10_000_000


def load_file(path: Path) -> ModuleType:
    """Run a user's Python file, once for each content that it has."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over {MAX_FILE_BYTES:,} bytes: it is not a Python file.")
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    name = "curbwise_user_" + hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:16]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            raise InputError(f"Cannot load {path}: {describe_failure(error, path)}") from error
    return sys.modules[name]


def describe_failure(error: BaseException, path: str | Path) -> str:
    """An exception in users' code, with the last line of their file that it passed through."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    place = f" ({Path(path).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def load_rules(path: str | Path) -> dict[str, RuleFunction]:
    """The rules that a file defines.

    These are its functions marked with `rule` or, if none is, its public functions whose first
    argument is named `view`.
    """
    module = load_file(Path(path))
    own = {
        name: value
        for name, value in vars(module).items()
        if inspect.isfunction(value) and value.__module__ == module.__name__
    }
    found = {name: function for name, function in own.items() if is_rule(function)} or {
        name: function
        for name, function in own.items()
        if function.__code__.co_varnames[:1] == ("view",) and not name.startswith("_")
    }
    if not found:
        raise RuleError(f"{path} has no rule. Write a function of a `view`, and mark it `@rule()`.")
    return found


def find_strategy(
    name: str, settings: StrategySettings | None, given: Mapping[str, RuleFunction]
) -> Strategy:
    """The strategy of that name, with the scenario's settings for it."""
    settings = settings or StrategySettings()
    wanted = settings.rule or name
    known = load_rules(settings.file) if settings.file else BUILT_IN | dict(given)
    if wanted not in known:
        close = difflib.get_close_matches(wanted, list(known), 1)
        hint = f"Did you mean '{close[0]}'?" if close else f"There are: {', '.join(known)}."
        where = f" in {settings.file}" if settings.file else ""
        raise RuleError(f"There is no rule '{wanted}'{where}. {hint}")
    function = known[wanted]
    informed = function is rules.full_knowledge if settings.informed is None else settings.informed
    strategy = Strategy.of(function, name, settings.parameters, settings.compiled)
    return replace(strategy, informed=informed)
