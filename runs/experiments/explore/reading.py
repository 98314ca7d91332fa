"""From what the browser sends to checked `[[policy]]` tables. It can send nothing else."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from ....network import InputError
from ....network.core.settings import Section
from ....network.policy.settings import Policy
from ...config import toml_text
from ...config.checking import Origin, tidy, validate
from ...config.schema import Place, dotted
from .pairing import Policies

MAX_POLICIES = 50
MAX_LISTED = 5000
"""Facilities, streets, corners or bays in one policy."""
MAX_LETTERS = 300
_MAX_DEPTH = 6
_WITH_VALUE = re.compile(r"^ = .* (should|is wrong)(?=[ :])", re.DOTALL)
_FILE = Path("The file")


class FieldError(InputError):
    """Bad input, with the `field` of the page beside which it belongs."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


class _Tables(Section):
    policy: tuple[Policy, ...] = ()


@dataclass(frozen=True)
class _Browser(Origin):
    """It has no folder, so a path is refused before anything is looked up."""

    def error(self, place: Place, problem: str) -> InputError:
        if self.file:
            return super().error(place, problem)
        # The message stands beside its field, and needs no key to say where the fault is.
        said = problem.removeprefix(dotted(place))
        said = _WITH_VALUE.sub(r"This \1", said).lstrip(" :")
        field = ".".join(key for key in place[2:] if isinstance(key, str))
        return FieldError(said[:1].upper() + said[1:], field)

    def path(self, written: str) -> NoReturn:
        raise FieldError(
            "An area cannot be read from a file here. Draw it on the map, or give its corners.",
            "where.polygon",
        )


def policies_from(tables: Any, first_day: int) -> Policies:
    """Policies from JSON data."""
    return _from_day(_checked({"policy": tables}, _Browser()), first_day)


def policies_in(content: bytes, first_day: int) -> Policies:
    """The policies in a file, however it was saved, in the order in which they would begin."""
    text = toml_text.decoded(content, _FILE)
    data = {key.lower(): value for key, value in toml_text.parse(text, _FILE).items()}
    if others := sorted(data.keys() - {"policy", "format"}):
        raise InputError(
            f"Only [[policy]] tables can be opened here, and the file also has {others[0][:60]}. "
            "Remove that, or give the file to `curbwise compare`."
        )
    if not data.get("policy"):
        raise InputError("The file has no [[policy]] table.")
    policies = _checked({"policy": data["policy"]}, _Browser(_FILE, text))
    return _from_day(sorted(policies, key=lambda policy: policy.from_day), first_day)


def as_tables(policies: Policies) -> list[dict[str, Any]]:
    """The inverse of `policies_from`."""
    return [policy.model_dump(mode="json", exclude_defaults=True) for policy in policies]


def _from_day(policies: Iterable[Policy], day: int) -> Policies:
    return tuple(policy.model_copy(update={"from_day": day}) for policy in policies)


def _checked(data: dict[str, Any], origin: _Browser) -> Policies:
    tables = data["policy"]
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("Policies must be a list of tables, each written as [[policy]].")
    if len(tables) > MAX_POLICIES:
        raise InputError(f"There can be at most {MAX_POLICIES} changes.")
    if fault := next(_faults_of_size(tables), None):
        raise InputError(fault)
    return validate(_Tables, tidy(_Tables, data, origin), origin).policy


def _faults_of_size(value: Any, depth: int = 0) -> Iterator[str]:
    if isinstance(value, str):
        if len(value) > MAX_LETTERS:
            yield f"A text can have at most {MAX_LETTERS} letters."
        if value.encode(errors="replace").decode() != value:
            yield "A text holds a broken character. Type it again."
    elif isinstance(value, list | Mapping):
        if len(value) > MAX_LISTED:
            yield f"A change can list at most {MAX_LISTED:,} places. Draw an area instead."
        if depth == _MAX_DEPTH:
            yield "This is nested too deeply to be a policy."
        for item in [*value, *value.values()] if isinstance(value, Mapping) else value:
            yield from _faults_of_size(item, depth + 1)
