"""A plan and its check, in sentences."""

import numpy as np
import pandas as pd

from ....aggregate.curb.covering import GAP
from ....aggregate.curb.days import count_uses
from ....aggregate.curb.records import USES
from ....aggregate.curb.scoring import NAMES
from ....network.policy.bays import BAY_USES
from ...coupling.curb_days import TODAY
from ...coupling.curb_uses import hourly_uses
from ...intervals import is_clear, moves, span
from ...report.words import counted, listed, unsettled
from .checking import RIVALS, Check
from .costs import BUS_RIDERS, TIME_COST, UNCHARGED
from .planning import FLAT, Plan

PURPOSES = {"pickup": "purpose: pickup", "loading": "purpose: delivery"}


def verdict(check: Check) -> str:
    """Whether the plan beats both of the other curbs."""
    found = {rival: check.verdict(rival) for rival in RIVALS}
    if set(found.values()) == {"beats"}:
        return f"The plan beats both {RIVALS[TODAY]} and {RIVALS[FLAT]} on time cost."
    verbs = {"beats": "beats", "loses": "is worse than", "unclear": "is not clearly better than"}
    parts = [f"{verbs[found[rival]]} {name}" for rival, name in RIVALS.items()]
    return f"The plan does not beat both on time cost: it {parts[0]}, and it {parts[1]}."


def findings(plan: Plan, check: Check) -> list[str]:
    """The verdict first, unless the runs have not settled."""
    today, flat = (check.against[rival].row(TIME_COST) for rival in RIVALS)
    return [
        *unsettled(check.against[TODAY].why_unsettled),
        verdict(check),
        f"Against today's curb, time cost {moves(today, unit=' hours a day')}. Without the assumed "
        f"charge for double parking, it {moves(check.against[TODAY].row(TIME_COST, UNCHARGED))}. "
        f"Against the flat split, it {moves(flat)}.",
        *_riders(check),
        _bays(plan),
        *_double_parking(check),
        _welfare(check),
    ]


def _riders(check: Check) -> list[str]:
    row = check.against[TODAY].row(TIME_COST, BUS_RIDERS)
    if pd.isna(row["difference"]):
        return []
    return [
        f"The part of that time cost which falls on bus riders {moves(row, unit=' hours a day')}."
    ]


def _bays(plan: Plan) -> str:
    if not plan.bays:
        return "The plan leaves the curb as it is."
    return (
        f"Of {len(plan.spaces):,} curb spaces that are open all day, {plan.marked.sum():,} are "
        f"bays at some hour. The plan has {_most(plan.totals)}. Today's curb has "
        f"{_most(count_uses(hourly_uses(plan.city)[plan.spaces['row']]))}."
    )


def _most(spaces: pd.DataFrame) -> str:
    most = {"pick-ups": spaces["pickup"].max(), "loading": spaces["loading"].max()}
    parts = [f"{f'up to {n:,}' if n else 'none'} for {name}" for name, n in most.items()]
    return " and ".join(parts) if any(most.values()) else "none"


def _double_parking(check: Check) -> list[str]:
    comparison = check.against[TODAY]
    rows = {use: comparison.row("illegal_share", group) for use, group in PURPOSES.items()}
    parts = [
        f"from {row['base']:.0%} to {row['policy']:.0%} of {NAMES[use]} ({span(row, 100)} points)"
        for use, row in rows.items()
        if pd.notna(row["difference"])
    ]
    search = f"The mean search {moves(comparison.row('search_s'), unit=' s')}."
    return [f"Illegal stops go {', and '.join(parts)}. {search}"] if parts else [search]


def _welfare(check: Check) -> str:
    today, flat = (check.against[rival].row("net_welfare") for rival in RIVALS)
    worse = is_clear(today) and today["difference"] < 0
    currency = check.against[TODAY].base.case.city.currency or "money"
    return (
        f"{'By their own values, travellers are worse off. ' if worse else ''}"
        f"Net welfare, in {currency} a day with fees and fines, {moves(today)} against "
        f"today's curb, and {moves(flat)} against the flat split. It counts no harm from "
        "double parking but delay to cars and buses."
    )


def trust(plan: Plan, check: Check) -> list[str]:
    """How the figures were measured, and how good the curb model is here."""
    comparison = check.against[TODAY]
    seeds = len(comparison.base.outcomes)
    days = comparison.base.case.scenario.learning.days
    return [
        "Time cost is driving, searching, walking and riding buses, plus assumed charges for "
        "double parking and giving up, at today's numbers of trips. The plan was made to lower "
        "it. It beats another curb if the whole 95% interval of the difference lies below zero.",
        f"All three curbs ran with the same random numbers on {counted(seeds, 'seed')}, "
        f"whose people are not those that the plan was made for. The new curbs began on day "
        f"{check.from_day}, and figures are means over the last {comparison.last_days} of {days} "
        "days. Brackets hold 95% intervals, which cover chance and not the assumptions.",
        "Unless the scenario gives them, the numbers and places of pick-ups and deliveries are "
        "assumed from land use. Count them on the street before painting a bay.",
        _model_standing(plan),
    ]


def _model_standing(plan: Plan) -> str:
    missed = [NAMES[use] for use in USES if plan.score.verdict(use) == "disagrees"]
    standing = (
        f"disagrees with the agents for {listed(missed)}"
        if missed
        else "does not clearly disagree with the agents"
    )
    return (
        f"The curb model, which sized the bays, {standing}. The findings above are the agents' "
        "own, so its errors can make a plan worse but cannot flatter it."
    )


def warnings(plan: Plan, check: Check) -> list[str]:
    """Reasons not to trust the plan or its check."""
    found = [*check.against[TODAY].warnings, *plan.score.warnings()]
    if (gap := plan.totals["gap"].max()) > GAP:
        found.append(f"The solver ran out of time, up to {gap:.1%} short of the best placement.")
    idle = sum(plan.totals[f"{use}_asked"] - plan.totals[use] for use in BAY_USES)
    if (most := int(np.max(idle))) > 0:
        found.append(
            f"The curb model asked for up to {counted(most, 'bay')} more than there are useful "
            "places for. Those spaces stay parking."
        )
    return found


def unserved_shares(plan: Plan, check: Check) -> pd.DataFrame:
    """The shares that find no legal space on each curb: by the curb model, and by the agents."""
    arms = {TODAY: (TODAY, "base"), "plan": (TODAY, "policy"), FLAT: (FLAT, "base")}
    rows = []
    for use in BAY_USES:
        for curb, (rival, side) in arms.items():
            seen = check.against[rival].row("illegal_share", PURPOSES[use])[side]
            rows.append((use, curb, plan.predicted[curb][use], seen))
    return pd.DataFrame(rows, columns=["use", "curb", "predicted", "agents"])
