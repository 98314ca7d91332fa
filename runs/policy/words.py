"""A policy in plain words."""

from pathlib import Path
from typing import Any

from ...network.core.money import money
from ...network.policy.settings import NewFacility, Policy, Where
from ..report.tariffs import steps_in_words
from ..report.words import counted, listed

_CHANGES = {
    "fee_per_h": "the fee for an hour is {}",
    "fee_factor": "the fee is multiplied by {}",
    "fee_added_per_h": "the fee for an hour changes by {}",
    "free_min": "the first {} minutes are free",
    "flat_fee": "the flat fee is {}",
    "fee_steps": "a stay costs {}",
    "daily_max": "a day costs at most {}",
    "max_stay_min": "the longest stay is {} minutes",
    "use": "the use is {}",
    "access": "access is {}",
    "zone": "the permit zone is {}",
    "capacity": "the number of spaces is {}",
    "capacity_factor": "the number of spaces is multiplied by {}",
    "capacity_added": "the number of spaces changes by {}",
}
_LIFTED = {
    "free_min": "no minutes are free",
    "flat_fee": "there is no flat fee",
    "fee_steps": "the fee has no steps",
    "daily_max": "there is no daily maximum",
    "max_stay_min": "there is no time limit",
}
_AMOUNTS = ("fee_per_h", "fee_added_per_h", "flat_fee", "daily_max", "fine")
_CITYWIDE = {
    "fine": "the fine is {}",
    "patrols_per_h": "patrols an hour past any spot number {}",
    "permit_share": "the share of residents with a permit is {}",
    "guidance_share": "the share of drivers who see live vacancies is {}",
}
_PICKED = {
    "use": "used for {}",
    "access": "with {} access",
    "zone": "in zone {}",
    "streets": "on {}",
    "facilities": "with the id {}",
}
_MOST_LISTED = 6


def describe(policy: Policy, currency: str = "", picked: str = "") -> str:
    """A policy's name, and what it does where and when. `picked` may say where in its place."""
    parts = []
    if policy.bays:
        parts.append(f"bays are marked in {counted(len(policy.bays), 'place')}")
    local = _changes(policy, _CHANGES, currency)
    during = f" during {policy.hours}" if policy.hours else ""
    local += during
    if policy.changes_buses:
        parts.append(_for_buses(policy) + during)
    elif policy.new:
        parts.append(_built(policy.new, picked) + (f", where {local}" if local else ""))
    elif local:
        some = f"{counted(policy.spaces, 'space')} of " if policy.spaces else ""
        parts.append(f"at {some}{picked or _picked(policy.where or Where())}, {local}")
    parts += filter(None, [_changes(policy, _CITYWIDE, currency)])
    text = (f"from day {policy.from_day}, " if policy.from_day > 1 else "") + "; ".join(parts)
    return f"{policy.name}: {text}." if policy.name else f"{text[0].upper()}{text[1:]}."


def _for_buses(policy: Policy) -> str:
    names = [policy.lines] if isinstance(policy.lines, str) else policy.lines or []
    lines = f"line{'s' * (len(names) > 1)} {listed(names)}" if names else ""
    if policy.bus_lane is None:
        verb = "run" if len(names) > 1 else "runs"
        return f"{lines or 'every bus line'} {verb} {policy.frequency_factor:g} times as often"
    taken = "the curb parking" if policy.bus_lane == "parking" else "one lane of the cars"
    buses = f"the buses of {lines}" if lines else "buses"
    place = " ".join([f"wherever {buses} drive", *_places(policy.where or Where())])
    return f"{place}, {taken} becomes a bus lane"


def _changes(policy: Policy, phrases: dict[str, str], currency: str) -> str:
    found = []
    for key, value in policy.given(list(phrases)).items():
        value = steps_in_words(value, currency) if key == "fee_steps" else value
        said = phrases[key].format(_value(value, currency if key in _AMOUNTS else None))
        found.append(_LIFTED[key] if key in _LIFTED and not value else said)
    return listed(found)


def _value(value: Any, currency: str | None) -> str:
    """`currency` is None for what is not money."""
    if isinstance(value, float):
        return f"{value:g}" if currency is None else money(value, currency)
    if not isinstance(value, tuple):
        return str(value)
    values = sorted(set(value))
    if len(values) == 1:
        return _value(values[0], currency)
    if isinstance(values[0], str):
        return f"{_any_of(tuple(values))}, by the hour"
    return f"{money(values[0], '')} to {_value(values[-1], currency)}, by the hour"


def _any_of(names: str | tuple[str, ...]) -> str:
    names = (names,) if isinstance(names, str) else names
    if len(names) > _MOST_LISTED:
        names = (*names[:2], f"{len(names) - 2:,} others")
    return listed(names, "or")


def _picked(where: Where) -> str:
    paid = {True: "paid ", False: "free ", None: ""}[where.paid]
    return " ".join([f"each {paid}{_any_of(where.kind or 'facility')}", *_places(where)])


def _places(where: Where) -> list[str]:
    parts = []
    for key, phrase in _PICKED.items():
        if names := getattr(where, key):
            parts.append(phrase.format(_any_of(names)))
    if area := where.polygon:
        parts.append(f"within {area.name if isinstance(area, Path) else 'the given area'}")
    return parts


def _built(new: NewFacility, picked: str) -> str:
    place = f"on {new.street}" if new.at is None else "at {:g}, {:g}".format(*new.at)
    place = picked or place
    return f"a {new.kind} of {counted(new.capacity, 'space')} is built {place}"
