"""The report of `curbwise allocate`."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from ....aggregate import style
from ....aggregate.curb.records import USES
from ....aggregate.curb.scoring import NAMES
from ....network.policy.bays import BAY_USES
from ...coupling.curb_days import TODAY
from ...coupling.curb_uses import middles_m
from ...intervals import HOLLOW_DOTS, draw_intervals, number
from ...paired.report import add_sections
from ...report.page import Page
from . import findings
from .checking import RIVALS, Check
from .costs import BUS_RIDERS, PARTS, TIME_COST
from .planning import FLAT, Plan
from .score_report import add_score

_KINDS = {
    "loading": style.ORANGE,
    "pick-up": style.BLUE,
    "each at its own hours": style.PURPLE,
    "back to parking": style.GREEN,
}
_BAYS = {"pickup": ("pick-up bays", style.BLUE), "loading": ("loading bays", style.ORANGE)}
_CURBS = {TODAY: "Today", "plan": "Plan", FLAT: "Flat split"}
_GROUPS = {
    "all": "All",
    **{f"part: {part}": part.replace("_", " ").capitalize() for part in PARTS},
    BUS_RIDERS: "Riders on buses",
    **{
        f"use: {use}": f"To {name}"
        for use, name in (("parking", "park"), ("pickup", "pick up"), ("loading", "deliver"))
    },
    "use: leaving": "Leaving",
    "use: through": "Passing through",
}


def allocation_page(plan: Plan, check: Check, assumptions: dict[str, str]) -> Page:
    """The plan, its check, and the curb model behind it."""
    today, flat = check.against[TODAY], check.against[FLAT]
    differences = {
        "time cost against today, hours a day": today.row(TIME_COST),
        "time cost against the flat split, hours a day": flat.row(TIME_COST),
        "double parking against today, hours a day": today.row("double_parked_h"),
    }
    page = Page(
        f"Sharing the curb: {plan.city.name}",
        "Bays for pick-ups and loading, sized on the curb model and checked on the agents.",
        findings=findings.findings(plan, check),
        trust=findings.trust(plan, check),
        warnings=findings.warnings(plan, check),
        figures={"spaces that are ever bays": f"{plan.marked.sum():,}"}
        | {label: number(row["difference"], signed=True) for label, row in differences.items()},
    )
    _add_plan(page, plan)
    _add_check(page, plan, check)
    page.text("The next three sections set the plan, as the policy, against today's curb.")
    add_sections(today, page)
    add_score(page, plan.score)
    page.bullets(plan.score.findings())
    charges = ", ".join(f"{NAMES[use]} {min_:.1f}" for use, min_ in plan.charges_min.items())
    measured = {
        "Finding no space": f"The curb model charges what the agents lost, in minutes: {charges}."
    }
    page.assumptions(plan.aims.describe(), measured, assumptions)
    return page


def _with_kinds(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    pickup, loading = (features[f"{use}_hours"] != "" for use in BAY_USES)
    cases = [loading & ~pickup, pickup & ~loading, pickup & loading, ~pickup & ~loading]
    return features.assign(kind=np.select(cases, list(_KINDS), ""))


def _add_plan(page: Page, plan: Plan) -> None:
    page.heading("The plan")
    features = _with_kinds(plan.features)
    details = {"street": "Street", "face": "Face", "first_space": "From space", "spaces": "Spaces"}
    details |= {"loading_hours": "Loading", "pickup_hours": "Pick-up"}
    if len(features):
        # A bay is a few metres long, and would vanish as a line.
        page.map(
            features.set_geometry(shapely.centroid(features.geometry.to_numpy()), crs=features.crs),
            "kind",
            label="Bay for",
            details=details,
            city=plan.city,
            colours=_KINDS,
            caption="Click a bay for its hours. plan.geojson has its stretch of curb.",
        )
    page.figure("plan", plan_figure(plan), "Bays by period. A dot's area shows its spaces.")
    shares = {"pickup_covered": "Pick-ups in reach", "loading_covered": "Deliveries in reach"}
    names = {"period": "Period", "parking": "Parking", "pickup": "Pick-up", "loading": "Loading"}
    beyond = " and ".join(f"{s:.0%} of {NAMES[use]}" for use, s in plan.sample.out_of_reach.items())
    page.table(
        plan.totals.filter(regex="(?<!_asked)$").rename(
            columns=names | shares | {"gap": "Solver's gap"}
        ),
        f"Spaces by period, and the stops that pass a bay within {plan.aims.walk_m:g} m of their "
        f"door. Beyond any plan, with no all-day space in reach: {beyond}.",
        formats=dict.fromkeys(shares.values(), ".0%") | {"Solver's gap": ".1%"},
    )
    listed = pd.DataFrame(features[list(details)]).sort_values(["street", "face", "first_space"])
    page.table(listed.rename(columns=details), "Every bay", folded=True)


def plan_figure(plan: Plan) -> Figure:
    """A small map of the bays for each period."""
    city, spaces, periods = plan.city, plan.spaces, len(plan.aims.periods)
    columns = min(periods, 3)
    rows = math.ceil(periods / columns)
    roads = city.roads.geometry[~city.streets.outside]
    west, south, east, north = roads.total_bounds
    panel_in = style.WIDTH_IN / columns * np.clip((north - south + 1) / (east - west + 1), 0.4, 1.4)
    figure, panels = style.new_figure(
        rows, columns, height_in=0.5 + rows * (min(panel_in, 6) + 0.4)
    )
    points = pd.DataFrame(middles_m(city, spaces), spaces.index)
    for axes in panels:
        axes.set_axis_off()
    for axes, name, hour in zip(panels, plan.aims.names, plan.aims.periods, strict=False):
        roads.plot(ax=axes, color="#C4C9D0", linewidth=0.6)
        counts = []
        for use, (label, colour) in _BAYS.items():
            chosen = plan.layout.uses[:, hour] == USES.index(use)
            run = (spaces["row"].diff() != 0) | (np.diff(chosen, prepend=False) != 0)
            bays = points[chosen].groupby(run.cumsum()[chosen])
            x_m, y_m = bays.mean().to_numpy().T
            axes.scatter(x_m, y_m, 16 * bays.size(), colour, lw=0, alpha=0.85, zorder=3)
            axes.plot([], [], "o", color=colour, ms=5, label=label)
            counts.append(f"{chosen.sum():,} {label.removesuffix(' bays')}")
        style.label(axes, f"{name}\n{', '.join(counts)}")
    style.shared_legend(figure)
    return figure


def _add_check(page: Page, plan: Plan, check: Check) -> None:
    page.heading("The check on the agents")
    page.figure(
        "time_cost",
        time_cost_figure(check),
        "The plan minus each other curb, with 95% intervals: in all, then by part, then by kind of "
        f"trip. Left of zero the plan is better. {HOLLOW_DOTS}",
    )
    table = findings.unserved_shares(plan, check)
    table = table.assign(
        use=table["use"].map(NAMES).str.capitalize(), curb=table["curb"].map(_CURBS)
    )
    page.table(
        table.set_axis(["Use", "Curb", "Curb model", "Agents"], axis=1),
        "The share that double-parks. The curb model's figures for the plan and the flat split are "
        "predictions, made before drivers adapt to the bays.",
        formats={"Curb model": ".0%", "Agents": ".0%"},
    )


def time_cost_figure(check: Check) -> Figure:
    """Where the time is won and lost."""
    figure, panels = style.new_figure(1, len(RIVALS), height_in=4.0, sharey=True)
    table = check.differences[check.differences["measure"] == TIME_COST]
    for axes, (rival, name) in zip(panels, RIVALS.items(), strict=True):
        rows = table[table["against"] == rival].set_index("group").reindex(list(_GROUPS))
        draw_intervals(axes, rows, "difference", list(_GROUPS.values()))
        for above in (1, 1 + len(PARTS)):
            axes.axhline(0.5 - above, color=style.PALE, linewidth=1)
        style.label(axes, f"Against {name}", "Change in time cost, hours a day")
    return figure
