"""How far the family model can stand in for a run's agents, over a wide range of demand."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from ...agents import ParkingModel
from ...aggregate.validation import Validation, figures, words
from ...aggregate.validation.comparison import CAUSES
from ...aggregate.validation.scoring import LIMITS, SERIES
from ...network import InputError, read_table
from ...network.io.tables import check_rows
from ..case import ensure_compiled
from ..coupling.assess import Assessment, judge
from ..coupling.probes import Probe, Probed, Zoning, probes, run_probe
from ..executor import Executor
from ..progress import conclude, progress
from ..report.page import Page
from ..report.words import listed, unsettled
from ..results import Run, load_run
from ..storage.folder import Output, write_csv, write_summary

TRAINING_LEVELS = (0.8, 0.9, 1.0, 1.1, 1.2)
SCORED_LEVELS = (0.85, 0.95, 1.05, 1.15)
BEYOND_LEVELS = (0.4, 0.6, 1.3, 1.45, 1.7)
LOADED_LEVELS = (1.5, 2, 3, 4, 6, 9, 14, 20, 30)
MOST_SEEDS = 100
_LOADED_REPEATS = 3
_FIRST_REPLICATION = {
    "training": 10_000,
    "scored": 20_000,
    "beyond": 30_000,
    "loaded": 40_000,
    "again": 50_000,
}
"""Where each sample's replications start, so that no two days share random numbers."""


def validate(
    run: Run | str | Path,
    out: str | Path | None = None,
    *,
    seeds: int = 12,
    mfd: str | Path | pd.DataFrame | None = None,
    zones: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Validation:
    """Fit the family model on some extra days of a finished run, and score it on others.

    Args:
        run: The run, or its folder.
        out: The folder for the results. By default a new one under `results/`.
        seeds: Scored days at each demand level. Each training level gets a third as many.
        mfd: A table of `accumulation` and `production` to use in place of the fitted MFD.
        zones: How many zones of parking to try beside one region. By default up to 8.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace earlier results in `out`.
        quiet: Print nothing.

    Returns:
        The fitted MFD, the errors of each model in and out of sample, and the verdict.

    Raises:
        InputError: If `run` is not a finished run, an argument is out of range, `out` cannot be
            written, or the days are too thin or too congested to fit.
    """
    if not 2 <= seeds <= MOST_SEEDS:
        raise InputError(f"--seeds must be from 2 to {MOST_SEEDS}, not {seeds}.")
    if zones is not None and not 1 <= zones <= 30:
        raise InputError(f"--zones must be from 1 to 30, not {zones}.")
    run = run if isinstance(run, Run) else load_run(run)
    given_mfd = None if mfd is None else read_mfd(mfd)
    output = Output(out, "validate", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        model = run.model()
        ensure_compiled(quiet=quiet)
        zoning = Zoning.of(model.city, zones)
        one_day = partial(run_probe, model, zoning)
        training = probes(TRAINING_LEVELS, math.ceil(seeds / 3), _FIRST_REPLICATION["training"])
        scored = probes(SCORED_LEVELS, seeds, _FIRST_REPLICATION["scored"])
        scored += probes(BEYOND_LEVELS, max(seeds // 3, 2), _FIRST_REPLICATION["beyond"])
        plan = training + [probe._replace(counts_blocks=False) for probe in scored]
        days = executor.map(one_day, plan, label="Days at other demands", quiet=quiet)
        with progress("Loading the streets until they lock", None, quiet=quiet):
            loaded_day = partial(run_probe, _with_open_gates(model), zoning)
            loaded = _load_until_locked(partial(executor.map, loaded_day))
        with progress("Fitting and scoring", None, quiet=quiet):
            fitted_on, scored_on = days[: len(training)], days[len(training) :]
            found = judge(
                fitted_on, scored_on, zoning, loaded=loaded, mfd=given_mfd, always_zones=True
            )
            if found.comparison is None:
                raise InputError(f"{run.folder} cannot be validated. {found.obstacle}")
            findings = _write(folder, run, model, found, found.comparison, loaded, mfd is not None)
    conclude(findings, output.path, warnings=found.warnings, quiet=quiet)
    return found.comparison


def read_mfd(source: str | Path | pd.DataFrame) -> pd.DataFrame:
    """A user's table of `accumulation` and `production`."""
    columns = ("accumulation", "production")
    table = read_table(source, dict.fromkeys(columns, "number"), required=columns, label="The MFD")
    for column in columns:
        check_rows(table, ~(table[column].fillna(-1) >= 0), column, "must be zero or more")
    check_rows(table, table["accumulation"].duplicated(), "accumulation", "must not be repeated")
    if len(table) < 2:
        raise InputError("An MFD needs at least two rows.")
    return table


def _with_open_gates(model: ParkingModel) -> ParkingModel:
    """The engine holds cars outside a jammed city, which would hide the congested branch."""
    twin, traffic = model.copy(), model.settings.traffic.model_copy(update={"crowded_share": 1.0})
    twin.set_settings(model.settings.model_copy(update={"traffic": traffic}))
    return twin


def _load_until_locked(run_all: Callable[[list[Probe]], list[Probed]]) -> list[Probed]:
    """Raise demand until a day locks, and repeat that level: its way down is the MFD's far side."""
    days: list[Probed] = []
    for replication, level in enumerate(LOADED_LEVELS, _FIRST_REPLICATION["loaded"]):
        days += run_all([Probe(replication, level)])
        if days[-1].day is None:
            break
    levels = [days[-1].level, 1.25 * days[-1].level]
    again = probes(levels, _LOADED_REPEATS, _FIRST_REPLICATION["again"])
    return days + run_all([probe._replace(counts_blocks=False) for probe in again])


def _write(
    folder: Path,
    run: Run,
    model: ParkingModel,
    found: Assessment,
    result: Validation,
    loaded: list[Probed],
    mfd_given: bool,
) -> list[str]:
    """Write the tables and the report, and return the findings."""
    findings = unsettled(model.why_unsettled())
    findings += [*found.findings, words.trusted_range(result), words.rivals(result)]
    findings.append(
        f"The MFD was traced with {len(loaded)} loaded days, at up to {loaded[-1].level:g} times "
        f"the usual demand. {result.mfd.describe()}"
    )
    trust = list(found.trust)
    if mfd_given:
        trust.append("The model used the given MFD, not the fitted one.")
    tables = {
        "errors": result.errors,
        "causes": result.causes.reset_index(names="cause"),
        "by_demand": result.by_demand,
        "by_occupancy": result.by_occupancy,
        "series": result.series[result.series["model"] != "noise"],
        "mfd": result.mfd.curve,
    }
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    page = Page(
        f"Agents against the aggregate: {run.city.name}",
        f"{run.summary['drivers']:,} drivers, after {run.summary['days']} days of learning",
        findings=findings,
        trust=trust,
        warnings=found.warnings,
        figures={"verdict": result.verdict}
        | {
            f"error, {SERIES[name]}": f"{error:.1%}"
            for name, error in result.scores.loc["fitted", list(LIMITS)].dropna().items()
        },
    )
    found.add_comparison(page)
    _add_diagnosis(page, result)
    found.add_fits(page)
    page.assumptions(model.city.assumptions, model.assumptions())
    page.save(folder)
    diagnosis = {name: tables[name] for name in ("causes", "by_demand", "by_occupancy")}
    write_summary(
        folder,
        "validate",
        {"run": run.folder.absolute(), "seed": run.summary["seed"], "verdict": result.verdict}
        | {"findings": findings, "warnings": found.warnings, "mfd_given": mfd_given}
        | {"mfd": found.mfd, "validation": found.validation | diagnosis},
    )
    return findings


def _add_diagnosis(page: Page, result: Validation) -> None:
    page.heading("Where the error comes from")
    page.figure(
        "causes",
        figures.plot_causes(result),
        f"Each of {listed(list(CAUSES.values()))} was replaced by what the scored days measured, "
        "in every order. These runs are conditional, and are not predictions. A negative part is "
        "an error that was cancelling another. The search law includes the garage share.",
    )
    page.heading("Where the model can be trusted")
    page.text(words.trusted_range(result))
    page.figure(
        "trust",
        figures.plot_trust(result),
        "A level or band is trusted if no error is over its limit once the noise of its few days "
        "is taken out. Where under one car searches on average, searchers are not judged.",
    )
    headings = {name: SERIES[name].capitalize() for name in LIMITS}
    formats = dict.fromkeys([*headings.values(), "Occupancy from"], ".1%")
    headings |= {"level": "Demand", "occupancy": "Occupancy from", "trusted": "Trusted"}
    for table, caption in ((result.by_demand, "demand"), (result.by_occupancy, "occupancy")):
        shown = table[[column for column in table if column in headings]].rename(columns=headings)
        page.table(shown, f"Errors by {caption}", formats=formats, folded=True)
