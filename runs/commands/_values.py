"""The values of flags, as people type them."""

import re
from collections.abc import Iterable
from typing import Any

from ...network.errors import InputError
from ..config.toml_text import parse_value, split_list

_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:e[-+]?\d+)?)\s*"
_RANGE = re.compile(rf"{_NUMBER}\.\.{_NUMBER}", re.IGNORECASE)


def split(
    assignments: Iterable[str] | None, flag: str, form: str = "section.key=value"
) -> list[tuple[str, str]]:
    """Each `key=text` as its two parts. `form` shows whoever mistypes one what is meant."""
    parts = [assignment.partition("=") for assignment in assignments or ()]
    for key, equals, text in parts:
        if not key.strip() or not text.strip():
            raise InputError(f"{flag} {key}{equals}{text}: write it as {form}.")
    return [(key.strip(), text) for key, _, text in parts]


def read_variations(
    texts: Iterable[str] | None, flag: str = "--vary", form: str = "section.key=1,2,5"
) -> tuple[dict[str, list[Any]], dict[str, tuple[float, float]]]:
    """The lists and the ranges among the texts of a flag such as `--vary`."""
    grid, ranges = {}, {}
    for key, text in split(texts, flag, form):
        if key in grid or key in ranges:
            raise InputError(f"{flag} names {key} twice. Give all its values at once: {key}=1,2,5.")
        if ends := _RANGE.fullmatch(text):
            ranges[key] = float(ends[1]), float(ends[2])
        else:
            grid[key] = [parse_value(item) for item in split_list(text)]
    return grid, ranges


def read_lists(texts: Iterable[str] | None, flag: str) -> dict[str, list[Any]]:
    """The values of each key, where a range will not do."""
    lists, ranges = read_variations(texts, flag)
    if key := next(iter(ranges), None):
        raise InputError(f"{flag} {key}: list the values, as in {key}=1,2,5.")
    return lists


def read_bounds(texts: Iterable[str] | None, flag: str) -> dict[str, tuple[float, float]]:
    """The range of each key, where a list will not do."""
    lists, ranges = read_variations(texts, flag, "section.key=low..high")
    if key := next(iter(lists), None):
        raise InputError(
            f"{flag} {key}: give bounds, which are two numbers, as in {key}=0.05..0.4."
        )
    return ranges


def read_hours(text: str, flag: str) -> list[int]:
    """Whole hours, as in `7,11` or `07:00 11:00`."""
    parts = re.split(r"[,;\s]+", text.strip())
    found = [re.fullmatch(r"(\d\d?)(?:[:.]00)?", part) for part in parts]
    if not all(found):
        raise InputError(f"{flag} {text}: give whole hours, as in 0,7,11,16,20.")
    return [int(match[1]) for match in found if match]
