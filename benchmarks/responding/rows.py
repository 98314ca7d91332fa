"""Each response that must hold, with its test. Where no limit is given, one is stated here."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from curbwise.runs import Comparison, tournament
from curbwise.runs.intervals import with_interval
from curbwise.strategies import View, rule, rules

from .trials import LATE_DAY, Trials

Result = tuple[bool, str]
_ROOMY = 3
"""With the drivers divided by this, the curb has room."""
_SHARE_NOISE = 0.02
"""A fall in the residents' car share that is smaller than this counts as none."""


class Row(NamedTuple):
    change: str
    policies: tuple[str, ...]
    check: Callable[[Trials], Result]


def _moves(comparison: Comparison, measure: str, spec: str = ",.0f", group: str = "all") -> str:
    row = comparison.row(measure, group)
    return f"{row['base']:{spec}} to {row['policy']:{spec}}"


def _by(comparison: Comparison, measure: str, group: str = "all") -> float:
    return comparison.row(measure, group)["difference"]


def _near(one: float, other: float, share: float, or_by: float = 0.0) -> bool:
    return abs(one - other) <= max(share * abs(other), or_by)


def _chance(one: Comparison, other: Comparison, measure: str) -> float:
    """Half the 95% interval of the gap between two effects, over the seeds that they share."""
    effects = [c.seeds.query("group == 'all'").set_index(["measure", "seed"]) for c in (one, other)]
    gap = (effects[0]["difference"] - effects[1]["difference"])[measure]
    row = with_interval(gap.to_frame().T).iloc[0]
    return row["high"] - row["mean"]


def permits_end(trials: Trials) -> Result:
    found, home = trials.effect("no permits"), "purpose: home"
    holds = _by(found, "idle_fees") > 0 and _by(found, "mode_car", home) > -_SHARE_NOISE
    return holds, (
        f"idle cars pay {_moves(found, 'idle_fees')}; residents' car share "
        f"{_moves(found, 'mode_car', '.1%', home)}"
    )


def revenue_adds_up(trials: Trials) -> Result:
    found = trials.effect("no permits")
    billed, due = (found.row(name)["policy"] for name in ("revenue", "by_tariff"))
    return _near(billed, due, 0.001), f"{billed:,.0f} billed, and {due:,.0f} by the tariffs"


def cheaper_streets(trials: Trials) -> Result:
    drivers = len(trials.case.start().population)
    found = trials.effect("dear streets", {"demand.drivers": drivers // _ROOMY})
    holds = all(_by(found, f"dear{of}") < 0 < _by(found, f"cheap{of}") for of in ("", "_h"))
    return holds, "; ".join(
        f"{name} streets {_moves(found, name)} arrivals, {_moves(found, f'{name}_h')} car-hours"
        for name in ("dear", "cheap")
    )


def shorter_stays(trials: Trials) -> Result:
    found = {name: trials.effect(name) for name in ("fees up", "limit")}
    holds = all(_by(one, "visit_min") < 0 < _by(one, "turnover") for one in found.values())
    return holds, "; ".join(
        f"{name}: shop {_moves(one, 'stay_min', '.1f', 'purpose: shop')} min, leisure "
        f"{_moves(one, 'stay_min', '.1f', 'purpose: leisure')}, visits at the curb "
        f"{_moves(one, 'visit_min', '.1f')}, turnover {_moves(one, 'turnover', '.2f')}"
        for name, one in found.items()
    )


def garage_tariffs(trials: Trials) -> Result:
    capped, free = trials.effect("daily maximum"), trials.effect("free hour")
    holds = _by(capped, "garage_long") > max(_by(capped, "garage_short"), 0)
    holds &= _by(free, "garage_short") > max(_by(free, "garage_long"), 0)
    return holds, "; ".join(
        f"{name}: long stays {_moves(one, 'garage_long')}, short {_moves(one, 'garage_short')}"
        for name, one in (("daily maximum", capped), ("free hour", free))
    )


def heavy_fine(trials: Trials) -> Result:
    found = trials.effect("heavy fine")
    groups = {name: f"purpose: {name}" for name in ("pickup", "delivery")}
    rows = [found.row(of, g) for g in groups.values() for of in ("illegal_share", "gave_up_share")]
    return all(row["policy"] < 0.1 for row in rows), "; ".join(
        f"{name} illegal {_moves(found, 'illegal_share', '.1%', group)}, in the lane "
        f"{_moves(found, 'in_lane_share', '.1%', group)}, "
        f"walk {_moves(found, 'walk_m', group=group)} m"
        for name, group in groups.items()
    )


def late_start(trials: Trials) -> Result:
    early, late = trials.effect("garages halved"), trials.effect("garages halved late")
    measures = {"garage_h": "+,.0f", "mode_car": "+.1%", "revenue": "+,.0f", "welfare": "+,.0f"}
    holds = all(_near(_by(late, name), _by(early, name), 0.2) for name in measures)
    return holds, f"from day 1 and from day {LATE_DAY}: " + "; ".join(
        f"{name} {_by(early, name):{spec}} and {_by(late, name):{spec}}"
        for name, spec in measures.items()
    )


def long_run(trials: Trials) -> Result:
    days = trials.case.scenario.learning.days
    usual, long = trials.effect("fees up"), trials.effect("fees up", {"learning.days": 4 * days})
    measures = {"mode_car": "+.2%", "revenue": "+,.0f", "welfare": "+,.0f", "search_s": "+.1f"}
    # An effect can be near zero, as that on revenue is at the price that brings in most.
    slight = {
        name: 0.01 * np.nan_to_num(usual.row(name)["base"]) for name in ("revenue", "welfare")
    }
    slight |= {"mode_car": 0.0, "search_s": 0.05 * usual.row("search_s")["base"]}
    holds = all(_near(_by(usual, name), _by(long, name), 0.15, slight[name]) for name in measures)
    said = [f"{n} {_by(usual, n):{spec}} and {_by(long, n):{spec}}" for n, spec in measures.items()]
    said.append(f"chance explains {_chance(usual, long, 'search_s'):.1f} s of the gap in search")
    settled = [one.why_unsettled or "settled" for one in (usual, long)]
    return holds, f"in {days} and in {4 * days} days: " + "; ".join(said + settled)


def exploring(trials: Trials) -> Result:
    found = {k: trials.effect("curb removed", {"learning.explore_every": k}) for k in (5, 20)}
    usual = trials.effect("curb removed")
    level, effect = usual.row("search_s")[["base", "difference"]]
    holds = all(
        _near(one.row("search_s")["base"], level, 0.1)
        and _near(_by(one, "search_s"), effect, 0.25, or_by=0.05 * level)
        and _near(one.row("mode_car")["base"], usual.row("mode_car")["base"], 0.02)
        for one in found.values()
    )
    return holds, "; ".join(
        f"k = {k}: search {one.row('search_s')['base']:.1f} s, {_by(one, 'search_s'):+.1f} s with "
        f"curb removed (chance {_chance(one, usual, 'search_s'):.1f}), "
        f"car {one.row('mode_car')['base']:.1%}"
        for k, one in sorted((found | {trials.case.scenario.learning.explore_every: usual}).items())
    )


@rule(compiled=True, memory=4)
def copy_of_memory(view: View) -> int:
    return rules.memory(view, 420.0, 100.0)


def copy_ties(trials: Trials) -> Result:
    incumbent = trials.case.scenario.changed({"learning.sets.shop": ["best_value", "memory"]})
    with tempfile.TemporaryDirectory() as folder:
        ranking = tournament(
            copy_of_memory,
            incumbent,
            Path(folder, "out"),
            against=["memory"],
            seeds=1,
            city=trials.case.city,
            workers=1,
            quiet=True,
        )
    gap = np.ptp(ranking.pivot(index="way", columns="strategy", values="gain").to_numpy(), axis=1)
    return not gap.any(), f"the largest gap in utility a trip is {gap.max():g}"


def full_garages(trials: Trials) -> Result:
    found = trials.effect("garages free")
    days = [run.figures for run in found.policy.outcomes.values()]
    full, empty = (
        np.nanmean([d[f"search_in_{n}_s", "all"] for d in days]) for n in ("full", "empty")
    )
    return (
        full > empty + 30,
        f"search {empty:.0f} s under half full, and {full:.0f} s over 90% full",
    )


def other_money(trials: Trials) -> Result:
    case, factor = trials.case.changed({"learning.regret_every": 0}), 150
    dearer = case.with_policies([{"fee_factor": 10}, {"fee_factor": factor / 10}]).city_on(1)
    city = replace(dearer, units_per_euro=factor * dearer.units_per_euro)
    scaled = case.with_scenario(case.scenario, city)
    one, other = (each.simulate().last_day for each in (case, scaled))
    assert one is not None and other is not None
    columns = ["driver", "mode", "facility", "outcome", "walk_m"]
    same = one.trips[columns].equals(other.trips[columns])
    ratio = other.stays["fee"].sum() / one.stays["fee"].sum()
    return (
        same,
        f"{'the same' if same else 'other'} trips on the last day; revenue {ratio:.4g} times",
    )


ROWS = {
    1: Row("Permits end", ("no permits",), permits_end),
    2: Row("Revenue, with permits ended", ("no permits",), revenue_adds_up),
    3: Row("The price doubles on every other street", (), cheaper_streets),
    4: Row("A higher price or a shorter limit", ("fees up", "limit"), shorter_stays),
    5: Row("Garages' tariffs", ("daily maximum", "free hour"), garage_tariffs),
    6: Row("A certain, heavy fine", ("heavy fine",), heavy_fine),
    7: Row("A late start", ("garages halved", "garages halved late"), late_start),
    8: Row("A run four times as long", ("fees up",), long_run),
    9: Row("More or less exploring", ("curb removed",), exploring),
    10: Row("A rule beside its copy", (), copy_ties),
    12: Row("A garage fills", ("garages free",), full_garages),
    14: Row("All money times 150", (), other_money),
}
