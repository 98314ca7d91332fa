"""A tournament's findings and its page."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....agents.settings import UtilitySettings
from ....aggregate import style
from ...intervals import HOLLOW_DOTS, draw_intervals, moves, number, span
from ...report import words
from ...report.page import Page
from .rounds import Terms
from .scoring import NEARBY_M

_GAIN = "Gain, utility a trip"
_MOST_IN_WORDS = 3
_MANY_GIVING_UP = 0.05


def _titles(terms: Terms) -> dict[str, str]:
    return {
        "few": f"{terms.share:.0%} adopt it",
        "all": "All adopt it",
        "learn": "All may learn it",
    }


def _part(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A column with its own interval as `low` and `high`."""
    return rows.assign(low=rows[f"{column}_low"], high=rows[f"{column}_high"])


def _interval(row: pd.Series, column: str) -> pd.Series:
    return row[[column, f"{column}_low", f"{column}_high"]].set_axis(["mean", "low", "high"])


def _when(way: str, terms: Terms) -> str:
    return f"when {_titles(terms)[way].lower()}"


def findings(ranking: pd.DataFrame, own: list[str], informed: list[str], terms: Terms) -> list[str]:
    """For each way the winner, and then how the best of the user's own rules did."""
    # A rule that is shown vacancies is a bound, unless it is the user's.
    bounds = set(informed) - set(own)
    found = [_winner(ranking[ranking["way"] == way], way, bounds, terms) for way in terms.ways]
    yours = ranking[ranking["strategy"].isin(own)]
    for name in yours["strategy"].unique()[:_MOST_IN_WORDS]:
        found.append(_standing(yours[yours["strategy"] == name], ranking, terms))
    return found


def _winner(rows: pd.DataFrame, way: str, bounds: set[str], terms: Terms) -> str:
    fair = rows[~rows["strategy"].isin(bounds)]
    fair = fair if len(fair) else rows
    best, blind = fair.iloc[0], " without live vacancies" if len(fair) < len(rows) else ""
    if best["gain"] == 0:
        return f"{_when(way, terms).capitalize()}, no rule{blind} adds to what drivers had learned."
    caveat = ", but not clearly" if len(fair) > 1 and not best["lead_low"] > 0 else ""
    return (
        f"{_when(way, terms).capitalize()}, the best rule{blind} is {best['strategy']}{caveat}. "
        "Against what drivers had learned, the utility of a trip "
        f"{moves(_interval(best, 'gain'), 'mean')}."
    )


def _standing(rows: pd.DataFrame, ranking: pd.DataFrame, terms: Terms) -> str:
    """One rule's place in each way, and where others pay for it."""
    places = [
        f"{row.rank} {_when(row.way, terms)} (a gain of {number(row.gain, signed=True)}"
        + (f", used on {words.percent(row.uptake)} of trips)" if row.way == "learn" else ")")
        for row in rows.itertuples()
    ]
    harmful = [_when(way, terms) for way in rows["way"][rows["others_cost_low"] > 0]]
    harm = words.listed(harmful) if len(harmful) < len(rows) else "in each case"
    return (
        f"Of {ranking['strategy'].nunique()} rules, {rows['strategy'].iloc[0]} ranks "
        f"{words.listed(places)}. "
        + (f"Other drivers clearly lose {harm}." if harmful else "No clear loss falls on others.")
    )


def warnings(ranking: pd.DataFrame, seeds: int, of_warm_up: list[str]) -> list[str]:
    found = ["One seed gives no interval. Raise --seeds."] if seeds < 2 else []
    worst = ranking.groupby("strategy", sort=False)["gave_up_share"].max()
    if len(failing := worst[worst > _MANY_GIVING_UP]):
        listed = words.listed([f"{name} ({share:.0%})" for name, share in failing.items()])
        found.append(f"Many trips are given up under {listed}: the cost of that shapes the score.")
    return found + [f"With no new rule: {text}" for text in of_warm_up]


def trust(terms: Terms, seeds: int, informed: list[str], utility: UtilitySettings) -> list[str]:
    scored = len(terms.scored_days(terms.ways[0]))
    counted, days = words.counted(seeds, "seed"), terms.warm_up_days
    start = f"On each of {counted}, drivers learn for {days} days."
    if terms.from_a_run:
        start = f"Drivers have learned in a run of {days} days, whose people all {counted} share."
    found = [
        f"{start} Each rule then goes on from that state with the same random numbers: "
        f"{terms.trial_days} days when adopted, {terms.learning_days} when learned. The last "
        f"{scored} are scored, and on those nobody explores. Every rule starts with no memories, "
        "also one that drivers already use. Modes, times, places and stays are held fixed.",
        "A gain is paired: the same trips on the same days, less their utility under the "
        "strategies that their drivers had learned. For scale, a minute of search costs "
        f"about {utility.search_per_min:.2g}. Brackets hold 95% intervals over seeds, each "
        "taken alone.",
        "The rules are used by drivers with no space, permit or badge, at home, at work and for "
        "shopping and leisure. The utilities are assumptions, and other ones may rank differently.",
    ]
    if informed:
        found.append(f"Live vacancies are shown to {words.listed(informed)}, and to no other rule.")
    return found


def ranking_figure(ranking: pd.DataFrame, column: str, x: str, terms: Terms) -> Figure:
    """One figure of each rule, in a panel for each way. Rules are in the first way's order."""
    order = ranking["strategy"].unique().tolist()
    height_in = 1.3 + 0.28 * len(order)
    figure, panels = style.new_figure(1, len(terms.ways), height_in=height_in, sharey=True)
    for axes, way in zip(panels, terms.ways, strict=True):
        rows = ranking[ranking["way"] == way].set_index("strategy").reindex(order)
        draw_intervals(axes, _part(rows, column), column, order)
        style.label(axes, _titles(terms)[way], x)
    return figure


def group_figure(groups: pd.DataFrame, order: list[str]) -> Figure:
    """Each rule's gain in each group of one way, as a coloured table."""
    columns = groups["group"].unique().tolist()
    gain, low, high = (
        groups.pivot(index="strategy", columns="group", values=name).loc[order, columns].to_numpy()
        for name in ("gain", "gain_low", "gain_high")
    )
    # One disastrous rule must not wash out the colours of the rest.
    reach = float(np.nanquantile(np.abs(gain), 0.85)) or 1.0
    figure, (axes,) = style.new_figure(height_in=1.5 + 0.3 * len(order))
    axes.imshow(-gain, style.DIVERGING, vmin=-1.6 * reach, vmax=1.6 * reach, aspect="auto")
    for (row, column), value in np.ndenumerate(gain):
        clear = low[row, column] > 0 or high[row, column] < 0
        colour = "white" if abs(value) > 0.9 * reach else style.INK
        text = {"weight": "bold" if clear else "normal", "color": colour, "size": 8}
        axes.text(column, row, f"{round(value, 2) + 0:+.2f}", ha="center", va="center", **text)
    labels = [name.replace("group: ", "").replace(": ", "\n") for name in columns]
    axes.set_xticks(range(len(columns)), labels)
    axes.set_yticks(range(len(order)), order, parse_math=False)
    axes.tick_params(axis="x", labelsize=7.5)
    axes.grid(visible=False)
    return figure


def _cell(row: pd.Series) -> str:
    """A mean above its interval."""
    return f"{number(row['mean'], signed=True)}\n({span(row)})" if pd.notna(row["mean"]) else ""


def _readable(rows: pd.DataFrame, way: str) -> pd.DataFrame:
    def in_words(column: str) -> list[str]:
        return [_cell(_interval(row, column)) for _, row in rows.iterrows()]

    table = {
        "Rank": rows["rank"],
        "Rule": rows["strategy"],
        "Mean utility": rows["mean_utility"],
        "Gain": in_words("gain"),
        "Clear of the next": (rows["lead_low"] > 0).where(rows["lead_low"].notna()),
        "Cost to others": in_words("others_cost"),
        "Search (s)": rows["search_s"],
        "Walk (m)": rows["walk_m"],
        "Paid": rows["fee"],
        "Gave up": rows["gave_up_share"],
    }
    return pd.DataFrame(table | ({"Use": rows["uptake"]} if way == "learn" else {}))


def add_sections(
    page: Page, ranking: pd.DataFrame, groups: pd.DataFrame, terms: Terms, currency: str
) -> None:
    page.heading("Ranking")
    page.figure(
        "ranking",
        ranking_figure(ranking, "gain", _GAIN, terms),
        "What those who may use a rule gain on the strategies that they had learned, with 95% "
        f"intervals. {HOLLOW_DOTS}",
    )
    formats = {"Gave up": ".1%", "Use": ".0%", "Mean utility": ".3f", "Search (s)": ".0f"}
    for way in terms.ways:
        rows = _readable(ranking[ranking["way"] == way], way)
        paid = f"Paid ({currency})" if currency else "Paid"
        rows = rows.rename(columns={"Paid": paid})
        page.table(rows, _titles(terms)[way], formats=formats | {paid: ",.2f"})
    page.heading("The cost to everyone else")
    page.figure(
        "cost_to_others",
        ranking_figure(ranking, "others_cost", "Cost to others, utility a trip", terms),
        "The utility lost by all other drivers together, for each trip that may use the rule. "
        "Take it from the gain for the effect on the whole.",
    )
    page.heading("By occupancy and driver group")
    page.text(
        f"Occupancy is that of the curb within {NEARBY_M:g} m of the destination when the trip "
        "sets off, on the same day with no new rule."
    )
    for way in terms.ways:
        order = ranking["strategy"][ranking["way"] == way].tolist()
        figure = group_figure(groups[groups["way"] == way], order)
        style.label(figure.axes[0], f"{_titles(terms)[way]}: gain in utility a trip")
        caption = "Blue gains and red loses. A bold figure's 95% interval leaves out zero."
        page.figure(f"groups_{way}", figure, caption)
