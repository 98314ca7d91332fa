"""The case study of Zheng and Geroliminis (2016), published beside computed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ....aggregate.family import FamilyRun, TwoRegions, figures, optimise_prices, studies
from ...progress import conclude, progress
from ...report.page import Page
from ...storage.folder import Output, write_csv, write_summary

FITTED, PREDICTED = "fitted", "predicted"
Row = tuple[str, str, float, float, str]

_MEASURES = {
    "person_h": ("person-hours", 1),
    "saving": ("saving (%)", 100),
    "toll_h": ("toll (h)", 1),
    "efficiency": ("toll efficiency (%)", 100),
    "cruising_min": ("cruising (min)", 1),
}
_PUBLISHED = {
    "base": (45_337, None, 4660, None, 3.7),
    "constant": (44_126, 2.7, 2641, 45.8, 1.9),
    "P2": (39_393, 13.0, 7207, 82.5, 1.4),
    "P1-A": (38_347, 15.4, 5857, 119.5, 1.2),
    "P1-B": (38_245, 15.6, 9800, 72.4, 1.1),
}
_CAPPED = {"P1-A": "total_cost_h", "P1-B": "person_h"}
_HINDSIGHT_CAP = 3.0
_STAGES = 6


@dataclass(frozen=True)
class _Results:
    runs: dict[str, FamilyRun]
    lagged: dict[str, FamilyRun]
    frontier: pd.DataFrame
    competitions: dict[str, pd.DataFrame]
    capacity: pd.DataFrame
    cuts: pd.DataFrame
    stays: pd.DataFrame


def reproduce(
    out: str | Path | None = None, *, overwrite: bool = False, quiet: bool = False, seed: int = 0
) -> pd.DataFrame:
    """Run every scheme and study, write the report, and return the table of `results.csv`."""
    city = TwoRegions()
    output = Output(out, "reproduce", name="zheng-geroliminis", overwrite=overwrite)
    with output as folder:
        with progress("Optimising prices", _STAGES, quiet=quiet) as advance:
            results = _compute(city, seed, advance)
        schemes = studies.compare(results.runs)
        table = pd.DataFrame(
            [*_scheme_rows(schemes), *_other_rows(results, schemes)],
            columns=["case", "measure", "published", "computed", "standing"],
        )
        findings = _findings(table, schemes)
        write_csv(table, folder / "results.csv")
        write_csv(schemes.reset_index(), folder / "schemes.csv")
        _report(city, results, table, findings).save(folder)
        summary = {"study": "zheng-geroliminis", "seed": seed, "findings": findings}
        write_summary(folder, "reproduce", summary | {"results": table})
    conclude(findings, output.path, quiet=quiet)
    return table


def _compute(city: TwoRegions, seed: int, advance: Callable[[], None]) -> _Results:
    runs = studies.schemes(city, seed=seed)
    advance()
    for name, objective in _CAPPED.items():
        runs[f"{name}, capped at 3"] = optimise_prices(
            city, objective, highest=_HINDSIGHT_CAP, starts=3, seed=seed
        )
    advance()
    runs["P1-A, price expected on arrival"] = optimise_prices(
        replace(city, expects_arrival_price=True),
        starts=3,
        starts_below=studies.MODERATE,
        seed=seed,
    )
    runs["best constant, any rates"] = optimise_prices(city, constant=True)
    priced_out = runs["best constant, any rates"].prices
    runs["P1-A, any rates"] = optimise_prices(city, start=priced_out, seed=seed)
    advance()
    frontier = studies.pareto_frontier(city, seed=seed)
    advance()
    competitions = {
        name: studies.two_operators(city, runs[name].prices) for name in ("P1-A", "P1-B", "P2")
    }
    advance()
    cuts = studies.curb_cuts(city, seed=seed)
    advance()
    return _Results(
        runs=runs,
        lagged=studies.information_lag(city),
        frontier=frontier,
        competitions=competitions,
        capacity=studies.capacity_grid(city),
        cuts=cuts,
        stays=studies.stay_lengths(city),
    )


def _scheme_rows(schemes: pd.DataFrame) -> Iterator[Row]:
    """The paper's main table. A figure is fitted if any parameter was chosen with it in view."""
    cases = {name: name for name in _PUBLISHED} | {f"{n}, capped at 3": n for n in _CAPPED}
    for case, name in cases.items():
        for (column, (text, scale)), value in zip(_MEASURES.items(), _PUBLISHED[name], strict=True):
            predicted = case in _CAPPED or (case == "P2" and column in ("toll_h", "efficiency"))
            if value is not None:
                computed = scale * schemes.loc[case, column]
                yield case, text, value, computed, PREDICTED if predicted else FITTED


def _other_rows(results: _Results, schemes: pd.DataFrame) -> Iterator[Row]:
    curb, garage = results.runs["best constant"].prices.by_period(16)[0]
    outflow = schemes["peak_outflow_per_h"] / 20
    lagged = 100 * studies.compare(results.lagged)["efficiency"]
    smaller = results.capacity.query("spaces == 20_000 and curb_share == 0.6").set_index("scheme")
    change = 100 * (smaller["relative_person_h"] - 1)
    stays, rounds = results.stays, results.competitions["P1-A"]["round"].max()
    spread = 100 * (stays["person_h"] / stays["person_h"][1] - 1).abs().max()

    yield "constant", "peak of moving cars", 9000, schemes.loc["constant", "peak_cars"], FITTED
    predictions = [
        ("best constant", "curb rate ($/h)", 0.4, curb),
        ("best constant", "garage rate ($/h)", 1.6, garage),
        ("constant", "peak outflow (cars in 3 min)", 1200, outflow["constant"]),
        ("P1-A", "peak outflow (cars in 3 min)", 1500, outflow["P1-A"]),
        ("constant, with lag", "toll efficiency (%)", 40, lagged["constant"]),
        ("P2, with lag", "toll efficiency (%)", 75, lagged["P2"]),
        ("constant, 20,000 spaces, 60% curb", "rise in person-hours (%)", 30, change["constant"]),
        ("P2, 20,000 spaces, 60% curb", "rise in person-hours (%)", 5, change["P2"]),
        ("P2, stays of 45 to 75 min", "largest change in person-hours (%)", 0.5, spread),
        ("two operators, from P1-A", "rounds (the paper has 10 to 15)", 10, rounds),
    ]
    for (_, stay), published in zip(stays.iterrows(), (47, 45, 50), strict=True):
        case = f"P2, stay of {stay['stay_min']:.0f} min"
        # The fit aimed at a bus share just below the paper's for the usual stay.
        standing = FITTED if stay["stay_min"] == 60 else PREDICTED
        yield case, "bus share (%)", published, 100 * stay["bus_share"], standing
    yield from ((*row, PREDICTED) for row in predictions)


def _findings(table: pd.DataFrame, schemes: pd.DataFrame) -> list[str]:
    saving, cost = schemes["saving"], schemes["total_cost_h"]
    ranked = schemes.loc[list(_PUBLISHED), "person_h"].is_monotonic_decreasing
    predicted = table[table["standing"] == PREDICTED]
    close = ((predicted["computed"] / predicted["published"] - 1).abs() <= 0.1).sum()
    return [
        f"The schemes {'rank' if ranked else 'do not rank'} as in the paper. Against the base, "
        f"constant prices save {saving['constant']:.1%} of person-hours (published 2.7%), feedback "
        f"{saving['P2']:.1%} (13.0%), P1-A {saving['P1-A']:.1%} (15.4%) and P1-B "
        f"{saving['P1-B']:.1%} (15.6%). The first two were fitted; the last two are predictions.",
        f"Of {len(predicted)} predicted figures, {close} are within 10% of the published ones.",
        "Travellers choose by the rate at departure but pay the rate on arrival. If they expect "
        f"the rate on arrival, P1-A's total cost is {cost['P1-A, price expected on arrival']:,.0f} "
        f"hours, not {cost['P1-A']:,.0f}.",
        "Total cost has a lower minimum far from the paper's, where prices at the cap empty the "
        f"centre of cars: {cost['P1-A, any rates']:,.0f} hours, with "
        f"{schemes.loc['P1-A, any rates', 'bus_share']:.0%} of trips by bus. The measure leaves "
        "out what those people lose in access time and crowding.",
    ]


def _report(city: TwoRegions, results: _Results, table: pd.DataFrame, findings: list[str]) -> Page:
    page = Page(
        "Zheng and Geroliminis (2016), reproduced",
        "Two regions, cars and buses, four hours of a morning",
        findings=findings,
        trust=[
            "This is a calibrated look-alike, not a replication. The paper omits its demand, trip "
            "lengths, cost functions, logit scales and gains. Thirteen parameters were fitted to "
            "nine targets, so agreement on a fitted row proves nothing.",
            "The cap of 3 $/h was picked with hindsight, so those rows count as fitted.",
        ],
    )
    page.heading("Published and computed")
    page.table(table.rename(columns=str.capitalize))
    _add_schemes(page, results)
    page.heading("Who runs the garages")
    page.figure(
        "frontier",
        figures.plot_frontier(results.frontier, results.competitions),
        "Garage revenue against total cost. In competition the city sets curb rates and a firm "
        "sets garage rates, in turn. End points depend on the local search.",
    )
    page.heading("Sensitivity")
    page.figure(
        "capacity",
        figures.plot_capacity(results.capacity),
        "The reference has 24,000 spaces, 80% at the curb. Curb that is given up becomes road.",
    )
    page.figure(
        "curb_cuts",
        figures.plot_curb_cuts(results.cuts, results.stays),
        "Removing curb from the reference, and changing the stay.",
    )
    page.heading("Parameters")
    page.text("The manual says which of these the paper states, and which are assumed or fitted.")
    page.facts({name: getattr(city, name) for name in city.__dataclass_fields__})
    return page


def _add_schemes(page: Page, results: _Results) -> None:
    def chosen(*names: str) -> dict[str, FamilyRun]:
        return {name: results.runs[name] for name in names}

    page.heading("The schemes")
    page.text(
        "Base: a free curb and garages at 8 $/h. Constant: the paper's 0.4 and 1.6 $/h. P2: "
        "feedback on moving cars and searchers. P1-A minimises total cost, which is person-hours "
        "plus tolls, and P1-B person-hours alone. Rows marked 'any rates' were searched from "
        "starts up to the cap of 10 $/h, and the others from starts below 2 $/h."
    )
    headings = {column: text.capitalize() for column, (text, _) in _MEASURES.items()}
    headings |= {"total_cost_h": "Total cost (h)", "bus_share": "Bus (%)", "peak_cars": "Peak cars"}
    schemes = studies.compare(results.runs)[list(headings)]
    schemes[["saving", "efficiency", "bus_share"]] *= 100
    page.table(schemes.rename(columns=headings).rename_axis("Scheme").reset_index())
    page.figure(
        "schemes",
        figures.plot_runs(chosen(*_PUBLISHED, "best constant")),
        "The centre under each scheme. With a fixed stay, departures echo the arrivals of an hour "
        "before.",
    )
    page.figure(
        "prices",
        figures.plot_prices(chosen("best constant", "P2", "P1-A", "P1-B")),
        "Rates in $/h. The rate of a period without customers is arbitrary.",
    )
    page.figure(
        "oblique_curves",
        figures.plot_oblique(chosen("base", "constant", "P2", "P1-A")),
        "The gap from K2 to K3 is the number of searchers. K1 is only indicative, because drivers "
        "choose afresh on site.",
    )
    page.figure(
        "information_lag",
        figures.plot_runs(results.lagged),
        "The same, when people choose a mode by conditions that are six minutes old.",
    )
