"""The study's findings, figures and page."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .....aggregate import style
from .....aggregate.curb import Gamma, allocate, detroit
from .....aggregate.curb.cases import ASSUMED_ARRIVALS, ASSUMED_STAYS
from .....aggregate.curb.records import USES
from ....report.page import Page
from . import instances, published
from .comparison import MEAN_DELAYS, measures

_USE_NAMES = {"parking": "Parking", "pickup": "Pick-up", "loading": "Loading"}
_SOURCES = {"published": "Published", "assumed": "Assumed inputs", "fitted": "Fitted inputs"}
_DELAY_NAMES = {
    "nonsearch_delay_min": "Delay outside search",
    "parking_search_min": "Search for parking",
    "pickup_search_min": "Search for a pick-up bay",
    "loading_search_min": "Search for a loading bay",
}
_MEASURE_NAMES = {
    **{measure: f"{name} (min)" for measure, name in _DELAY_NAMES.items()},
    "summed_delay_min": "Summed delay (min)",
    "summed_delay_change_pct": "Summed delay against the fixed split (%)",
    "least_summed_delay_min": "Least summed delay (min)",
    "greatest_summed_delay_min": "Greatest summed delay (min)",
    **{f"{use}_search_km": f"{name} search (km)" for use, name in _USE_NAMES.items()},
    "profit_over_solver_pct": "Profit over the solver's (%)",
    "profit_over_static_pct": "Profit over the static plan's (%)",
}
_TRUST = [
    "The paper does not give its stays, arrival times, step or number of periods, so its figures "
    "cannot be reproduced exactly. The assumed inputs are plausible values, chosen from eight "
    "trials to give congestion of the paper's order; they were not fitted.",
    "The fitted inputs are four values tuned to the paper's four delays under the fixed split, so "
    "that match is no evidence. Every other figure is a prediction.",
    "The summed delay is the paper's measure. It adds four averages, and no driver meets it. One "
    "of them, the delay outside search, charges those who give up for the rest of the morning.",
]


def findings(runs: pd.DataFrame) -> list[str]:
    """The main results, in plain sentences."""
    assumed, fitted = measures(runs, "assumed"), measures(runs, "fitted")
    static, count = assumed.loc["static heuristic"], assumed.loc["fixed", "instances"]
    locked = assumed.loc["fixed", "gridlocked_instances"]
    still_locked = measures(runs, "giving up").loc["fixed", "gridlocked_instances"]

    def beside(policy: str, measure: str) -> str:
        return (
            f"{assumed.loc[policy, measure]:+.1f}% (published "
            f"{published.LARGE[policy, measure]:+.3g}%, fitted inputs "
            f"{fitted.loc[policy, measure]:+.1f}%)"
        )

    return [
        f"An optimised static plan earns more than the fixed 70/20/10 split in "
        f"{static['instances_above_fixed']:.0f} of {count} instances. It changes the summed delay "
        f"by {beside('static heuristic', 'summed_delay_change_pct')}.",
        "Reallocating every hour changes the profit of a static plan by "
        f"{beside('dynamic solver', 'profit_over_static_pct')} with the solver, and by "
        f"{beside('dynamic heuristic', 'profit_over_static_pct')} with the heuristic.",
        f"The static heuristic ends {static['gap_to_optimum_pct']:.2f}% from the exact optimum, on "
        f"average over the {static['enumerated']:.0f} instances that were enumerated.",
        f"Under the fixed split {locked} of {count} instances end in gridlock, which the paper "
        f"does not report. If searchers give up at the cruising limit, {still_locked} do.",
    ]


def page(runs: pd.DataFrame, results: pd.DataFrame, claims: pd.DataFrame) -> Page:
    """The report."""
    report = Page(
        "Sharing the curb in downtown Detroit",
        "Yu and Bayram (2021): published and computed results",
        findings=findings(runs),
        trust=_TRUST,
    )
    beside = _side_by_side(results)
    report.heading("Which findings hold")
    report.table(
        claims.rename(columns={"claim": "The paper finds", **_SOURCES}),
        "Whether the mean over the instances goes the same way. The sizes follow.",
    )
    report.heading("Published and computed")
    report.figure(
        "delays",
        _delay_figure(beside),
        "Means over the instances. Hatched bars were fitted to the published ones. Local search "
        "is not in the paper, and is run under the assumed inputs only.",
    )
    report.table(
        _published_table(beside),
        "The published search distances for pick-ups and loading cannot be met: with the "
        "published search times, they imply speeds above the free-flow speed.",
        formats=dict.fromkeys(_SOURCES.values(), ".2f"),
    )
    report.heading("Methods")
    _add_methods(report, runs)
    report.heading("Gridlock")
    _add_gridlock(report, runs)
    report.heading("One instance")
    report.figure(
        "base_instance",
        _base_figure(),
        "Assumed inputs with 4,500 vehicles, 60% through traffic, demand split 70/20/10, 30 km/h "
        "and a cruising limit of 10 minutes. Dotted lines are the spaces allotted.",
    )
    report.heading("Inputs")
    _add_inputs(report)
    return report


def _side_by_side(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each policy and measure, and a column for each of `_SOURCES`."""
    indexed = results.set_index(["policy", "measure"])
    assumed, fitted = (indexed[indexed["inputs"] == inputs] for inputs in ("assumed", "fitted"))
    return assumed[["published"]].assign(
        assumed=assumed["computed"], fitted=fitted["computed"], standing=fitted["standing"]
    )


def _published_table(beside: pd.DataFrame) -> pd.DataFrame:
    table = beside.dropna(subset="published").reset_index()
    table["policy"] = table["policy"].str.capitalize()
    table["measure"] = table["measure"].map(_MEASURE_NAMES)
    names = {"policy": "Policy", "measure": "Measure", "standing": "With fitted inputs, it is"}
    return table.rename(columns=names | _SOURCES)


def _delay_figure(beside: pd.DataFrame) -> Figure:
    figure, panels = style.new_figure(2, 2, sharex=True, sharey=True)
    for axes, measure in zip(panels, MEAN_DELAYS, strict=True):
        table = beside.xs(measure, level="measure")
        rows = np.arange(len(table))
        colours = (style.GREY, style.BLUE, style.ORANGE)
        for offset, (source, name), colour in zip(
            (-1, 0, 1), _SOURCES.items(), colours, strict=True
        ):
            axes.barh(rows + 0.27 * offset, table[source], 0.25, color=colour, label=name)
        tuned = (table["standing"] == "fitted").to_numpy()
        axes.barh(rows[tuned] + 0.27, table["fitted"][tuned], 0.25, fill=False, hatch="////", lw=0)
        axes.set_yticks(rows, table.index.str.capitalize())
        axes.grid(False, axis="y")
        style.label(axes, _DELAY_NAMES[measure], "Minutes a vehicle" if axes in panels[2:] else "")
    panels[0].invert_yaxis()
    style.shared_legend(figure)
    return figure


def _add_methods(report: Page, runs: pd.DataFrame) -> None:
    assumed, small = measures(runs, "assumed"), measures(runs, "small")
    cpu_s = runs[runs["inputs"] == "assumed"].groupby("policy")["cpu_s"].median()
    table = pd.DataFrame(
        {
            "Mean profit ($)": assumed["profit"],
            "Over static (%)": assumed["profit_over_static_pct"],
            "Gap to optimum (%)": assumed["gap_to_optimum_pct"],
            "Delay a curb user (min)": assumed["mean_delay_min"],
            "Median time (ms)": 1000 * cpu_s,
            "Published time (min)": pd.Series(published.RUN_TIME_MIN),
        },
        index=assumed.index,
    )
    report.table(
        table.rename(index=str.capitalize).rename_axis("Policy").reset_index(),
        "Under the assumed inputs. Profit is parking fees less the cost of delay.",
        formats={"Over static (%)": "+.1f", "Gap to optimum (%)": ".3f"},
    )
    heuristic = small.loc["static heuristic"]
    report.text(
        f"In the paper's small district the heuristic ends {heuristic['gap_to_optimum_pct']:.2f}% "
        f"from the optimum (published {published.SMALL['static heuristic', 'gap_to_optimum_pct']}"
        f"%). Its plan ends in gridlock in {heuristic['gridlocked_instances']:.0f} of those "
        f"{heuristic['instances']:.0f} instances."
    )


def _add_gridlock(report: Page, runs: pd.DataFrame) -> None:
    report.text(
        "In the published equations a searcher never gives up, and at the jam density nobody can "
        "reach a space or an exit, so a jam never clears. The delays of such an instance depend "
        "mostly on how much of the morning is left."
    )
    searchers = {"assumed": "Search for ever", "giving up": "Give up at the cruising limit"}
    rows = [
        {
            "Searchers": behaviour,
            "Policy": policy.capitalize(),
            "Instances in gridlock": int(figures["gridlocked_instances"]),
            "Curb users who give up": figures["gave_up_share"],
            "Search for parking (min)": figures["parking_search_min"],
        }
        for inputs, behaviour in searchers.items()
        for policy, figures in measures(runs, inputs).loc[["fixed", "static heuristic"]].iterrows()
    ]
    report.table(
        pd.DataFrame(rows),
        "Under the assumed inputs. In both versions, a driver who has not begun to search by the "
        "cruising limit gives up.",
        formats={"Curb users who give up": ".0%"},
    )


def _base_figure() -> Figure:
    model = detroit()
    plans = {
        "Fixed split": (allocate(model, "fixed"), style.ORANGE),
        "Dynamic local search": (
            allocate(model, "local_search", epochs=instances.EPOCHS),
            style.BLUE,
        ),
    }
    figure, panels = style.new_figure(2, len(USES), height_in=5.2, sharex=True)
    for column, use in enumerate(USES):
        above, below = panels[column], panels[column + len(USES)]
        for name, (run, colour) in plans.items():
            series = run.series
            hour = 6 + series["time_min"] / 60
            above.plot(hour, series[f"parked_{use}"], color=colour, label=name)
            above.plot(hour, series[f"spaces_{use}"], ":", color=colour, drawstyle="steps-post")
            below.plot(hour, series[f"searching_{use}"], color=colour)
        style.label(above, _USE_NAMES[use], y="" if column else "Vehicles stopped")
        style.label(below, x="Time of day", y="" if column else "Vehicles searching")
        style.clock_axis(below)
    style.shared_legend(figure)
    return figure


def _add_inputs(report: Page) -> None:
    def gamma(distribution: Gamma) -> str:
        return f"mean {distribution.mean_min:g} min, shape {distribution.shape:g}"

    rows = [
        (f"{name} stay", gamma(ASSUMED_STAYS[use]), gamma(instances.FITTED_STAYS[use]))
        for use, name in _USE_NAMES.items()
    ]
    rows.append(("Arrival after 06:00", gamma(ASSUMED_ARRIVALS), gamma(instances.FITTED_ARRIVALS)))
    report.table(
        pd.DataFrame(rows, columns=["Gamma distribution", "Assumed inputs", "Fitted inputs"]),
        "What the paper does not give. The fitted pick-ups outlast deliveries, against its text.",
    )
    model, small = detroit(), instances.SMALL_DISTRICT
    report.facts(
        {
            "Road (published)": f"{model.length_km} km",
            "Curb spaces (published)": model.spaces,
            "Critical and jam density (published)": (
                f"{model.critical_density:g} and {model.jam_density:g} vehicles a lane-km"
            ),
            "Fee and cost of delay (published)": (
                f"${model.fee_per_min} and ${model.delay_cost_per_min} a minute"
            ),
            "Step (assumed)": f"{model.step_min:g} min",
            "Periods of a dynamic plan (assumed)": instances.EPOCHS,
            "Streets at 06:00 (assumed)": "empty",
            "Small district (assumed)": (
                f"{small['spaces']} spaces; arrivals of {gamma(small['arrivals'])}"
            ),
        }
    )
