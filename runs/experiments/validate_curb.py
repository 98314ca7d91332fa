"""The curb model against a finished run's agents, from one folder to another."""

from pathlib import Path

from ...aggregate.curb.scoring import CurbScore
from ..case import ensure_compiled
from ..folder import Output, write_csv, write_summary
from ..progress import conclude
from ..report.page import Page
from ..results import Run, load_run
from .allocation.score_report import add_score
from .allocation.scoring import REPEATS, score_curb_model


def validate_curb(
    run: Run | str | Path,
    out: str | Path | None = None,
    *,
    seeds: int = REPEATS,
    overwrite: bool = False,
    quiet: bool = False,
) -> CurbScore:
    """Fit the curb model on some extra days of a finished run, and score it on others by use.

    Args:
        run: The run, or its folder.
        out: The folder for the results. By default a new one under `results/`.
        seeds: Scored days for each curb and level of demand.
        overwrite: Replace earlier results in `out`.
        quiet: Print nothing.
    """
    run = run if isinstance(run, Run) else load_run(run)
    output = Output(out, "validate", name="validate-curb", overwrite=overwrite)
    with output as folder:
        model = run.model()
        ensure_compiled(quiet=quiet)
        score = score_curb_model(model, repeats=seeds, quiet=quiet)
        findings, warnings = score.findings(), score.warnings()
        write_csv(score.errors, folder / "errors.csv")
        page = Page(f"The curb model: {model.city.name}", findings=findings, warnings=warnings)
        add_score(page, score)
        page.save(folder)
        facts = {"run": run.folder.absolute(), "curb_model": score.summary()}
        write_summary(folder, "validate", facts | {"findings": findings, "warnings": warnings})
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return score
