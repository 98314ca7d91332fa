"""A calibration that has traffic counts and no occupancy."""

from pathlib import Path
from typing import Any

import pandas as pd

from ....calibration import ReadingSettings, read_observations
from ....calibration.readings import Table
from ....network import City
from ...case import Case
from ...compiling import ensure_compiled
from ...config import inputs
from ...config.scenario import Scenario, save_with_results
from ...executor import Executor
from ...progress import conclude, note, progress
from ...report.page import Page
from ...report.words import counted
from ...storage.checkpoints import work_key
from ...storage.folder import Output, write_csv, write_summary
from .traffic import TrafficStage
from .traffic_report import add_traffic


def calibrate_traffic(
    scenario: Scenario,
    out: str | Path | None,
    counts: Table,
    *,
    reading: ReadingSettings | None,
    hold_out_days: int | None,
    folds: int | None,
    seeds: int,
    city: City | None,
    executor: Executor,
    overwrite: bool,
    quiet: bool,
) -> tuple[Path, pd.DataFrame, dict[str, Any]]:
    """The folder, the scores and the summary. The arguments are those of `calibrate`."""
    files = inputs.named_files(scenario.model_dump(exclude={"city"} if city else None))
    with progress("Reading the city and the counts", None, quiet=quiet):
        case = Case.of(scenario, city)
        weekday = scenario.city.weekday
        seen = read_observations(case.city, None, counts, weekday=weekday, settings=reading)
    days, tally = seen.split_days(hold_out_days), seen.tallies["counts"]
    files |= {"counts": Path(counts)} if isinstance(counts, str | Path) else {}
    checksums = {name: inputs.checksum(file) for name, file in files.items()}
    work = f"{pd.util.hash_pandas_object(days[0].counts).sum()} {folds} {seeds}"
    key = work_key(scenario.digest(), checksums | {"work": work}, city)
    output = Output(out, "calibrate", overwrite=overwrite, key=key)
    with output as folder, executor:
        ensure_compiled(quiet=quiet)
        if done := len(list(output.checkpoint.glob("*.npz"))):
            note(f"Going on from step {done}, where this fit was interrupted.", quiet=quiet)
        options = {"folds": folds, "seeds": seeds, "checkpoint": output.checkpoint, "quiet": quiet}
        stage = TrafficStage.run(case, {}, executor, days, **options)
        save_with_results(scenario.changed(stage.fit.whole.changes), folder, city)
        findings = [*stage.findings(), " ".join([f"Counts: {tally.rules()}.", *tally.notes])]
        warnings = tally.warnings + stage.warnings()
        page = Page(
            f"Calibration of {case.city.name}",
            f"Fitted to the traffic at {counted(seen.counts['site'].nunique(), 'site')}",
            findings=findings,
            trust=[*stage.trust(), "No occupancy was given, so the parking is not calibrated."],
            warnings=warnings,
        )
        add_traffic(page, stage)
        page.assumptions(case.city.assumptions)
        page.save(folder)
        write_csv(stage.scores.round(5), folder / "scores.csv")
        facts = {"city": case.city.name, "inputs": checksums, "seed": scenario.seed}
        facts |= {"readings": {"counts": dict(tally.counts)}}
        facts |= {"reading_notes": {"counts": tally.notes}, **stage.write(folder)}
        facts |= {"findings": findings, "warnings": warnings}
        summary = write_summary(folder, "calibrate", facts)
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return output.path, stage.scores, summary
