"""From the overlapping regulations of CurbLR or CDS to one set of terms for each hour."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import pandas as pd

from ..terms import (
    ACCESSES,
    TERMS,
    Hour,
    charges_differ,
    day_of,
    format_hours,
    parse_hours,
    terms_of,
)
from .reading import Reading
from .userclasses import EVERYONE, NOBODY, PARKERS, USERS, Users

MAX_REGULATIONS = 500
"""On one curb."""
UNPRICED = "unpriced_hours"
"""A column of a feed's table: when there is a fee whose amount the feed does not give."""
_FREE, _CLOSED = Hour(), Hour(use="closed")
_FOR_WHOM = {"parking": PARKERS, "loading": {"loading"}, "stopping": {"pickup"}}
_BANNED = {"no parking": PARKERS, "no loading": PARKERS | {"loading"}, "no stopping": EVERYONE}


@dataclass(frozen=True)
class Regulation:
    """What one rule allows or forbids, to whom and when."""

    rank: float
    """The least comes first."""
    hours: frozenset[int]
    activity: str
    """`parking`, `loading` or `stopping`, or one of them after `no`."""
    users: Users
    terms: Hour = _FREE
    """The fee and the time limit."""
    reserves: bool = False
    """Whether it overrules all regulations of a lower rank, also those for other users."""
    unpriced: bool = False
    exact: bool = False
    """Whether `terms` is the whole of the hour, as curbwise exported it."""

    @property
    def general(self) -> bool:
        return "public" in self.users

    @property
    def admits(self) -> Users:
        if self.activity in _BANNED:
            return NOBODY
        if self.general:
            return self.users.intersection(_FOR_WHOM[self.activity])
        return self.users if self.activity == "parking" else self.users - set(ACCESSES)

    @property
    def bars(self) -> Users:
        if self.activity in _BANNED:
            return self.users & _BANNED[self.activity]
        return self.users & PARKERS - self.admits


def curb_terms(regulations: Collection[Regulation], reading: Reading) -> dict[str, Any]:
    """The facility table's columns for a curb, with `UNPRICED`, and whether it is ever `open`."""
    ordered = sorted(set(regulations), key=_precedence)
    settled: dict[tuple[int, ...], tuple[Hour, bool]] = {}
    day, unpriced = [], []
    for hour in range(24):
        now = tuple(at for at, regulation in enumerate(ordered) if hour in regulation.hours)
        if now not in settled:
            settled[now] = _settle([ordered[at] for at in now], reading)
        day.append(settled[now][0])
        unpriced += [hour] * settled[now][1]
    if charges_differ(day):
        reading.count("curbs whose steps or maximum differ by the hour, and have the commonest")
    is_open = any(hour.use != "closed" for hour in day)
    return terms_of(day) | {UNPRICED: format_hours(unpriced), "open": is_open}


def assume_amounts(table: pd.DataFrame, fee_per_h: float) -> None:
    """Fill in the fee for the hours in which a feed says only that there is one."""
    for _, alike in table[table[UNPRICED] != ""].groupby([UNPRICED, *TERMS], dropna=False):
        day = day_of(*alike[TERMS].iloc[0])
        for hour in parse_hours(alike[UNPRICED].iloc[0]):
            day[hour] = day[hour]._replace(fee_per_h=fee_per_h)
        for column, value in (terms_of(day) | {"fee_source": "assumed"}).items():
            table.loc[alike.index, column] = value


def _precedence(regulation: Regulation) -> tuple[Any, ...]:
    """Within a rank, a user's own rule comes first and then the strictest, in whatever order."""
    terms = regulation.terms
    return (
        regulation.rank,
        regulation.general,
        not regulation.bars,
        len(regulation.hours),
        not (terms.paid or regulation.unpriced),
        -terms.fee_per_h,
        terms.max_stay_min,
        terms.charges,
    )


def _settle(regulations: list[Regulation], reading: Reading) -> tuple[Hour, bool]:
    """One hour's terms, and whether they lack the amount of a fee."""
    ranks = [list(alike) for _, alike in groupby(regulations, lambda r: r.rank)]
    admitted = {}
    for user in USERS:
        if (deciding := _deciding(user, ranks)) and user in deciding.admits:
            admitted[user] = deciding
    for_public = _deciding("public", ranks)
    if "public" in admitted:
        user = "public"
    elif admitted:
        user = min(admitted, key=lambda user: admitted[user].rank)
    elif for_public and for_public.exact:
        return for_public.terms, False
    else:
        # What is allowed to some is forbidden to the rest, unless a rule says otherwise.
        kept = for_public or any(r.activity not in _BANNED for r in regulations)
        return _CLOSED if kept else _FREE, False
    chosen = admitted[user]
    _count_doubts(chosen, user, regulations, reading)
    whose = {} if chosen.exact else {"access" if user in ACCESSES else "use": user}
    return chosen.terms._replace(**whose), chosen.unpriced


def _deciding(user: str, ranks: list[list[Regulation]]) -> Regulation | None:
    for alike in ranks:
        own = (r for r in alike if user in r.admits or user in r.bars)
        if found := next(own, None) or next((r for r in alike if r.reserves), None):
            return found
    return None


def _count_doubts(
    chosen: Regulation, user: str, regulations: list[Regulation], reading: Reading
) -> None:
    rivals = (r for r in regulations if r.rank == chosen.rank and r.users == chosen.users)
    if any(user in r.admits and r.terms != chosen.terms for r in rivals):
        reading.count("conflicts between rules of one priority, settled for the narrower or dearer")
    if not chosen.general and any("public" in r.admits for r in regulations):
        reading.count("rules for one class of users that outrank parking for all", user)
