"""The report of `curbwise run`."""

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ... import measures
from ...config.scenario import Scenario
from ...coupling.assess import Assessment
from ...policy.words import describe
from ...pricing.results import add_prices
from ...report.day_map import day_map
from ...report.page import Page
from ...report.words import PURPOSES, SOURCES, counted, duration, percent
from .buses import add_buses
from .evidence import add_evidence
from .figures import day_figure, learning_figure, shares_figure
from .findings import trust_of

_TOP_STREETS = 12


def run_page(
    model: ParkingModel,
    scenario: Scenario,
    sections: Page,
    found: Assessment,
    findings: list[str],
    warnings: list[str],
) -> Page:
    """The whole report, given its `own_sections`."""
    city, figures = model.city, measures.headline(model)
    page = Page(
        f"Parking in {city.name}",
        f"{counted(int(figures['drivers']), 'traveller')} on {city.street_km:,.1f} km of street, "
        f"over {counted(model.day, 'day')}. Seed {scenario.seed}.",
        findings=findings,
        figures=_headline(figures),
        trust=[*trust_of(model), *found.trust],
        warnings=warnings,
    )
    page.extend(sections)
    found.add_to(page)
    _add_inputs(page, model)
    return page


def own_sections(model: ParkingModel, scenario: Scenario) -> Page:
    """The sections on the run itself, which can be drawn while the extra days are driven."""
    page, city = Page(""), model.city
    if scenario.policy:
        page.heading("Policies")
        page.bullets(describe(policy, city.currency) for policy in scenario.policy)
    page.heading("The day on the map")
    page.day_map(model.city, *day_map(model))
    _add_search(page, model)
    _add_streets(page, model)
    add_buses(page, model)
    add_prices(page, model)
    _add_learning(page, model.days())
    return page


def _headline(figures: dict[str, float]) -> dict[str, str]:
    shown = {
        "curb spaces": ("curb_spaces", "{:,}".format),
        "off-street spaces": ("offstreet_spaces", "{:,}".format),
        "of the curb taken at the peak": ("peak_curb_occupancy", percent),
        "of arrivals searched": ("searching_share", percent),
        "mean search, of all arrivals": ("mean_search_s", duration),
        "mean walk": ("mean_walk_m", "{:,.0f} m".format),
    }
    return {
        label: write(figures[key])
        for label, (key, write) in shown.items()
        if np.isfinite(figures[key])
    }


def _add_search(page: Page, model: ParkingModel) -> None:
    day = measures.last_day(model)
    page.heading("Occupancy and search")
    page.figure(
        "day",
        day_figure(model.city, day.traffic, day.occupancy, day.trips),
        "The last day. A search starts when a car reaches its first goal without parking, and "
        "includes any wait at a garage and the search inside a crowded one. "
        "Curb occupancy counts the spaces then open to parking.",
    )
    trips = measures.arrivals(day.trips)
    parked = trips["outcome"] == "parked"
    fee = f"Mean fee ({model.city.currency})".removesuffix(" ()")
    means = {
        "Searched": trips["search_s"] > 0,
        "Mean search (s)": trips["search_s"],
        "At the curb": parked & (trips["kind"] == "curb"),
        "Off the street": parked & (trips["kind"] != "curb"),
        "At forbidden curb": (trips["outcome"] == "illegal") & ~trips["in_lane"],
        "Double-parked": trips["in_lane"],
        "Gave up": trips["outcome"] == "gave_up",
        "Mean walk (m)": trips["walk_m"].where(parked),
        fee: trips["fee"].where(parked),
    }
    groups = pd.DataFrame(means).groupby(trips["purpose"].astype(str))
    table = groups.mean().assign(Arrivals=groups.size())[["Arrivals", *means]]
    table = table.sort_values("Arrivals", ascending=False).rename(index=PURPOSES)
    formats = dict.fromkeys(means, ".0%") | {"Gave up": ".1%", fee: ",.2f"}
    formats |= {"Mean search (s)": ".0f", "Mean walk (m)": ".0f"}
    page.table(
        table.rename_axis("Who").reset_index(), "Arrivals by car on the last day.", formats=formats
    )
    add_evidence(page, model)


def _add_streets(page: Page, model: ParkingModel) -> None:
    city, day = model.city, measures.last_day(model)
    totals = measures.by_use_and_street(day.trips, city)
    page.heading("Delay and double parking")
    page.text(
        "Three uses compete for the curb. A vehicle that finds no space searches, stops where "
        "parking is forbidden, or double-parks in the lane and slows the traffic behind it."
    )
    by_use = totals.groupby("use", as_index=False).sum(numeric_only=True)
    _add_totals(page, by_use, "By use, over the last day.")

    lost_s = measures.link_delay_s(day.link_speeds, city).sum(axis=0)
    streets = totals.groupby("street").sum(numeric_only=True)
    stops = totals.pivot(index="street", columns="use", values="double_parked").fillna(0)
    table = pd.DataFrame(
        {
            "Arrivals": streets["arrivals"],
            "Search (h)": streets["search_s"] / 3600,
            **{f"Double-parked: {use}": stops[use] for use in stops if stops[use].any()},
            "Lane blocked (h)": streets["double_parked_s"] / 3600,
            "Traffic delay (h)": pd.Series(lost_s).groupby(measures.street_names(city)).sum()
            / 3600,
        },
        index=streets.index,
    )
    worst = (table["Search (h)"] + table["Lane blocked (h)"]).nlargest(_TOP_STREETS).index
    page.table(
        table.loc[worst].rename_axis("Street").reset_index(),
        "The streets with the most hours of search and double parking. Search is counted on the "
        "destination's street, and double parking where the vehicle stood. Traffic delay is all "
        "vehicles' time beyond that at the speed limit, whatever the cause, signals included.",
        formats={column: ",.1f" if "(h)" in column else ",.0f" for column in table},
    )
    _add_totals(page, totals, "Every street and use", folded=True)


def _add_totals(page: Page, totals: pd.DataFrame, caption: str, *, folded: bool = False) -> None:
    arrivals = totals["arrivals"].where(totals["arrivals"] > 0)
    figures = {
        "Arrivals": (totals["arrivals"], ",d"),
        "Searched": (totals["searched"] / arrivals, ".0%"),
        "Mean search (s)": (totals["search_s"] / arrivals, ".0f"),
        "Search (h)": (totals["search_s"] / 3600, ",.1f"),
        "Double-parked": (totals["double_parked"], ",d"),
        "Lane blocked (h)": (totals["double_parked_s"] / 3600, ",.1f"),
        "Gave up": (totals["gave_up"], ",d"),
    }
    table = totals.filter(["street", "use"]).rename(columns=str.capitalize)
    table = table.assign(**{name: values for name, (values, _) in figures.items()})
    formats = {name: spec for name, (_, spec) in figures.items()}
    page.table(table, caption, formats=formats, folded=folded)


def _add_learning(page: Page, days: pd.DataFrame) -> None:
    page.heading("Learning")
    page.text(
        "Each driver scores the search strategies that it has tried, mostly uses its best, and now "
        "and then tries another. Some also try another route, time, place or mode. The run has "
        "settled when these curves are level. On the shaded measurement days nobody experiments."
    )
    page.figure(
        "learning",
        learning_figure(days),
        "Regret is what a sample of drivers would gain by their best other strategy while everyone "
        "else stays put.",
    )
    page.figure("shares", shares_figure(days), "What the drivers chose, day by day.")


def _add_inputs(page: Page, model: ParkingModel) -> None:
    city = model.city
    page.assumptions(city.assumptions, model.assumptions())
    page.text("Every setting is in scenario.toml.")
    spaces = city.facilities.groupby(["source", "kind"])["capacity"].sum().unstack(fill_value=0)
    spaces = spaces.rename(index=SOURCES, columns=str.capitalize)
    page.table(spaces.rename_axis("Source").reset_index(), "Spaces, by where their number is from.")
    if city.notes:
        page.text("In reading the map and the inventory:")
        page.bullets(city.notes)
