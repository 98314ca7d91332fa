"""`curbwise reproduce yu-bayram`: the Detroit experiments of Yu and Bayram (2021)."""

from pathlib import Path

import pandas as pd

from ....executor import Executor
from ....progress import conclude
from ....storage.folder import Output, write_csv, write_summary
from . import comparison, instances, report


def reproduce(
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Solve the paper's instances, and set its figures beside the computed ones."""
    output = Output(out, "reproduce", name="yu-bayram", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        solved = executor.map(
            instances.solve, instances.everything(), label="Allocating the curb", quiet=quiet
        )
        runs = pd.DataFrame([row for rows in solved for row in rows])
        results = comparison.results(runs)
        claims = comparison.claims(runs)
        findings = report.findings(runs)
        write_csv(results, folder / "results.csv")
        write_csv(runs, folder / "instances.csv")
        report.page(runs, results, claims).save(folder)
        summary = {
            "study": "yu-bayram",
            "instances": runs.groupby("inputs", sort=False)["instance"].nunique().to_dict(),
            "findings": findings,
            "claims": claims,
            "results": results,
        }
        write_summary(folder, "reproduce", summary)
    conclude(findings, output.path, quiet=quiet)
    return results
