"""How far the family model can stand in for a run's agents, over a wide range of demand."""

import math
from functools import partial
from pathlib import Path

import pandas as pd

from ...agents import ParkingModel
from ...aggregate.validation import Validation, figures, words
from ...aggregate.validation.causes import CAUSES
from ...aggregate.validation.scoring import LIMITS, SERIES
from ...network import InputError, read_table
from ...network.io.tables import check_rows
from ..compiling import ensure_compiled
from ..coupling.assess import RELEARNING_DAYS, SCORED_LEVELS, TRAINING_LEVELS, Assessment, judge
from ..coupling.probes import relearning, run_relearned
from ..coupling.zones import Zoning
from ..executor import Executor
from ..progress import conclude
from ..report.page import Page
from ..report.words import listed, unsettled
from ..results import Run, load_run
from ..storage.folder import Output, write_csv, write_summary

BEYOND_LEVELS = (0.6, 1.3, 1.5)
MOST_SEEDS = 100
_FIRST_REPLICATION = {"training": 10_000, "scored": 20_000, "beyond": 30_000}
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

    The drivers first relearn at each level of demand, from 0.6 to 1.5 times the usual one.

    Args:
        run: The run, or its folder.
        out: The folder for the results. By default a new one under `results/`.
        seeds: Scored days at each demand level. A level outside the training range gets half as
            many, and a training level a third.
        mfd: A table of `accumulation` and `production` to use in place of the fitted MFD.
        zones: How many zones the coarser model `zones` has. By default up to 8.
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
    if zones is not None and not 1 <= zones <= 60:
        raise InputError(f"--zones must be from 1 to 60, not {zones}.")
    run = run if isinstance(run, Run) else load_run(run)
    given_mfd = None if mfd is None else read_mfd(mfd)
    output = Output(out, "validate", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        model = run.model()
        ensure_compiled(quiet=quiet)
        zoning = Zoning.of(model.city, zones)
        training = relearning(TRAINING_LEVELS, math.ceil(seeds / 3), _FIRST_REPLICATION["training"])
        scored = relearning(SCORED_LEVELS, seeds, _FIRST_REPLICATION["scored"])
        scored += relearning(BEYOND_LEVELS, max(seeds // 2, 2), _FIRST_REPLICATION["beyond"])
        # The heaviest demand takes longest, so it goes first.
        tasks = (training + scored)[::-1]
        adapt = partial(run_relearned, model, zoning, RELEARNING_DAYS)
        levels = executor.map(adapt, tasks, label="Relearning at other demands", quiet=quiet)[::-1]
        fitted_on, scored_on = (
            [day for level in part for day in level]
            for part in (levels[: len(training)], levels[len(training) :])
        )
        found = judge(
            model,
            zoning,
            fitted_on,
            scored_on,
            relearned=True,
            mfd=given_mfd,
            always_zones=True,
            quiet=quiet,
        )
        if found.comparison is None:
            raise InputError(f"{run.folder} cannot be validated. {found.obstacle}")
        findings = _write(folder, run, model, found, found.comparison, mfd is not None)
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


def _write(
    folder: Path,
    run: Run,
    model: ParkingModel,
    found: Assessment,
    result: Validation,
    mfd_given: bool,
) -> list[str]:
    """Write the tables and the report, and return the findings."""
    findings = unsettled(model.why_unsettled())
    findings += [found.verdict, *words.beyond(result), words.trusted_range(result)]
    findings += [words.published(result), *found.traffic.findings]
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
        "values": result.fit.values(),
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
        "an error that was cancelling another. The search law stands for where cars park and how "
        "long they search, hour by hour.",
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
    headings |= {f"{name}_naive": f"{text}, best baseline" for name, text in headings.items()}
    formats = dict.fromkeys([*headings.values(), "Occupancy from"], ".1%")
    headings |= {"level": "Demand", "occupancy": "Occupancy from", "trusted": "Trusted"}
    for table, caption in ((result.by_demand, "demand"), (result.by_occupancy, "occupancy")):
        shown = table[[column for column in table if column in headings]].rename(columns=headings)
        page.table(shown, f"Errors by {caption}", formats=formats, folded=True)
