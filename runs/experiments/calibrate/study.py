"""Fitting a scenario to observations, and scoring it on those that the fit did not see."""

import functools
import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ....agents import ParkingModel
from ....calibration import Observations, ReadingSettings, fitting, read_observations, scores
from ....calibration.behaviour import Estimate, Parameter
from ....calibration.readings import Table
from ....network import City, InputError
from ...case import Case
from ...compiling import ensure_compiled
from ...config import inputs, schema
from ...config.checking import flattened
from ...config.scenario import SCENARIO_FILE, Scenario, Source, load_scenario, save_with_results
from ...executor import Executor
from ...progress import conclude, note, progress
from ...report.words import unsettled
from ...storage.checkpoints import work_key
from ...storage.folder import Output, write_csv, write_summary
from .dividing import divide
from .findings import Scored, findings_of, warnings_of
from .report import calibration_page
from .traffic import TrafficStage
from .traffic_only import calibrate_traffic

FEWEST_TO_FOLD = 10
"""Places, below which none are held out unless the user asks."""
_UNSETTLED = "The fitted runs still drift, or are too short to tell. Raise --days."
_NOT_BEHAVIOUR = ("seed", "learning.days", "demand.drivers", "city.")
_BY_FACILITY = ("search.appeal", "utility.constants")


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` found."""

    folder: Path
    """The folder that holds the results."""
    scenario: Scenario
    """The fitted scenario."""
    scores: pd.DataFrame
    """The errors in occupancy, with `split`, `model`, `mae`, `rmse`, `bias` and `cells`. With
    no occupancy, they are those in the traffic counts."""
    occupancy: pd.DataFrame
    """What was observed and what each model gives, by split, facility and hour."""
    parameters: pd.DataFrame
    """A row for each key of `fit`, with `key`, `value`, `best`, the 90% interval from `low` to
    `high`, and whether it is `identified`."""
    summary: dict[str, Any]
    """The content of `summary.json`."""


def calibrate(
    scenario: Source = None,
    out: str | Path | None = None,
    *,
    observed: Table | None = None,
    paid: float | Table | None = None,
    counts: Table | None = None,
    searches: Table | None = None,
    reading: ReadingSettings | None = None,
    fit: Mapping[str, tuple[float, float]] | None = None,
    hold_out_days: int | None = None,
    held_out: Table | None = None,
    folds: int | None = None,
    seeds: int = 2,
    budget_min: float | None = None,
    city: City | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Calibration:
    """Fit a scenario to occupancy and traffic counts, and write it with its scores and a report.

    If it is interrupted, the same call goes on from the last round, with the same result.

    Args:
        scenario: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        out: The folder to write. By default, a new one under `results/`.
        observed: Occupancy of curb faces or garages, as a file or a DataFrame.
        paid: Marks `observed` as worked out from payments. It is the share of parked cars that
            pay, or counted occupancy at some places, from which that share is estimated.
        counts: Traffic counts, which are fitted after the occupancy. They will also do alone.
        searches: Search times.
        reading: The tables' own names for columns, their unit, CRS and time zones.
        fit: Behavioural keys to fit as well, with their bounds.
        hold_out_days: How many last days to keep for scoring. By default the last week, if there
            are two, or else a fifth of the days.
        held_out: Occupancy to score on instead, so that all of `observed` is fitted. It is taken to
            be of all parked cars, even with `paid`.
        folds: Fifths of the places and of the counted sites to score, each by a fit without it. By
            default one.
        seeds: Runs in a round of each fit. Some rounds have half as many.
        budget_min: The longest that fitting and scoring the occupancy may take. With a limit, the
            result depends on how fast and how busy the machine is.
        city: A city made in Python, in place of the scenario's.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace an earlier calibration in `out`, once the new one is complete.
        quiet: Print nothing.

    Returns:
        The fitted scenario, and its errors beside those of the naive predictions.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. Also if the observations cannot be read, or the scenario has a
            policy.
    """
    scenario = load_scenario(scenario)
    if scenario.policy:
        raise InputError("Calibrate the scenario without its [[policy]], and add that afterwards.")
    if held_out is not None and hold_out_days:
        raise InputError("Give a file of held-out days or a number of them, not both.")
    if observed is None:
        others = {"--paid": paid, "--searches": searches, "--held-out": held_out}
        counts = _counts_alone(counts, others | {"--fit": fit or None, "--budget-min": budget_min})
        options = {"reading": reading, "hold_out_days": hold_out_days, "folds": folds}
        options |= {"seeds": seeds, "city": city, "overwrite": overwrite, "quiet": quiet}
        executor, none = Executor(workers, scheduler), pd.DataFrame()
        path, errors, summary = calibrate_traffic(
            scenario, out, counts, executor=executor, **options
        )
        return Calibration(path, load_scenario(path / SCENARIO_FILE), errors, none, none, summary)
    files = inputs.named_files(scenario.model_dump(exclude={"city"} if city else None))
    with progress("Reading the city and the observations", None, quiet=quiet):
        case = Case.of(scenario, city)
        named = [_parameter(case.scenario, key, *bounds) for key, bounds in (fit or {}).items()]
        options = {"weekday": scenario.city.weekday, "settings": reading}
        observations = read_observations(case.city, observed, counts, searches, **options)
        read = functools.partial(read_observations, case.city, **options)
        trained, kept, paying = divide(case.city, observations, read, paid, hold_out_days, held_out)
    count_folds = folds
    if folds is None:
        folds = int(trained.occupancy["faces"].nunique() >= FEWEST_TO_FOLD)

    given = {"observed": observed, "counts": counts, "searches": searches, "held_out": held_out}
    tables = given | {"paid": paid}
    files |= {name: Path(t) for name, t in tables.items() if isinstance(t, str | Path)}
    checksums = {name: inputs.checksum(file) for name, file in files.items()}
    work = {"work": _digest(trained, named, folds, count_folds, seeds)}
    key = work_key(scenario.digest(), checksums | work, city)
    output = Output(out, "calibrate", overwrite=overwrite, key=key)
    with output as folder, Executor(workers, scheduler) as executor:
        ensure_compiled(quiet=quiet)
        if done := len(list(output.checkpoint.glob("*.npz"))):
            note(f"Going on from step {done}, where this fit was interrupted.", quiet=quiet)
        steps = fitting.steps(scenario.settings, named, folds)
        with progress("Fitting", steps, quiet=quiet) as advance:
            fits = fitting.fit(
                functools.partial(_start, case),
                executor,
                trained,
                named,
                folds=folds,
                seeds=seeds,
                budget_s=math.inf if budget_min is None else 60 * budget_min,
                checkpoint=output.checkpoint,
                advance=advance,
            )
        changes, traffic = fits.whole.changes, None
        if counts is not None:
            options = {"seeds": seeds, "checkpoint": output.checkpoint, "quiet": quiet}
            traffic = TrafficStage.run(
                case, changes, executor, (trained, kept), folds=count_folds, **options
            )
            changes = traffic.fit.whole.changes
        fitted = scenario.changed(changes)
        save_with_results(fitted, folder, city)
        scored = Scored.of(case.city, fitted, fits, kept, named, paying)
        findings, warnings = findings_of(scored), warnings_of(scored)
        if traffic:
            findings[1:1], warnings = traffic.findings(), warnings + traffic.warnings()
        if fits.whole.simulated.converged <= 0.5:
            findings = unsettled(_UNSETTLED) + findings
        calibration_page(scored, findings, warnings, traffic).save(folder)
        estimates = pd.DataFrame(fits.whole.estimates, columns=list(Estimate._fields))
        facts = {"city": case.city.name, "inputs": checksums, "seed": scenario.seed}
        facts |= _write_tables(scored, estimates, folder)
        facts |= traffic.write(folder) if traffic else {"count_scores": []}
        facts |= {"findings": findings, "warnings": warnings}
        summary = write_summary(folder, "calibrate", facts)
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    written = load_scenario(output.path / SCENARIO_FILE)
    occupancy = scored.occupancy
    return Calibration(output.path, written, scores.score(occupancy), occupancy, estimates, summary)


def _counts_alone(counts: Table | None, others: dict[str, Any]) -> Table:
    if counts is None:
        raise InputError("Give occupancy with --observed, traffic counts with --counts, or both.")
    if given := [flag for flag, value in others.items() if value is not None]:
        raise InputError(f"{given[0]} belongs to the fit of occupancy. Add --observed, or drop it.")
    return counts


def _start(case: Case, changes: Mapping[str, Any]) -> ParkingModel:
    return case.changed(changes).start()


def _parameter(scenario: Scenario, key: str, low: float, high: float) -> Parameter:
    """A key with its bounds, checked against the scenario."""
    path = key.split(".")
    if key.startswith(_NOT_BEHAVIOUR + _BY_FACILITY) or (
        path[0] == "demand" and path[-1] == "share"
    ):
        raise InputError(f"{key} is not a behavioural parameter, and cannot be named for the fit.")
    whole = schema.is_whole(Scenario, key)
    given = flattened(scenario).get(key)
    parameter = Parameter(key, low, high, given if isinstance(given, int | float) else None, whole)
    for end in (0, 1):
        scenario.changed({key: parameter.value(end)})
    return parameter


def _digest(trained: Observations, *choices: object) -> str:
    digest = hashlib.sha256(repr(choices).encode())
    for table in (trained.occupancy, trained.counts, trained.searches):
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return digest.hexdigest()


def _write_tables(scored: Scored, estimates: pd.DataFrame, folder: Path) -> dict[str, Any]:
    """Write the tables, and return their figures for the summary."""
    tables = {
        "scores": scores.score(scored.occupancy),
        "occupancy": scored.occupancy,
        "search_scores": scores.score(scored.searches),
        "searches": scored.searches,
        "parameters": estimates,
    }
    for name, table in tables.items():
        if len(table):
            write_csv(table.round(5), folder / f"{name}.csv")
    fits, held_out = scored.fits, scored.held_out
    return {
        "drivers": scored.scenario.demand.drivers,
        "drivers_before": fits.drivers_before,
        "training_days": fits.whole.observations.days,
        "held_out_days": held_out.days if held_out else [],
        "folds": len(fits.folds),
        "fitting_s": fits.spent_s,
        "readings": {name: dict(tally.counts) for name, tally in scored.tallies.items()},
        "reading_notes": {name: tally.notes for name, tally in scored.tallies.items()},
        "paying_share": scored.paying and scored.paying.figures(),
        "not_identified": scored.not_identified,
        **{name: tables[name] for name in ("scores", "search_scores", "parameters")},
    }
