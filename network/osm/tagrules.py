"""Reading one facility's tags together with their conditional forms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from ..diagnostics import Diagnostics
from .conditions import ANYONE, Condition, read_clauses
from .extract import Tags

Value = TypeVar("Value")
Rule = tuple[Value, Condition]


@dataclass(frozen=True)
class TagRules:
    """Tags on one weekday. A parser raises `ValueError` or `KeyError`, and the tag is counted."""

    tags: Tags
    weekday: str
    diagnostics: Diagnostics

    def of(self, tags: Tags) -> Self:
        """The same for other tags."""
        return replace(self, tags=tags)

    def read(self, key: str, parse: Callable[[str], Value]) -> Value | None:
        """A tag's value, or None if it is absent or unreadable."""
        if key not in self.tags or self.tags[key] == "unknown":
            return None
        try:
            return parse(self.tags[key])
        except (ValueError, KeyError):
            self.diagnostics.cannot_read(key, self.tags[key])
            return None

    def rules(
        self, key: str, parse: Callable[[str], Value], on_stay: bool = True
    ) -> list[Rule[Value]]:
        """The plain value and then the conditional ones. `on_stay` admits `stay > 2 hours`."""
        plain, key = self.read(key, parse), f"{key}:conditional"
        rules = [] if plain is None else [(plain, Condition())]
        if key not in self.tags:
            return rules
        clauses, whole = read_clauses(self.tags[key], self.weekday)
        for text, when in clauses:
            try:
                if when.on_stay and not on_stay:
                    raise ValueError(text)
                rules.append((parse(text), when))
            except (ValueError, KeyError):
                whole = False
        if not whole:
            self.diagnostics.cannot_read(key, self.tags[key])
        return rules


def one_of(meanings: Mapping[str, Value]) -> Callable[[str], Value]:
    """A parser for a key with fixed values, in any letter case."""
    return lambda text: meanings[text.strip().lower()]


def value_at(rules: list[Rule[Value]], hour: int, user: str = ANYONE) -> Value | None:
    """The last value that holds for a driver in an hour."""
    return next((value for value, when in reversed(rules) if when.holds(hour, user)), None)
