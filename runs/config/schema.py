"""Walking plain data beside the settings classes that describe it."""

import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""


def alternatives(annotation: Any) -> list[Any]:
    """The types that an annotation allows, without unions and constraints."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return alternatives(get_args(annotation)[0])
    if origin in (Union, types.UnionType):
        return [kind for member in get_args(annotation) for kind in alternatives(member)]
    return [annotation]


def sections(annotation: Any) -> list[type[BaseModel]]:
    """The settings classes that an annotation allows."""
    kinds = alternatives(annotation)
    return [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)]


def keys_of(annotation: Any) -> dict[str, Any]:
    """The keys that a section has, with their annotations. Empty for anything else."""
    return {
        key: field.annotation
        for section in sections(annotation)
        for key, field in section.model_fields.items()
    }


def inside(annotation: Any, key: str | int) -> Any:
    """The annotation of what `key` holds, or None if there is no such key."""
    if isinstance(key, str) and key in keys_of(annotation):
        return keys_of(annotation)[key]
    for kind in alternatives(annotation):
        origin, arguments = get_origin(kind), get_args(kind)
        if isinstance(key, str) and origin in (dict, Mapping):
            return arguments[1]
        if isinstance(key, int) and origin in (list, tuple, Sequence) and arguments:
            return arguments[0 if arguments[-1] is ... else min(key, len(arguments) - 1)]
    return None


def every_key(annotation: Any, place: Place = ()) -> Iterator[Place]:
    """The place of every named key, at any depth."""
    for key, inner in keys_of(annotation).items():
        yield (*place, key)
        yield from every_key(inner, (*place, key))


def rewrite(
    annotation: Any, data: Any, change: Callable[[Any, Any, Place], Any], place: Place = ()
) -> Any:
    """A copy of `data`, with each value and table passed through `change` from the top down."""
    data = change(annotation, data, place)
    if isinstance(data, Mapping):
        return {
            key: rewrite(inside(annotation, key), value, change, (*place, key))
            for key, value in data.items()
        }
    if isinstance(data, list | tuple):
        return [
            rewrite(inside(annotation, index), value, change, (*place, index))
            for index, value in enumerate(data)
        ]
    return data


def paths(data: Any, place: Place = ()) -> Iterator[tuple[Place, Path]]:
    """Every path in dumped settings, with its place."""
    if isinstance(data, Path):
        yield place, data
    elif isinstance(data, Mapping | list | tuple):
        for key, value in data.items() if isinstance(data, Mapping) else enumerate(data):
            yield from paths(value, (*place, key))


def merged(old: Any, new: Any) -> Any:
    """`new` laid over `old`: tables key by key, and anything else whole."""
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {**old, **{key: merged(old.get(key), value) for key, value in new.items()}}


def dotted(place: Place) -> str:
    """A place as users write it, with list items counted from 1."""
    parts = (f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in place)
    return "".join(parts).lstrip(".")


def is_whole(root: Any, key: str) -> bool:
    """Whether a dotted key takes whole numbers only."""
    kinds = alternatives(reduce(inside, key.split("."), root))
    return int in kinds and float not in kinds
