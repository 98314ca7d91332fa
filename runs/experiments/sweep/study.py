"""Many runs of one scenario, into one tidy table."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ....network import City, InputError
from ....network.settings import MONEY_KEYS
from ...case import Case
from ...compiling import ensure_compiled
from ...config import inputs
from ...config.scenario import Source, load_scenario, save_with_results
from ...executor import Executor
from ...measures import headline
from ...progress import conclude, note, progress
from ...storage.checkpoints import work_key
from ...storage.folder import Output, plain, write_csv, write_summary
from .design import Changes, Grid, Ranges, design
from .report import fitted_away, sweep_findings, sweep_page

Row = dict[str, Any]

_CITIES_AT_ONCE = 32
_RUNS_AT_ONCE = 500


def sweep(
    scenario: Source = None,
    out: str | Path | None = None,
    *,
    vary: Grid | None = None,
    ranges: Ranges | None = None,
    samples: int | None = None,
    seeds: int = 1,
    city: City | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Run a scenario over many values and seeds, and write the table with a report.

    If it is interrupted, the same call does only the runs that are left.

    Args:
        scenario: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        out: The folder to write. By default, a new one under `results/`.
        vary: Values by key, such as `{"enforcement.fine": [40, 80]}`. Every combination is run.
        ranges: The least and greatest value by key, sampled by a Latin hypercube.
        samples: The number of points in that hypercube. Each is crossed with `vary`.
        seeds: How many seeds each point is run with, counting up from the scenario's.
        city: A city made in Python, in place of the scenario's.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace an earlier sweep in `out`, once the new one is complete.
        quiet: Print nothing.

    Returns:
        A row for each run: the varied keys, `seed`, the last day's headline figures, `warnings`,
        and `error`, which is empty unless the run failed.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. Also if a varied key does not exist.

    Example:
        >>> from curbwise.network import grid_city
        >>> from curbwise.runs import load_scenario, sweep
        >>> scenario = load_scenario(changes={"demand.drivers": 300, "learning.days": 2})
        >>> vary = {"enforcement.fine": [40, 80]}
        >>> table = sweep(scenario, vary=vary, city=grid_city(3), workers=1, quiet=True)
        >>> len(table)
        2
    """
    scenario = load_scenario(scenario)
    runs = design(scenario, vary or {}, ranges or {}, samples, seeds)
    city_keys = {key.removeprefix("city.") for key in runs[0] if key.startswith("city.")}
    if city is not None and city_keys - MONEY_KEYS:
        raise InputError(
            "A city made in Python is built already, so no city key can be varied but its money."
        )
    points = [changes for changes in runs if changes["seed"] == runs[0]["seed"]]
    named = (inputs.named_files(scenario.changed(point).model_dump()) for point in points)
    files = sorted({file for by_key in named for file in by_key.values()})
    checksums = {file.as_posix(): inputs.checksum(file) for file in files}
    key = work_key(scenario.digest(), checksums | {"runs": json.dumps(runs)}, city)
    output = Output(out, "sweep", overwrite=overwrite, key=key)
    with output as folder, Executor(workers, scheduler) as executor:
        base = Case.of(scenario, city)
        if scheduler is None:
            ensure_compiled(quiet=quiet)
        rows = _run_all(base, runs, executor, output.checkpoint, quiet)
        table, keys = _table(runs, rows), [key for key in runs[0] if key != "seed"]
        table.to_parquet(folder / "results.parquet", index=False)
        write_csv(table, folder / "results.csv")
        save_with_results(scenario, folder, city)
        findings, warnings = sweep_findings(table, keys)
        warnings += fitted_away(scenario, table, keys)
        page = sweep_page(base.city, table, keys, findings, warnings)
        first = base.changed(runs[int((table["error"] == "").argmax())]).start()
        page.assumptions(first.city.assumptions, first.assumptions())
        page.text("They are given for the first run. A varied key takes its place in the others.")
        page.save(folder)
        facts = {"inputs": checksums, "seed": scenario.seed, "varied": keys, "runs": len(table)}
        facts |= {"currency": base.city.currency}
        facts |= {"failed": (table["error"] != "").sum(), "findings": findings}
        write_summary(folder, "sweep", facts | {"warnings": warnings})
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return table


def _run_all(
    base: Case, runs: list[Changes], executor: Executor, saved: Path, quiet: bool
) -> list[Row]:
    """Every run's figures or error. Finished runs are kept in `saved`; failed ones are not."""
    rows = {int(file.stem): json.loads(file.read_bytes()) for file in saved.glob("*.json")}
    if rows:
        note(f"Going on: {len(rows)} of {len(runs)} runs are already done.", quiet=quiet)
    left = {number: changes for number, changes in enumerate(runs) if number not in rows}
    errors: dict[int, BaseException] = {}
    with progress("Running", len(left), quiet=quiet) as advance:
        for cases in _batches(base, left, errors):
            numbers = list(cases)
            for outcome in executor.outcomes(partial(_run_one, cases), numbers):
                number = numbers[outcome.index]
                if outcome.error is None:
                    rows[number] = outcome.value
                    _save(rows[number], saved / f"{number}.json")
                else:
                    errors[number] = outcome.error
                advance()
    if not rows:
        raise errors[0]
    rows |= {number: {"error": _describe(error)} for number, error in errors.items()}
    return [rows[number] for number in range(len(runs))]


def _batches(
    base: Case, runs: dict[int, Changes], errors: dict[int, BaseException]
) -> Iterator[dict[int, Case]]:
    """The runs' cases by number, a few cities at a time. Those that fail go in `errors`."""
    cases: dict[int, Case] = {}
    cities: dict[str, City] = {}
    for number, changes in runs.items():
        scenario = base.scenario.changed(changes)
        name = repr(scenario.city)
        if len(cases) == _RUNS_AT_ONCE or (name not in cities and len(cities) == _CITIES_AT_ONCE):
            yield cases
            cases, cities = {}, {}
        try:
            if name not in cities:
                cities[name] = base.city_for(scenario.city)
            cases[number] = base.with_scenario(scenario, cities[name])
        except InputError as error:
            errors[number] = error
    yield cases


def _run_one(cases: dict[int, Case], number: int) -> Row:
    model = cases[number].simulate()
    figures = headline(model)
    del figures["engine_s"]  # The one figure that differs from machine to machine.
    return plain(figures) | {
        "converged": not model.why_unsettled(),
        "warnings": " ".join(model.warnings()),
    }


def _save(row: Row, file: Path) -> None:
    draft = file.with_suffix(".draft")
    draft.write_text(json.dumps(row), encoding="utf-8")
    draft.replace(file)


def _describe(error: BaseException) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _table(runs: list[Changes], rows: list[Row]) -> pd.DataFrame:
    varied = pd.DataFrame(runs)
    for key in varied.select_dtypes(exclude=["number", "bool"]):
        values = (changes[key] for changes in runs)
        varied[key] = [value if isinstance(value, str) else json.dumps(value) for value in values]
    results = pd.DataFrame(rows)
    texts = results.reindex(columns=["warnings", "error"]).astype(object).fillna("").astype(str)
    figures = results.drop(columns=list(texts), errors="ignore").apply(pd.to_numeric)
    return pd.concat([varied, figures, texts], axis=1)
