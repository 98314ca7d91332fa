"""JSON and JSON Lines as a table, however a portal wraps and nests its records."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError

Record = dict[tuple[str, ...], Any]
"""Values by their path of keys. An empty key stands for a step into a list."""
Wanted = Callable[[str], bool]

MAX_COLUMNS = 2000
_SPACE = re.compile(r"[\s\x1e,]*")
_OF_THE_ANSWER = frozenset({"total", "count", "status", "state", "type", "limit", "offset"})
"""In a portal's wrapper these describe the answer, and not the records in it."""
_NGSI_KEYS = frozenset({"type", "@type", "metadata", "observedAt", "unitCode", "datasetId"})
_NOT_RECORDS = frozenset({"fields", "columns", "links", "facet_groups"})


def looks_like_json(text: str) -> bool:
    """Whether text opens with a JSON object or a list, and not with a heading such as `[id]`."""
    return bool(re.match(r'[\s\x1e]*(?:\{\s*["}]|\[\s*[{\[\]])', text))


def read_records(text: str, path: Path, wanted: Wanted, most_rows: int) -> pd.DataFrame:
    """A row for each record. `wanted` tells which nested list holds them, by their keys."""
    rows: list[Record] = []
    paths: dict[tuple[str, ...], None] = {}
    try:
        for document in _documents(text, path):
            for row in _rows(_unwrapped(document), (), wanted):
                rows.append(row)
                paths.update(dict.fromkeys(row))
                if len(rows) > most_rows or len(paths) > MAX_COLUMNS:
                    raise InputError(
                        f"{path} has over {most_rows:,} records or {MAX_COLUMNS:,} different keys, "
                        "which is the limit. Give a list of records with the same keys."
                    )
    except RecursionError:
        raise InputError(f"{path} is nested too deeply to be a table. Save it as CSV.") from None
    columns = {name: [row.get(at) for row in rows] for at, name in _names(list(paths)).items()}
    return pd.DataFrame(columns, dtype=object)


def _documents(text: str, path: Path) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while (space := _SPACE.match(text, at)) and (at := space.end()) < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except ValueError as error:
            line = getattr(error, "lineno", text.count("\n", 0, at) + 1)
            cause = getattr(error, "msg", "a number is too long")
            raise InputError(
                f"{path}, line {line}: not valid JSON ({cause}). Export it again."
            ) from None
        yield document


def _unwrapped(document: Any) -> Any:
    """With what a portal states once, for all its records, put into each."""
    match document:
        case {"meta": {"view": {"columns": [*names]}}, "data": [*rows]}:  # Socrata
            shown = [
                n.get("name") if isinstance(n, dict) and n.get("id") != -1 else "" for n in names
            ]
            return _named(shown, rows)
        case {"fields": [*names], "records": [[*_], *_] as rows}:  # CKAN's dump
            return _named([n.get("id") if isinstance(n, dict) else n for n in names], rows)
        case {"columns": [*names], "data": [[*_], *_] as rows}:
            return _named(names, rows)
        case [[*names], *rows]:
            return _named(names, rows)
        case {"lots": [*_], "last_updated": str(stamp)} if re.search(r"T[\d:.]+$", stamp[:40]):
            return document | {"last_updated": stamp + "Z"}  # ParkAPI's times are in UTC.
        case {"features": [*features], "spatialReference": dict(reference)}:  # ArcGIS
            for feature in features:
                if isinstance(feature, dict) and isinstance(feature.get("geometry"), dict):
                    feature["geometry"].setdefault("spatialReference", reference)
            return features
    return _from_columns(document) if isinstance(document, dict) and len(document) > 1 else document


def _from_columns(document: dict[str, Any]) -> Any:
    """Records from an object of equally long columns, as pandas writes. Others are unchanged."""
    columns = []
    for column in document.values():
        numbered = isinstance(column, dict) and all(key.isdecimal() for key in column)
        if not numbered and not isinstance(column, list):
            return document
        columns.append(list(column.values()) if isinstance(column, dict) else column)
    if len(set(map(len, columns))) > 1 or all(isinstance(v, dict) for c in columns for v in c[:1]):
        return document
    return _named(list(document), map(list, zip(*columns, strict=True)))


def _named(names: list[Any], rows: Iterable[Any]) -> list[dict[str, Any]]:
    return [
        {str(name): value for name, value in zip(names, row, strict=False) if name}
        for row in rows
        if isinstance(row, list)
    ]


def _rows(node: Any, at: tuple[str, ...], wanted: Wanted) -> Iterator[Record]:
    if isinstance(node, list):
        for item in node:
            yield from _rows(item, at, wanted)
    elif isinstance(node, dict):
        own: Record = {}
        lists: Record = {}
        _flatten(node, at, own, lists)
        if not (inner := _inner_list(own, lists, wanted)):
            yield own
            return
        if not node.keys() & {"id", "name"}:
            own = {key: value for key, value in own.items() if key[-1] not in _OF_THE_ANSWER}
        for row in _rows(lists[inner], (*inner, ""), wanted):
            yield own | row


def _inner_list(own: Record, lists: Record, wanted: Wanted) -> tuple[str, ...]:
    """The list of objects that adds most wanted keys, such as a car park's readings."""
    if not lists:
        return ()
    had = {key[-1] for key in own if wanted(key[-1])}
    gains = {
        key: (len(set(filter(wanted, _keys(items))) - had), len(items))
        for key, items in lists.items()
    }
    best = max(gains, key=gains.__getitem__)
    return best if gains[best][0] or not had else ()


def _keys(node: Any) -> Iterator[str]:
    if isinstance(node, list):
        for item in node[:3]:
            yield from _keys(item)
    elif isinstance(node, dict):
        for key, value in node.items():
            yield key
            yield from _keys(value)


def _flatten(node: dict[str, Any], at: tuple[str, ...], own: Record, lists: Record) -> None:
    for key, value in node.items():
        here = (*at, key or "_")
        # NGSI wraps each value, and the time at which it was seen, in an object.
        while isinstance(value, dict) and (inner := _ngsi_key(value)):
            match value:
                case {"observedAt": seen} | {"metadata": {"timestamp": {"value": seen}}}:
                    own.setdefault((*at, "observedAt"), seen)
            value = value[inner]
        if isinstance(value, dict) and not _is_geometry(value):
            _flatten(value, here, own, lists)
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            if key not in _NOT_RECORDS:
                lists[here] = value
        elif isinstance(value, list) and len(value) < 2:
            own[here] = value[0] if value else None
        else:
            own[here] = json.dumps(value) if isinstance(value, dict | list) else value


def _ngsi_key(value: dict[str, Any]) -> str:
    key = "value" if "value" in value else "@value" if "@value" in value else ""
    wraps = value.keys() - {key} <= _NGSI_KEYS or value.get("type") == "Property"
    return key if wraps else ""


def _is_geometry(value: dict[str, Any]) -> bool:
    keys = value.keys()
    return keys >= {"type", "coordinates"} or "spatialReference" in keys or "rings" in keys


def _names(paths: list[tuple[str, ...]]) -> dict[tuple[str, ...], str]:
    """A value's own key if it has the best claim to it, and else its path, as `origin.lon`."""
    rank = {at: (-at.count(""), "properties" not in at, len(at)) for at in paths}
    equals = Counter((at[-1], rank[at]) for at in paths)
    names, taken = {}, Counter[str]()
    for at in sorted(paths, key=rank.__getitem__):
        name = at[-1]
        if taken[name] or equals[name, rank[at]] > 1:
            keys = list(filter(None, at))
            name = ".".join(keys[-2:] if len(keys) > 1 else ["record", name])
        taken[name] += 1
        names[at] = name if taken[name] == 1 else f"{name}.{taken[name]}"
    return {at: names[at] for at in paths}
