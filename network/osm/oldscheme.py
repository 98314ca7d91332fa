"""Translating `parking:lane` and `parking:condition` tags into the current scheme."""

from ..diagnostics import Diagnostics
from .extract import Tags

_ORIENTATIONS = {"inline": "parallel", "orthogonal": "perpendicular"}
_ORIENTATIONS |= {name: name for name in ("parallel", "diagonal", "perpendicular")}
_NO_PARKING = ("no", "no_parking", "no_standing", "no_stopping", "fire_lane")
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


def side_tags(tags: Tags, prefix: str, side: str) -> Tags:
    """The tags under a prefix for one side, without the prefix. The bare key is blank."""
    found = {}
    for name in (f"{prefix}:both", f"{prefix}:{side}"):
        for key, value in tags.items():
            if key == name or key.startswith(f"{name}:"):
                found[key[len(name) + 1 :]] = value.strip()
    return found


def translate(tags: Tags, side: str, diagnostics: Diagnostics) -> Tags:
    """One side's old tags, as `side_tags` would give those of the current scheme."""
    lane, condition = (side_tags(tags, f"parking:{name}", side) for name in ("lane", "condition"))
    new = {"capacity": lane["capacity"]} if "capacity" in lane else {}
    value = lane.get("", tags.get("parking:lane"))
    if value in _ORIENTATIONS:
        new |= {"": "yes", "orientation": _ORIENTATIONS[value]}
    elif value in _NO_PARKING:
        return {"": "no"}
    elif value:
        new[""] = {"marked": "yes", "drawn_separately": "separate"}.get(value, value)

    _add_conditions(new, condition, diagnostics)
    return new


def _add_conditions(new: Tags, condition: Tags, diagnostics: Diagnostics) -> None:
    if "residents" in condition:
        new["zone"] = condition["residents"]
    timed = "time_interval" in condition
    if "default" in condition and timed:
        new |= _meaning(condition["default"], diagnostics)
    for number in ("", "2", "3", "4"):
        prefix = number and f"{number}:"
        terms = _meaning(condition[number], diagnostics) if number in condition else {}
        if condition.get(f"{prefix}vehicles", "car") not in ("car", "motorcar"):
            # A ban on other vehicles leaves cars alone; leave to park for them shuts cars out.
            terms = {} if "restriction" in terms else dict(_RESERVED)
        if f"{prefix}maxstay" in condition:
            terms["maxstay"] = condition[f"{prefix}maxstay"]
        _add(new, terms, condition.get(f"{prefix}time_interval"))
    if "conditional" in condition:
        for part in condition["conditional"].replace("); ", ")\n").splitlines():
            value, _, when = part.partition("@")
            _add(new, _meaning(value.strip(), diagnostics), when.strip(" ()"))


def _meaning(condition: str, diagnostics: Diagnostics) -> Tags:
    values = [value.strip() for value in condition.split(";")]
    # With a ticket or a disc anyone may park, whoever else is listed.
    value = next((value for value in values if value in ("ticket", "disc", "free")), values[0])
    if value not in _CONDITIONS:
        diagnostics.cannot_read("parking:condition", condition)
    return dict(_CONDITIONS.get(value, {}))


def _add(new: Tags, terms: Tags, when: str | None) -> None:
    if not when:
        new |= terms
        return
    if "fee" in terms and "restriction" in new:
        terms = terms | {"restriction": "none"}
    for key, value in terms.items():
        earlier = new.get(f"{key}:conditional")
        new[f"{key}:conditional"] = f"{earlier + '; ' if earlier else ''}{value} @ ({when})"
