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
    """Base, the paper's constant rates, feedback (P2), the best constant, P1-A and P1-B."""
    options = {"starts": starts, "starts_below": MODERATE, "seed": seed}
    return {name: city.run(prices) for name, prices in _SIMPLE.items()} | {
        "best constant": optimise_prices(city, constant=True, **options),
        "P1-A": optimise_prices(city, "total_cost_h", **options),
        "P1-B": optimise_prices(city, "person_h", **options),
    }


def compare(runs: Mapping[str, FamilyRun]) -> pd.DataFrame:
    """Each run's measures, with its `saving` and toll `efficiency` against the first run."""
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
    """Total cost against garage revenue, for each weight on the cost, less dominated points."""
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
    """Alternate best responses of the city, at the curb, and of a firm that runs the garages.

    Returns:
        A row for the start, with its curb rates lowered to the garage's, and one for each round.
        `settled` marks the round that changed both operators' results by under 1%.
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
    """Base, constant and P2 when people choose a mode by old news."""
    lagged = replace(city, lag_h=lag_h)
    return {name: lagged.run(prices) for name, prices in _SIMPLE.items()}


def oblique_curves(run: FamilyRun, every_s: float = 60.0) -> pd.DataFrame:
    """Cumulative counts of cars, and the steady flow `background` to subtract from each.

    `intending_curb` (K1) is only indicative, since drivers choose afresh on site. The gap from
    `starting_search` (K2) to `curb_parking` (K3) is the number of searchers.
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
    """Constant prices and P2 over total spaces and the curb's share of them."""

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
    """Base, P2 and a re-optimised P1-A as shares of the curb are removed."""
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
    """P2 with shorter and longer stays."""
    runs = [replace(city, stay_h=minutes / 60).run(Feedback()) for minutes in stays_min]
    table = pd.DataFrame([run.measures for run in runs]).drop(columns="social_cost_h")
    return table.assign(stay_min=stays_min)
