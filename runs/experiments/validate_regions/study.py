"""The family model with two regions and two modes against a run's agents, from folder to folder."""

import math
from functools import partial
from pathlib import Path

import numpy as np

from ....agents import ParkingModel
from ....aggregate import DataError
from ....aggregate.bimodal.observed import REGIONS, Trial
from ....aggregate.bimodal.scoring import RegionsValidation, compare_regions
from ....network import InputError
from ....network.transit.lines import any_bus_runs
from ...compiling import ensure_compiled
from ...coupling.assess import RELEARNING_DAYS, SCORED_LEVELS, TRAINING_LEVELS
from ...coupling.bimodal import days_with_other_frequencies
from ...coupling.regions import Task, measure, run_trial, split
from ...executor import Executor
from ...progress import conclude, progress
from ...report.words import unsettled
from ...results import Run, load_run
from ...storage.folder import Output, write_csv, write_summary
from ..validate import MOST_SEEDS
from . import report

TRAINING_PRICE_EUR = 2.0
SCORED_PRICES_EUR = (1.0, 4.0)
"""Added to an hour's parking in the centre. The second lies beyond what the fit has seen."""
_FIRST_REPLICATION = 40_000


def validate_regions(
    run: Run | str | Path,
    out: str | Path | None = None,
    *,
    centre: str | Path | None = None,
    seeds: int = 6,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> RegionsValidation:
    """Set the family model up with a centre and a periphery, cars and buses, and score it.

    It is fitted at three levels of demand and one other price of parking. It then predicts two
    other levels and two other prices. The drivers relearn under each.

    Args:
        run: A run with buses, or its folder.
        out: The folder for the results. By default a new one under `results/`.
        centre: A map layer whose areas are the centre. By default, it is the disc with a third of
            the lanes that holds most destinations.
        seeds: Scored days for each level and price. Training takes two thirds as many.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace earlier results in `out`.
        quiet: Print nothing.

    Returns:
        The errors of each series, and the effects of the prices.

    Raises:
        InputError: If `run` is not a finished run with buses and a choice of mode, an argument is
            unusable, `out` cannot be written, or the streets lock up.
    """
    if not 2 <= seeds <= MOST_SEEDS:
        raise InputError(f"--seeds must be from 2 to {MOST_SEEDS}, not {seeds}.")
    run = run if isinstance(run, Run) else load_run(run)
    output = Output(out, "validate", name="validate-regions", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        model = run.model()
        _check(model, run)
        regions = split(model, None if centre is None else Path(centre).expanduser())
        ensure_compiled(quiet=quiet)
        tasks, count = _tasks(seeds, model.city.units_per_euro)
        adapt = partial(run_trial, model, regions, RELEARNING_DAYS)
        trials = executor.map(
            adapt, tasks, label="Relearning at other demands and prices", quiet=quiet
        )
        result = _compare(model, regions, trials[:count], trials[count:], quiet)
        findings = unsettled(model.why_unsettled()) + report.findings(result, model.city.currency)
        warnings = report.warnings(result, tasks, trials)
        _write_tables(folder, model, regions, result)
        report.page(result, model, regions, findings, warnings, given=centre is not None).save(
            folder
        )
        facts = {"run": run.folder.absolute(), "seed": run.summary["seed"], "regions": 2}
        facts |= {"verdict": result.verdict, "nrmse": result.scores().to_dict()}
        write_summary(folder, "validate", facts | {"findings": findings, "warnings": warnings})
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return result


def _check(model: ParkingModel, run: Run) -> None:
    if not any_bus_runs(model.city, model.settings.transit):
        raise InputError(
            f"{run.folder} has no buses, which --regions 2 needs. Name a feed in transit.gtfs, or "
            "use a map with bus routes, and run it again."
        )
    if model.population.people["car_only"].all() or model.day <= model.settings.plans.start_day:
        raise InputError(
            f"In {run.folder} nobody chooses between the car and the bus. That needs people with a "
            f"choice of mode, and more than {model.settings.plans.start_day} days."
        )


def _tasks(seeds: int, units_per_euro: float) -> tuple[list[Task], int]:
    """The training tasks and then the scored ones, and how many the first are."""
    training = [*((level, 0.0) for level in TRAINING_LEVELS), (1.0, TRAINING_PRICE_EUR)]
    scored = [*((level, 0.0) for level in SCORED_LEVELS), *((1.0, x) for x in SCORED_PRICES_EUR)]
    tasks = []
    for number, (level, added_eur) in enumerate(training + scored):
        first = _FIRST_REPLICATION + number * MOST_SEEDS
        days = math.ceil(2 * seeds / 3) if number < len(training) else seeds
        tasks.append(Task(level, added_eur * units_per_euro, range(first, first + days)))
    return tasks, len(training)


def _compare(
    model: ParkingModel,
    regions: np.ndarray,
    training: list[Trial | None],
    scored: list[Trial | None],
    quiet: bool,
) -> RegionsValidation:
    fitted_on, scored_on = ([trial for trial in part if trial] for part in (training, scored))
    if sum(trial.level == 1 for trial in fitted_on) < 2 or not scored_on:
        raise InputError("The streets lock up on the extra days, so there is nothing to fit to.")
    varied = days_with_other_frequencies(model, regions, quiet=quiet)
    with progress("Fitting the two regions", None, quiet=quiet):
        try:
            return compare_regions(fitted_on, scored_on, varied, measure(model, regions))
        except DataError as error:
            raise InputError(f"{error} Give another centre with --centre.") from None


def _write_tables(
    folder: Path, model: ParkingModel, regions: np.ndarray, result: RegionsValidation
) -> None:
    for name in ("errors", "effects", "series", "values"):
        write_csv(getattr(result, name), folder / f"{name}.csv")
    links = model.city.links().assign(region=np.array(REGIONS)[regions])
    write_csv(links.loc[~links["outside"], ["link_id", "name", "region"]], folder / "regions.csv")
