"""The pricing schemes and studies of Zheng and Geroliminis (2016), on any `TwoRegions`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from .model import FamilyRun, Feedback, Measures, Prices, ratio
from .pricing import LEAST_GAP, optimise_prices
from .two_regions import TwoRegions

__all__ = [
    "capacity_grid",
    "compare",
    "curb_cuts",
    "information_lag",
    "oblique_curves",
    "pareto_frontier",
    "schemes",
    "stay_lengths",
    "two_operators",
]

BASE = Prices(0.0, 8.0)
CONSTANT = Prices(0.4, 1.6)
"""The paper's best constant rates."""
MODERATE = 2.0
"""The studies search from rates below this. Total cost has a second minimum, far from the paper's
results, at which the cap on prices empties the centre of cars."""
LANE_KM_PER_SPACE = 0.0006
MAX_ROUNDS = 20

_SIMPLE = {"base": BASE, "constant": CONSTANT, "P2": Feedback()}


def schemes(city: TwoRegions, *, starts: int = 10, seed: int = 0) -> dict[str, FamilyRun]:
    """Run the paper's pricing schemes, and the best constant rates, on a city.

    The optimised schemes are local optima, found from starts with rates below 2 per hour.

    Args:
        city: The city.
        starts: The number of starts of each optimisation.
        seed: The random seed of those starts.

    Returns:
        A run for each scheme, under these names. Rates are in money per hour.

        - `base` has a free curb and a garage rate of 8.
        - `constant` has the paper's rates of 0.4 at the curb and 1.6 in garages.
        - `P2` has the default `Feedback`.
        - `best constant` has the pair of rates that minimises `total_cost_h`.
        - `P1-A` has the schedule that minimises `total_cost_h`.
        - `P1-B` has the schedule that minimises `person_h`.

    Raises:
        DataError: If `starts` is not above zero, if `seed` is negative, or if the city cannot be
            run (see `FamilyModel.run`).
    """
    options = {"starts": starts, "starts_below": MODERATE, "seed": seed}
    return {name: city.run(prices) for name, prices in _SIMPLE.items()} | {
        "best constant": optimise_prices(city, constant=True, **options),
        "P1-A": optimise_prices(city, "total_cost_h", **options),
        "P1-B": optimise_prices(city, "person_h", **options),
    }


def compare(runs: Mapping[str, FamilyRun]) -> pd.DataFrame:
    """Put the measures of several runs in one table, and compare each run with the first.

    Args:
        runs: The runs by name, such as the result of `schemes`. The first is the base.

    Returns:
        A table with a row for each run, indexed by `scheme`. It has a column for each field of
        `Measures` except `social_cost_h`, and three more.

        - `saving` is the person-hours saved, as a share of the base's person-hours.
        - `efficiency` is the person-hours saved for each hour of toll, or NaN without tolls.
        - `peak_outflow_per_h` is the highest flow of cars that park or leave the centre or
          downtown. It is a mean over three minutes, or over one step if that is longer.

    Raises:
        DataError: If a run's step is shorter than three minutes and does not divide them evenly.
        KeyError: If `runs` is empty.
    """
    table = pd.DataFrame([run.measures for run in runs.values()], pd.Index(runs, name="scheme"))
    base_h = table["person_h"].iloc[0]
    saved_h = base_h - table["person_h"]
    return table.drop(columns="social_cost_h").assign(
        saving=saved_h / base_h,
        efficiency=list(map(ratio, saved_h, table["toll_h"])),
        peak_outflow_per_h=[
            run.series(max(180, 3600 * run._step_h))["outflow_per_h"].max() for run in runs.values()
        ],
    )


def pareto_frontier(
    city: TwoRegions,
    weights: Sequence[float] = tuple(np.linspace(1, 0, 11).round(1)),
    *,
    starts: int = 3,
    seed: int = 0,
) -> pd.DataFrame:
    """Trace the trade-off between the travellers' total cost and the garages' revenue.

    For each weight, a schedule of rates is found that minimises
    `weight * total_cost_h - (1 - weight) * garage_toll_h`.

    Args:
        city: The city.
        weights: The weights on total cost, from 0 to 1. By default they fall from 1 to 0 in steps
            of 0.1.
        starts: The number of starts for each weight. One of them is the previous weight's result.
        seed: The random seed of the other starts.

    Returns:
        A table with a row for each point of the frontier, from the lowest total cost up. The
        columns are `weight`, `total_cost_h` and `garage_toll_h`, the last two in hours. A point is
        left out if another is at least as good in both cost and revenue.

    Raises:
        DataError: If `starts` is not above zero, if `seed` is negative, if a weight is not finite,
            or if the city cannot be run (see `FamilyModel.run`).
    """
    rows, start = [], None
    for weight in weights:
        run = optimise_prices(
            city,
            lambda m, weight=weight: weight * m.total_cost_h - (1 - weight) * m.garage_toll_h,
            start=start,
            starts=starts,
            starts_below=MODERATE,
            seed=seed,
        )
        rows.append((weight, run.measures.total_cost_h, run.measures.garage_toll_h))
        start = run.prices
    table = pd.DataFrame(rows, columns=["weight", "total_cost_h", "garage_toll_h"])
    table = table.sort_values(["total_cost_h", "garage_toll_h"], ascending=[True, False])
    best_so_far = table["garage_toll_h"].cummax().shift(fill_value=-np.inf)
    return table[table["garage_toll_h"] > best_so_far].reset_index(drop=True)


def two_operators(city: TwoRegions, start: Prices) -> pd.DataFrame:
    """Let the city set the curb rates and a firm set the garage rates, in turn.

    In each round the city first minimises total cost, but leaves the firm at least 80% of its
    revenue. The firm then maximises its revenue, but raises total cost by at most 20%. The rounds
    end when the results settle, or after 20 rounds.

    Args:
        city: The city.
        start: The rates before the first round, in money per hour. Where needed, they are changed
            so that the curb is at least 0.01 cheaper than the garages.

    Returns:
        A table with a row for the start (round 0) and one for each round. The columns are `round`,
        `total_cost_h` and `garage_toll_h` (both in hours), and `settled`, which marks the round
        that changed both results by at most 1%.

    Raises:
        DataError: If `start` has neither one rate nor one for each price period, or if the city
            cannot be run (see `FamilyModel.run`).
    """
    curb, garage = start.by_period(city.periods).T
    garage = np.maximum(garage, LEAST_GAP)
    run = city.run(Prices(np.minimum(curb, garage - LEAST_GAP), garage))
    rows = [(0, run.measures.total_cost_h, run.measures.garage_toll_h, False)]
    while len(rows) <= MAX_ROUNDS and not rows[-1][-1]:
        run = _firm_moves(city, _city_moves(city, run))
        after = run.measures.total_cost_h, run.measures.garage_toll_h
        rows.append((len(rows), *after, np.allclose(after, rows[-1][1:3], rtol=0.01)))
    return pd.DataFrame(rows, columns=["round", "total_cost_h", "garage_toll_h", "settled"])


def _city_moves(city: TwoRegions, run: FamilyRun) -> FamilyRun:
    revenue_h = run.measures.garage_toll_h

    def firm_keeps_most(measures: Measures) -> float:
        return (measures.garage_toll_h - 0.8 * revenue_h) / max(revenue_h, 1)

    return optimise_prices(
        city, start=run.prices, starts=1, hold="garage", limits=[firm_keeps_most]
    )


def _firm_moves(city: TwoRegions, run: FamilyRun) -> FamilyRun:
    return optimise_prices(
        city,
        lambda measures: -measures.garage_toll_h,
        start=run.prices,
        starts=1,
        hold="curb",
        limits=[lambda measures: 1.2 - measures.total_cost_h / run.measures.total_cost_h],
    )


def information_lag(city: TwoRegions, lag_h: float = 0.1) -> dict[str, FamilyRun]:
    """Run three pricing schemes when people choose their mode by old information.

    Args:
        city: The city.
        lag_h: The age of the speeds, bus loads and cruising time that people know, in hours.

    Returns:
        A run for each of the schemes `base`, `constant` and `P2`, which `schemes` describes.

    Raises:
        DataError: If `lag_h` is not a finite number of zero or more, or if the city cannot be run
            (see `FamilyModel.run`).
    """
    lagged = replace(city, lag_h=lag_h)
    return {name: lagged.run(prices) for name, prices in _SIMPLE.items()}


def oblique_curves(run: FamilyRun, every_s: float = 60.0) -> pd.DataFrame:
    """Count the cars that intend to use the curb, that begin to search and that park there.

    The counts are cumulative. Subtract `background` from each to draw the oblique curves.

    Args:
        run: A run of the family model.
        every_s: The length of an interval, in seconds.

    Returns:
        A table with a row for each interval. `time_s` is the end of the interval, and the other
        columns count the cars up to then.

        - `intending_curb` (the paper's K1) counts those that set out for the curb. It is only a
          guide, because drivers choose again when they arrive.
        - `starting_search` (K2) counts those that began to search.
        - `curb_parking` (K3) counts those that parked at the curb. Its gap to `starting_search` is
          the number of searchers, as long as no search fails.
        - `background` is the count of a steady flow with the same total as `curb_parking`.

    Raises:
        DataError: If `every_s` is not a whole number of the model's steps, from 1 to 2 million.
    """
    series = run.series(every_s)
    horizon_s = 3600 * run._step_h * len(run._after.demand)
    end_s = np.minimum(series["time_s"] + every_s, horizon_s)
    hours = (end_s - series["time_s"]) / 3600
    names = ("intending_curb", "starting_search", "curb_parking")
    counts = {name: (series[f"{name}_per_h"] * hours).cumsum() for name in names}
    background = counts["curb_parking"].iloc[-1] * end_s / horizon_s
    return pd.DataFrame({"time_s": end_s, **counts, "background": background})


def with_supply(city: TwoRegions, curb: float, garage: float) -> TwoRegions:
    """The city with other numbers of spaces. Curb that is given up becomes road."""
    lane_km = city.centre_lane_km + LANE_KM_PER_SPACE * (city.curb_spaces - curb)
    return replace(city, curb_spaces=curb, garage_spaces=garage, centre_lane_km=lane_km)


def capacity_grid(
    city: TwoRegions,
    totals: Sequence[float] = (16_000, 20_000, 24_000, 28_000, 32_000),
    curb_shares: Sequence[float] = (0.2, 0.4, 0.6, 0.8, 0.9),
    reference: tuple[float, float] = (24_000, 0.8),
) -> pd.DataFrame:
    """Run constant prices and feedback for several supplies of curb and garage spaces.

    Each curb space fewer than the city has adds 0.6 m of lane to the centre, and each space more
    takes 0.6 m away.

    Args:
        city: The city.
        totals: The numbers of spaces to try, at the curb and in garages together.
        curb_shares: The shares of those spaces that are at the curb, above 0 and at most 1.
        reference: The total and the curb share with which the others are compared.

    Returns:
        A table with a row for each `scheme` (`constant` or `P2`), total (`spaces`) and
        `curb_share`. Besides those three columns, it has one for each field of `Measures` except
        `social_cost_h`, and these.

        - `relative_person_h` is `person_h` divided by that of the same scheme at `reference`.
        - `peak_curb_price` and `peak_garage_price` are the mean rates in the peak, in money per
          hour.

    Raises:
        DataError: If a total is not above zero, if a curb share is not above 0 and at most 1, if
            the curb would take all the lanes of the centre, or if the city cannot be run (see
            `FamilyModel.run`).
        KeyError: If `totals` or `curb_shares` is empty.
    """

    def run(scheme: str, total: float, share: float) -> FamilyRun:
        return with_supply(city, total * share, total * (1 - share)).run(_SIMPLE[scheme])

    middles_h = (np.arange(city.periods) + 0.5) * city.period_h
    in_peak = np.abs(middles_h - city.hours / 2) <= max(city.peak_h, city.period_h) / 2
    usual_h = {name: run(name, *reference).measures.person_h for name in ("constant", "P2")}
    rows = []
    for scheme, total, share in product(usual_h, totals, curb_shares):
        result = run(scheme, total, share)
        curb, garage = result.prices.by_period(city.periods)[in_peak].mean(0)
        rows.append(
            {"scheme": scheme, "spaces": total, "curb_share": share}
            | result.measures._asdict()
            | {"relative_person_h": result.measures.person_h / usual_h[scheme]}
            | {"peak_curb_price": curb, "peak_garage_price": garage}
        )
    return pd.DataFrame(rows).drop(columns="social_cost_h")


def curb_cuts(
    city: TwoRegions,
    cuts: Sequence[float] = (0.0, 0.05, 0.1, 0.15),
    *,
    curb: float = 19_200,
    garage: float = 4800,
    starts: int = 3,
    seed: int = 0,
) -> pd.DataFrame:
    """Compare three pricing schemes as more and more of the curb spaces are removed.

    The schemes are `base`, `P2` and `P1-A`, which `schemes` describes. `P1-A` is optimised again
    for each cut. Each curb space fewer than the city has adds 0.6 m of lane to the centre.

    Args:
        city: The city.
        cuts: The shares of the curb spaces to remove, each below 1.
        curb: The number of curb spaces before any cut.
        garage: The number of garage spaces.
        starts: The number of starts for each cut. One of them is the previous cut's result.
        seed: The random seed of the other starts.

    Returns:
        A table with a row for each cut and scheme. The columns are `scheme`, those of `compare`,
        and `cut`. Savings are measured against `base` with the same cut.

    Raises:
        DataError: If a cut leaves no curb spaces while `garage` is finite; if a number of spaces is
            negative, or the curb would take all the lanes of the centre; if `starts` is not above
            zero or `seed` is negative; or if `FamilyModel.run` or `compare` refuses the city.
        ValueError: If `cuts` is empty.
    """
    tables, start = [], None
    for cut in cuts:
        smaller = with_supply(city, curb * (1 - cut), garage)
        best = optimise_prices(
            smaller, start=start, starts=starts, starts_below=MODERATE, seed=seed
        )
        runs = {"base": smaller.run(BASE), "P2": smaller.run(Feedback()), "P1-A": best}
        tables.append(compare(runs).reset_index().assign(cut=cut))
        start = best.prices
    return pd.concat(tables, ignore_index=True)


def stay_lengths(city: TwoRegions, stays_min: Sequence[float] = (45, 60, 75)) -> pd.DataFrame:
    """Run the feedback scheme P2 with shorter and longer stays.

    Args:
        city: The city.
        stays_min: The lengths of stay to try, in minutes.

    Returns:
        A table with a row for each length of stay. It has a column for each field of `Measures`
        except `social_cost_h`, and the column `stay_min`.

    Raises:
        DataError: If a stay is not above zero, or is longer than 1,000 hours.
        KeyError: If `stays_min` is empty.
    """
    runs = [replace(city, stay_h=minutes / 60).run(Feedback()) for minutes in stays_min]
    table = pd.DataFrame([run.measures for run in runs]).drop(columns="social_cost_h")
    return table.assign(stay_min=stays_min)
