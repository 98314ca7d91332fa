"""Judging the four claims. The paper words them loosely, so each test states its own reading."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from ....intervals import is_clear, number, stated, with_interval
from .arms import EVERY, MIDDLING

PUBLISHED_SEARCH_S = 600.0
_NEAR_S = 120.0
"""How near a search time must be to ten minutes, or to zero."""
_SAME_SHARE = 0.1
_HARDLY = 0.1
_MATTERS = 0.05
PEOPLE_MEASURES = {
    "search_s": "search",
    "walk_m": "the walk",
    "garage_share": "the garages' share",
    "fee": "the fee paid",
}


@dataclass(frozen=True)
class Claim:
    """One claim, how it was read, and how it came out."""

    number: int
    text: str
    test: str
    confirmed: bool
    evidence: str
    figures: list[pd.Series]
    """Rows of `results.csv`."""

    @property
    def verdict(self) -> str:
        return "confirmed" if self.confirmed else "not confirmed"


def judge(runs: pd.DataFrame) -> list[Claim]:
    """`runs` has a row for each arm and seed."""
    by_arm = runs.set_index(["arm", "seed"]).sort_index()
    tests: list[Callable[[pd.DataFrame], Claim]] = [_chaining, _garage, _middling_k, _people]
    return [test(by_arm) for test in tests]


def _figure(measure: str, by_seed: pd.Series, published: float = math.nan) -> pd.Series:
    row = with_interval(by_seed.to_frame().T, "computed").iloc[0]
    return pd.Series({"measure": measure, "published": published, **row})


def _said(row: pd.Series, scale: float = 1.0, unit: str = "", signed: bool = False) -> str:
    return stated(row, "computed", scale, unit=unit, signed=signed)


def _chaining(runs: pd.DataFrame) -> Claim:
    chained, learners = runs.loc["overfull, chained"], runs.loc["overfull, learners"]
    overstated_s = chained["late_search_s"] - learners["late_search_s"]
    figures = [
        _figure("late search, chained, s", chained["late_search_s"], PUBLISHED_SEARCH_S),
        _figure("late search, learners not exploring, s", learners["late_search_exploiting_s"], 0),
        _figure("late search, all learners, s", learners["late_search_s"]),
        _figure("late garage share, chained", chained["late_garage_share"]),
        _figure("late garage share, learners", learners["late_garage_share"]),
        _figure("late curb occupancy, chained", chained["late_curb_occupancy"]),
        _figure("late curb occupancy, learners", learners["late_curb_occupancy"]),
        _figure("late search, chained less all learners, s", overstated_s),
    ]
    long, short, everyone, garage, their_garage = figures[:5]
    full, their_full, overstated = figures[5:]
    parts = {
        "the chained search is not near 10 minutes": (
            abs(long["computed"] - PUBLISHED_SEARCH_S) <= _NEAR_S
        ),
        "the learners' search is not near zero": short["computed"] <= _NEAR_S,
        "the type of parking differs": (
            abs(garage["computed"] - their_garage["computed"]) <= _SAME_SHARE
        ),
    }
    return Claim(
        1,
        "A chained rule overstates search: late residents search 10 minutes under it and about "
        "zero if they learn, yet park in the same type of place.",
        f"Each search time is within {_NEAR_S:g} s of the paper's, and the garage shares are "
        f"within {100 * _SAME_SHARE:g} points.",
        all(parts.values()),
        f"Chained, they search {_said(long, unit=' s')}. Learners search {_said(short, unit=' s')}"
        f", or {number(everyone['computed'])} s with their days of exploring: a "
        f"difference of {_said(overstated, unit=' s')}. The curb is then {full['computed']:.1%} "
        f"and {their_full['computed']:.1%} full, and the garage takes "
        f"{garage['computed']:.0%} and {their_garage['computed']:.0%} of them.{_misses(parts)}",
        figures,
    )


def _misses(parts: dict[str, bool]) -> str:
    missed = [text for text, held in parts.items() if not held]
    return f" So {', and '.join(missed)}." if missed else ""


def _garage(runs: pd.DataFrame) -> Claim:
    figures, changes = [], {}
    for who in ("learners", "chained"):
        before, after = (runs.loc[f"{arm} garage, {who}"]["search_s"] for arm in ("no", "new"))
        changes[who] = _figure(f"relative change in search, {who}", after / before - 1)
        figures += [
            _figure(f"search with no garage, {who}, s", before),
            _figure(f"search with the new garage, {who}, s", after),
            changes[who],
        ]
    parts = {
        "it does not clearly cut learners' search": changes["learners"]["high"] < -_HARDLY,
        "it changes the chained search too": abs(changes["chained"]["computed"]) < _HARDLY,
    }
    return Claim(
        2,
        "A new garage cuts search for learners, and hardly at all under a chained rule.",
        f"Learners' search falls by clearly more than {_HARDLY:.0%}, and the chained rule's "
        f"changes by less than that.",
        all(parts.values()),
        f"Search changes by {_said(changes['learners'], 100, '%', True)} for learners, and by "
        f"{_said(changes['chained'], 100, '%', True)} under the chained rule.{_misses(parts)}",
        figures,
    )


def _middling_k(runs: pd.DataFrame) -> Claim:
    middle = runs.loc[f"k = {MIDDLING}"]["utility"]
    gaps = {
        k: _figure(
            f"utility at k = {k} less at {MIDDLING}", runs.loc[f"k = {k}"]["utility"] - middle
        )
        for k in EVERY
        if k != MIDDLING
    }
    ends = EVERY[0], EVERY[-1]
    parts = {f"k = {k} is not clearly worse": gaps[k]["high"] < 0 for k in ends}
    better = [str(k) for k, gap in gaps.items() if gap["low"] > 0]
    small, large = (_said(gaps[k], signed=True) for k in ends)
    return Claim(
        3,
        "Both a very small and a very large k do worse than a middling one.",
        f"Mean utility at k = {ends[0]} and at k = {ends[1]} is clearly below that at {MIDDLING}.",
        all(parts.values()),
        f"Against k = {MIDDLING}, utility a trip differs by {small} at k = {ends[0]} and by "
        f"{large} at k = {ends[1]}. Clearly better than {MIDDLING}: "
        f"{', '.join(better) or 'none of those tried'}.{_misses(parts)}",
        list(gaps.values()),
    )


def _people(runs: pd.DataFrame) -> Claim:
    varied, identical = runs.loc[f"k = {MIDDLING}"], runs.loc["identical"]
    changes = {
        said: _figure(f"relative change in {name} if identical", identical[name] / varied[name] - 1)
        for name, said in PEOPLE_MEASURES.items()
    }
    gap = "garage_share_rich_less_poor"
    sorting = [
        _figure(f"garage share, richest less poorest third, {who}", arm[gap])
        for who, arm in (("varied", varied), ("identical", identical))
    ]
    listed = ", ".join(f"{name} by {_said(row, 100, '%', True)}" for name, row in changes.items())
    gaps = [number(100 * row["computed"], signed=True) for row in sorting]
    return Claim(
        4,
        "Differences between people matter (the paper leaves open how much).",
        f"Identical drivers clearly change one of four means, by {_MATTERS:.0%} or more.",
        any(is_clear(row) and abs(row["computed"]) >= _MATTERS for row in changes.values()),
        f"Identical drivers change {listed}. The richest third's garage share less the poorest's "
        f"goes from {gaps[0]} to {gaps[1]} points.",
        [*changes.values(), *sorting],
    )
