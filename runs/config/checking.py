"""From what a user wrote to checked settings, or to one message that says what to mend."""

import difflib
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeVar, cast, get_args, get_origin

from pydantic import BaseModel, ValidationError

from ...network.errors import InputError
from . import schema
from .schema import Place, dotted
from .toml_text import line_of, plain_key

Settings = TypeVar("Settings", bound=BaseModel)

NONE = "none"
"""Stands for no value, which TOML cannot write."""
# In double quotes, TOML reads the `\t` of `C:\temp` as a tab.
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


@dataclass(frozen=True)
class Origin:
    """Where settings were written: in a file, or else on the command line or in Python."""

    file: Path | None = None
    text: str = ""

    def error(self, place: Place, problem: str) -> InputError:
        """An error that names the file and line."""
        if self.file is None:
            return InputError(problem)
        line = line_of(self.text, place)
        return InputError(f"{self.file}{f', line {line}' if line else ''}: {problem}")

    def path(self, written: str) -> Path:
        """A path as written, or as meant by a scenario made on Windows, from the file's folder."""
        folder = self.file.parent if self.file else Path()
        readings = (written, written.strip().translate(_ESCAPES).replace("\\", "/"))
        try:
            found = [(folder / Path(text).expanduser()).absolute() for text in readings]
            return Path(os.path.normpath(next(filter(Path.exists, found), found[0])))
        except (OSError, RuntimeError):
            raise self.error((), f"{written[:60]!r} cannot be the name of a file.") from None


def tidy(kind: type[BaseModel], data: Mapping[str, Any], origin: Origin) -> dict[str, Any]:
    """Data with its keys known and spelt as in `kind`, and its paths absolute."""

    def change(annotation: Any, value: Any, place: Place) -> Any:
        if isinstance(value, BaseModel):
            value = value.model_dump()
        if isinstance(value, Mapping) and schema.sections(annotation):
            return _with_known_keys(kind, annotation, value, place, origin)
        return _tidy_value(annotation, value, place, origin)

    return schema.rewrite(kind, data, change)


def validate(kind: type[Settings], data: Mapping[str, Any], origin: Origin) -> Settings:
    """Settings from tidy data."""
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
    place = _place_in(data, fault["loc"])
    if fault["type"] == "missing":
        raise origin.error(place, f"{dotted((*place, fault['loc'][-1]))} is needed. Add it.")
    if fault["type"] in ("value_error", "assertion_error"):
        reason = fault["msg"].partition(", ")[2].rstrip(".")
        raise origin.error(place, f"{dotted(place)}: {reason}." if place else f"{reason}.")
    if fault["type"] in ("model_type", "dict_type"):
        raise origin.error(place, f"{dotted(place)} is a table of keys: write [{dotted(place)}].")
    need = fault["msg"].removeprefix("Input ").partition(", unable")[0]
    need = need if need.startswith("should") else f"is wrong: {need[0].lower()}{need[1:]}"
    raise origin.error(place, f"{dotted(place)} = {str(fault['input'])[:60]} {need}.")


def nested(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables within tables, from keys such as `learning.days`."""
    data: dict[str, Any] = {}
    for key, value in changes.items():
        for part in reversed(key.split(".")):
            value = {part.strip(): value}
        data = schema.merged(data, value)
    return data


def flattened(settings: BaseModel) -> dict[str, Any]:
    """Every setting by its dotted key."""

    def walk(table: Mapping[str, Any], prefix: str) -> dict[str, Any]:
        found = {}
        for key, value in table.items():
            nested = isinstance(value, Mapping)
            found |= walk(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
        return found

    return walk(settings.model_dump(), "")


def with_paths(data: Mapping[str, Any], move: Callable[[Path], Any]) -> dict[str, Any]:
    """Dumped settings with each path replaced."""

    def change(_annotation: Any, value: Any, _place: Place) -> Any:
        return move(value) if isinstance(value, Path) else value

    return schema.rewrite(None, data, change)


def _with_known_keys(
    root: type[BaseModel], annotation: Any, table: Mapping[str, Any], place: Place, origin: Origin
) -> dict[str, Any]:
    known = schema.keys_of(annotation)
    open_ended = any(s.model_config.get("extra") == "allow" for s in schema.sections(annotation))
    result = {}
    for written, value in table.items():
        key = plain_key(written) if plain_key(written) in known else written
        if key not in known and not open_ended:
            problem = f"there is no key {dotted((*place, written))}. "
            hint = _section_meant(root, value) or _suggestion(root, known, place, key)
            raise origin.error((*place, written), problem + hint)
        if key in result:
            raise origin.error((*place, key), f"{dotted((*place, key))} is set twice. Keep one.")
        result[key] = value
    return result


def _section_meant(root: type[BaseModel], value: Any) -> str:
    """A hint for an unknown section, if just one other holds all the keys that it was given."""
    if not isinstance(value, Mapping) or not value:
        return ""
    keys, everywhere = [plain_key(str(key)) for key in value], set(schema.every_key(root))
    homes = [key[:-1] for key in everywhere if key[-1] == keys[0] and len(key) > 1]
    homes = [home for home in homes if all((*home, key) in everywhere for key in keys)]
    return f"Did you mean {dotted(homes[0])}?" if len(homes) == 1 else ""


def _suggestion(root: type[BaseModel], known: Mapping[str, Any], place: Place, key: str) -> str:
    key = plain_key(key)
    everywhere = list(schema.every_key(root))
    misplaced = [other for other in everywhere if other[-1] == key]
    # A key without its unit, such as `walk` for `walk_m`, is too short to look alike.
    alike = [name for name in known if name.startswith(f"{key}_")]
    alike += difflib.get_close_matches(key, known, 1, 0.65)
    far = difflib.get_close_matches(key, [str(other[-1]) for other in everywhere], 1, 0.8)
    if misplaced and len(misplaced[0]) == 1:
        return f"Did you mean {key}? It goes at the top, before any [section]."
    guesses = misplaced or [(*place, name) for name in alike]
    guesses = guesses or [other for other in everywhere if other[-1] in far]
    if guesses:
        return f"Did you mean {dotted(guesses[0])}?"
    return f"The keys {f'of [{dotted(place)}]' if place else 'are'}: {', '.join(known)}."


def _tidy_value(annotation: Any, value: Any, place: Place, origin: Origin) -> Any:
    kinds = schema.alternatives(annotation)
    if isinstance(value, bool) and bool not in kinds and (int in kinds or float in kinds):
        raise origin.error(place, f"{dotted(place)} should be a number, not true or false.")
    if isinstance(value, str):
        word = plain_key(value)
        choices = [item for kind in kinds if get_origin(kind) is Literal for item in get_args(kind)]
        for choice in choices:
            if plain_key(str(choice)) == word:
                return choice
        if word == NONE and type(None) in kinds:
            return None
    if isinstance(value, str | Path) and Path in kinds:
        return origin.path(str(value))
    return value


def _place_in(data: Any, location: Place) -> Place:
    """Pydantic's location of a fault, less the names of types that it puts between keys."""
    place = []
    for key in location:
        in_list = isinstance(data, list) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, Mapping) and key in data):
            place.append(key)
            data = cast(Any, data)[key]
    return tuple(place)
