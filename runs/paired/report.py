"""A comparison in words, tables, figures and maps."""

import pandas as pd
from matplotlib.figure import Figure

from ...aggregate import style
from ..intervals import HOLLOW_DOTS, draw_intervals, is_clear, moves, number
from ..policy.words import describe
from ..report import words
from ..report.page import Page
from .bus_report import add_lines, bus_changes, bus_findings, is_about_buses
from .comparison import Comparison
from .draws_report import add_draws, draw_findings
from .maps import difference_maps
from .outcomes import ALL, LINE, MEASURES, PURPOSES
from .readable import GROUPS, readable, scale_of
from .sentences import change_in_words

_PANELS = ("welfare_per_person", "search_s", "walk_m", "mode_car")
_PEOPLE = {"Through traffic": "Through drivers", "Leisure": "Leisure visitors"}


def findings(comparison: Comparison) -> list[str]:
    if not comparison.seeds["difference"].any():
        return ["Every difference is exactly zero: the two scenarios give the same trips."]
    money = f" {comparison.base.case.city.currency}".rstrip()
    main = [change_in_words(comparison, "search_s", "The mean search", " s"), *_welfare(comparison)]
    buses = bus_findings(comparison)
    found = [
        *words.unsettled(comparison.why_unsettled),
        *(buses + main if is_about_buses(comparison) else main + buses),
        change_in_words(comparison, "curb_occupancy", "Daytime curb occupancy", "%"),
        change_in_words(comparison, "mode_car", "The car's share", "%"),
        change_in_words(comparison, "revenue", "Parking revenue", f"{money} a day"),
    ]
    for measure, subject, unit in (
        ("walk_m", "The walk from the car", " m"),
        ("illegal_share", "The share who stop illegally", "%"),
        ("in_lane_share", "The share who double-park", "%"),
        ("gave_up_share", "The share who give up", "%"),
    ):
        if is_clear(comparison.row(measure)):
            found.append(change_in_words(comparison, measure, subject, unit))
    occupancy, trips = (comparison.row(f"elasticity_{of}") for of in ("occupancy", "car_trips"))
    if comparison.prices and pd.notna(occupancy["difference"]):
        before, after = comparison.prices
        found.append(
            f"Where the price changes, it goes from {before:,.2f} to {after:,.2f}{money} an hour. "
            f"For each 1% on that price, occupancy there {moves(occupancy, unit='%')}, and the "
            f"number of car trips to the area {moves(trips, unit='%')}."
        )
    return list(filter(None, [*found, *draw_findings(comparison)]))


def _money(comparison: Comparison) -> str:
    return comparison.base.case.city.currency or "money"


def _welfare(comparison: Comparison) -> list[str]:
    if not comparison.same_people:
        return []
    found = [
        f"In {_money(comparison)} a day, travellers' welfare {moves(comparison.row('welfare'))}. "
        f"Net welfare, which adds revenue and fines, {moves(comparison.row('net_welfare'))}."
    ]
    rows = {GROUPS[group]: comparison.row("welfare_per_person", group) for group in PURPOSES}
    clear = {name: row["difference"] for name, row in rows.items() if is_clear(row)}
    extremes = []
    for sign, verb in ((-1, "lose"), (1, "gain")):
        if side := {name: sign * change for name, change in clear.items() if sign * change > 0}:
            name = max(side, key=side.__getitem__)
            who = _PEOPLE.get(name, name)
            extremes.append(f"{who} {verb} most, {number(side[name])} each a day.")
    return [*found, " ".join(extremes)]


def trust(comparison: Comparison) -> list[str]:
    seeds, scenario = len(comparison.base.outcomes), comparison.base.case.scenario
    return [
        f"Both scenarios ran with the same random numbers on {words.counted(seeds, 'seed')}. Each "
        f"figure is a mean over the last {comparison.last_days} of {scenario.learning.days} days"
        + (", on which nobody experiments. " if scenario.learning.measured_days else ". ")
        + "Brackets hold 95% intervals of the paired difference: they cover chance, not the "
        "assumptions.",
        *_about_the_start(comparison),
        "The mode constants are fitted to the base's stated shares and then held, so shifts "
        "between modes and elasticities are predictions of the assumed utilities. They are not "
        "calibrated to this city.",
        "Welfare is each traveller's utility over their own value of money. It leaves out the cost "
        "of building, of patrolling and of running garages or buses. It also leaves out transit "
        "fares as income, emissions and other uses of the land. Giving up counts as a loss of "
        f"{scenario.utility.give_up_money:,.0f} {_money(comparison)}.",
    ]


def _about_the_start(comparison: Comparison) -> list[str]:
    if not comparison.learned_days:
        return []
    return [
        f"Both scenarios went on from day {comparison.learned_days} of a finished run. So all "
        "seeds have that run's people, and the intervals do not cover the chance in drawing them. "
        "To give each seed its own people, name the run's scenario.toml in place of its folder."
    ]


def what_differs(comparison: Comparison) -> list[str]:
    """The policies and settings that one arm has and the other lacks."""
    before, after = comparison.base.case.scenario.policy, comparison.policy.case.scenario.policy
    currency = comparison.base.case.city.currency
    found = [describe(policy, currency) for policy in after if policy not in before]
    found += [
        f"Only in the base: {describe(policy, currency)}"
        for policy in before
        if policy not in after
    ]
    for key, (old, new) in comparison.changed_keys.items():
        found.append(f"{key}: {new}, and in the base {old}")
    return found + bus_changes(comparison)


def add_sections(comparison: Comparison, page: Page) -> None:
    table = comparison.differences
    page.heading("Differences")
    page.table(
        readable(table[table["group"] == ALL], _money(comparison)).drop(columns="Group"),
        "Policy minus base, for everyone. Differences of percentages are in points.",
    )
    if comparison.draws is not None:
        rows = table[table["group"] == ALL]
        ranges = rows.assign(low=rows["lowest"], high=rows["highest"])
        add_draws(page, comparison.draws, rows, readable(ranges, _money(comparison)))
    page.heading("Who gains and who loses")
    page.figure(
        "differences_by_group",
        group_figure(comparison),
        f"Policy minus base, with 95% intervals. {HOLLOW_DOTS}",
    )
    page.table(
        readable(
            table[(table["group"] != ALL) & ~table["group"].str.startswith(LINE)],
            _money(comparison),
        ),
        "Every measure by group",
        folded=True,
    )
    add_lines(comparison, page)
    page.heading("Where")
    for data in difference_maps(comparison).values():
        page.drawn_map(comparison.base.city, data)


def group_figure(comparison: Comparison) -> Figure:
    """Four measures by income and purpose."""
    table = comparison.differences
    measures = [name for name in _PANELS if (table["measure"] == name).any()]
    groups = [group for group in GROUPS if (table["group"] == group).any()]
    figure, panels = style.new_figure(1, len(measures), height_in=4.2, sharey=True)
    for axes, measure in zip(panels, measures, strict=True):
        rows = table[table["measure"] == measure].set_index("group").reindex(groups)
        rows = rows[["difference", "low", "high"]] * scale_of(measure)
        draw_intervals(axes, rows, "difference", [GROUPS[group] for group in groups])
        label, unit = MEASURES[measure]
        unit = unit.replace("money", _money(comparison))
        style.label(axes, label, unit.replace("share", "percentage points"))
    return figure
