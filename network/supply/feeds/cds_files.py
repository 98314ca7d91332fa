"""Finding the zones and policies of the Curb Data Specification, however they were saved."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...io.layers import MAX_FEATURES, MAX_LAYER_MB, read_json
from .reading import as_list, plain_key

_SUFFIXES = (".json", ".geojson")
_HOLDERS = {"data", "zones", "curbzones", "features", "policies", "curbpolicies", "policy"}
_HOLDERS |= {"spaces", "curbspaces"}
_MAX_DEPTH = 8


@dataclass
class Found:
    """The objects in a feed's files, unchecked, each with the place that messages give for it."""

    zones: list[tuple[str, Any]] = field(default_factory=list)
    policies: list[tuple[str, Any]] = field(default_factory=list)
    spaces: Counter[str] = field(default_factory=Counter)
    """By the id of their zone."""
    envelopes: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    pages: dict[str, list[bool]] = field(default_factory=dict)
    """For zones and for policies: whether each response has a link to a next page."""
    crs: Any = None


def companions(path: Path) -> list[Path]:
    """The other files that may belong to a feed: those in its folder, or its zones or policies."""
    if path.is_dir():
        return sorted(f for f in path.iterdir() if f.suffix.lower() in _SUFFIXES and f.is_file())
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return []
    stem = path.stem.lower()
    own, other = ("polic(?:y|ies)", "zones") if "polic" in stem else ("zones?", "policies")
    beside = [file for file in companions(path.parent) if file != path]
    for wanted in (re.sub(own, other, stem), other, f"curb{other}"):
        same = [file for file in beside if plain_key(file.stem) == plain_key(wanted)]
        if same and wanted != stem:
            return same[:1]
    return []


def find_cds(path: Path, content: Any) -> Found | None:
    """What a file and its companions hold, or a folder. None if the file is not CDS."""
    found = Found()
    if not path.is_dir():
        _gather(content, path, found)
        if not found.envelopes and not {"data", "timezone"} <= _by_key(content).keys():
            return None
    others = [] if found.zones and found.policies else companions(path)
    if sum(file.stat().st_size for file in others) > MAX_LAYER_MB * 1e6:
        raise InputError(f"{path}: the feed has over {MAX_LAYER_MB} MB, which is the limit.")
    for file in others:
        _gather(read_json(file), file, found)
    if not found.zones:
        raise InputError(
            f"{path} holds no zones of the Curb Data Specification. Save the response of "
            "/curbs/zones as zones.json, beside policies.json, and give that to --inventory."
        )
    if len(found.zones) > MAX_FEATURES:
        raise InputError(f"{path} has over {MAX_FEATURES:,} zones, which is the limit. Clip it.")
    return found


def _gather(content: Any, file: Path, found: Found) -> None:
    zones, policies, strays = [], [], []
    for holder, item in _items(content, "", 0):
        keys = _by_key(item)
        if "curbspaceid" in keys:
            found.spaces[str(keys.get("curbzoneid")).lower()] += 1
        elif "curbobjectid" in keys:
            continue
        elif "curbzoneid" in keys or "curbpolicyids" in keys:
            zones.append(item)
            policies += [own for own in as_list(keys.get("policies")) if isinstance(own, dict)]
        elif "curbpolicyid" in keys:
            policies.append(item)
        else:
            strays.append(("polic" in holder or (bool(policies) and not zones), item))
    if not zones and not policies:
        return
    # Their own check then says what these lack.
    policies += [item for is_policy, item in strays if is_policy]
    zones += [item for is_policy, item in strays if not is_policy]
    found.zones += [(f"{file}, {_label('zone', z, n)}", z) for n, z in enumerate(zones, 1)]
    found.policies += [(f"{file}, {_label('policy', p, n)}", p) for n, p in enumerate(policies, 1)]
    top = _by_key(content)
    found.envelopes.append((str(file), {key: top.get(key) for key in ("lastupdated", "currency")}))
    found.crs = found.crs or top.get("crs")
    if isinstance(links := top.get("links"), dict):
        found.pages.setdefault("zones" if zones else "policies", []).append(bool(links.get("next")))


def _label(noun: str, item: Any, number: int) -> str:
    own_id = _by_key(item).get(f"curb{noun}id")
    return f"{noun} {ascii(own_id)[:60]}" if own_id else f"a {noun} near number {number}"


def _by_key(item: Any) -> dict[str, Any]:
    return {plain_key(key): value for key, value in item.items()} if isinstance(item, dict) else {}


def _items(content: Any, holder: str, depth: int) -> Iterator[tuple[str, Any]]:
    """The objects inside any envelopes and lists, each with the key of the list that it is in."""
    if depth > _MAX_DEPTH or content is None:
        return
    if isinstance(content, list):
        for item in content:
            yield from _items(item, holder, depth + 1)
        return
    content = _flattened(content) if isinstance(content, dict) else content
    keys = _by_key(content)
    if _HOLDERS.isdisjoint(keys) or "curbzoneid" in keys or "curbpolicyid" in keys:
        yield holder, content
    else:
        for key in filter(_HOLDERS.__contains__, keys):
            yield from _items(keys[key], key, depth + 1)


def _flattened(item: dict[str, Any]) -> dict[str, Any]:
    """A GeoJSON feature as its properties and its geometry."""
    if isinstance(properties := item.get("properties"), dict) and "features" not in item:
        own_id = {"curb_zone_id": item.get("id")} if "curb_policy_ids" in properties else {}
        return own_id | properties | {"geometry": item.get("geometry")}
    return item
