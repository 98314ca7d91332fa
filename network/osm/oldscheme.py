"""Translating `parking:lane` and `parking:condition` tags into the current scheme."""

import re

from ..diagnostics import Diagnostics
from .extract import Tags

AREA = "area"
"""In place of a side, for a lot."""

_ORIENTATIONS = {"inline": "parallel", "orthogonal": "perpendicular"}
_ORIENTATIONS |= {name: name for name in ("parallel", "diagonal", "perpendicular")}
_SIGNS = ("no_parking", "no_standing", "no_stopping")
_NO_PARKING = ("no", "fire_lane", *_SIGNS)
_RESERVED = {"access": "no"}
_CONDITIONS = {
    "free": {"fee": "no"},
    "ticket": {"fee": "yes"},
    "disc": {"fee": "no"},
    "residents": {"access": "permit"},
    "private": {"access": "private"},
    "customers": {"access": "customers"},
    "disabled": _RESERVED | {"disabled": "designated"},
    "wheelchair": _RESERVED | {"disabled": "designated"},
    "loading": {"restriction": "loading_only"},
    **dict.fromkeys(("taxi", "bus", "diplomat", "charging", "police", "car_sharing"), _RESERVED),
    **{name: {"restriction": "no_parking"} for name in _NO_PARKING},
}
_OPEN = {"access": "yes", "restriction": "none", "disabled": "no"}
"""What holds during a condition that does not say otherwise."""
_NUMBERS = ("", "2", "3", "4", "5")
_SAME_KEYS = ("maxstay", "charge")
_SIDE = rf"(?::(?:left|right|both|{AREA}))?"
APPLIED = (
    rf"parking:lane{_SIDE}(?::(?:capacity(?::disabled)?|staggered|time_interval|"
    rf"{'|'.join((*_ORIENTATIONS, 'marked', *_SIGNS))}))?|parking:{AREA}|"
    rf"parking:condition(?::[2-5])?{_SIDE}(?::[2-5])?(?::(?:default|residents|private|"
    r"time_interval|vehicles|conditional|(?:maxstay|charge)(?::conditional)?))?"
)
"""A pattern for the keys that are read, or that only describe."""


def side_tags(tags: Tags, prefix: str, side: str) -> Tags:
    """The tags under a prefix for one side, without the prefix. The bare key is blank."""
    found = {}
    for name in (f"{prefix}:both", f"{prefix}:{side}"):
        for key, value in tags.items():
            if key == name or key.startswith(f"{name}:"):
                found[key[len(name) + 1 :]] = value.strip()
    return found


def _old_tags(tags: Tags, name: str, side: str) -> Tags:
    """As `side_tags`. A key with no side is for both, and a number may stand before the side."""
    sided: Tags = {}
    pattern = re.compile(rf"parking:{name}(:\d)?(:(?:left|right|both|{AREA}))?(:.*)?")
    found = [match for key in tags if (match := pattern.fullmatch(key))]
    for key in sorted(found, key=lambda key: bool(key[2])):
        sided[f"{name}{key[2] or ':both'}{key[1] or ''}{key[3] or ''}"] = tags[key[0]]
    return side_tags(sided, name, side)


def translate(tags: Tags, side: str, diagnostics: Diagnostics) -> Tags:
    """One side's old tags, as `side_tags` would give those of the current scheme."""
    lane, condition = (_old_tags(tags, name, side) for name in ("lane", "condition"))
    new = {key: lane[key] for key in ("capacity", "capacity:disabled", "staggered") if key in lane}
    value = lane.get("", tags.get(f"parking:{AREA}") if side == AREA else None)
    if value in _ORIENTATIONS:
        new |= {"": "yes", "orientation": _ORIENTATIONS[value]}
    elif value in _NO_PARKING:
        when = lane.get("time_interval", condition.get("time_interval"))
        if value not in _SIGNS or not (when or "conditional" in condition):
            return {"": "no"}
        # A sign with hours leaves the curb open at other times, or opens it during them.
        timed = {"time_interval": when} if when else {}
        condition = {"default" if "" in condition and when else "": value} | condition | timed
        new[""] = "yes"
    elif value:
        new[""] = {"marked": "yes", "drawn_separately": "separate"}.get(value, value)
    _add_conditions(new, condition, diagnostics)
    return new


def _add_conditions(new: Tags, condition: Tags, diagnostics: Diagnostics) -> None:
    if "residents" in condition:
        new["zone"] = condition["residents"]
    if "default" in condition and ("time_interval" in condition or "" not in condition):
        new |= _meaning(condition["default"], diagnostics)
    for number in _NUMBERS:
        prefix = number and f"{number}:"
        terms = _meaning(condition[number], diagnostics) if number in condition else {}
        vehicles = set(re.split(r" ?; ?", condition.get(f"{prefix}vehicles", "car")))
        if vehicles.isdisjoint(("car", "motorcar", "motor_vehicle", "vehicle")):
            # A ban on other vehicles leaves cars alone; leave to park for them shuts cars out.
            terms = {} if "restriction" in terms else dict(_RESERVED)
        limits = {key: condition[prefix + key] for key in _SAME_KEYS if prefix + key in condition}
        _add(new, terms, limits, condition.get(f"{prefix}time_interval"))
    for part in re.split(r";(?![^()]*\))(?=[^;]*@)", condition.get("conditional", "")):
        value, at, when = part.partition("@")
        if part.strip():
            terms = _meaning(value, diagnostics) if at else _meaning(f"@{part}", diagnostics)
            _add(new, terms, {}, when.strip(" ()"))
    for key in (f"{key}:conditional" for key in _SAME_KEYS):
        for own in (f"{number}:{key}".lstrip(":") for number in _NUMBERS):
            if own in condition:
                _append(new, key, condition[own])


def _meaning(condition: str, diagnostics: Diagnostics) -> Tags:
    values = [value.strip() for value in condition.split(";")]
    # With a ticket or a disc anyone may park, whoever else is listed.
    value = next((value for value in values if value in ("ticket", "disc", "free")), values[0])
    if value not in _CONDITIONS:
        diagnostics.cannot_read("parking:condition", condition.strip("@ "))
    return dict(_CONDITIONS.get(value, {}))


def _add(new: Tags, terms: Tags, limits: Tags, when: str | None) -> None:
    if not when:
        new |= terms | limits
        return
    if terms:
        # In its hours a condition takes the place of the default, and does not add to it.
        terms = {key: value for key, value in _OPEN.items() if key in new} | terms
    for key, value in (terms | limits).items():
        _append(new, f"{key}:conditional", f"{value} @ ({when})")


def _append(new: Tags, key: str, clause: str) -> None:
    new[key] = f"{new[key]}; {clause}" if key in new else clause
