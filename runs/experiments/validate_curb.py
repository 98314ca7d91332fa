"""The curb model against a finished run's agents, from one folder to another."""

from pathlib import Path

from ...aggregate.curb.scoring import CurbScore
from ...network import InputError
from ..compiling import ensure_compiled
from ..executor import Executor
from ..progress import conclude
from ..report.page import Page
from ..report.words import unsettled
from ..results import Run, load_run
from ..storage.folder import Output, write_csv, write_summary
from .allocate.sampling import take_sample
from .allocate.score_report import add_score
from .allocate.scoring import REPEATS, check_zones, score_curb_model
from .allocate.settings import Aims
from .validate import MOST_SEEDS

_TRUST = (
    "This compares two models, and neither with the city. The errors are those of days that the "
    "fit did not see, and the first section says how they were measured."
)


def validate_curb(
    run: Run | str | Path,
    out: str | Path | None = None,
    *,
    seeds: int = REPEATS,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    zones: int | None = None,
) -> CurbScore:
    """Fit the curb model on some extra days of a finished run, and score it on others by use.

    Args:
        run: The run, or its folder.
        out: The folder for the results. By default a new one under `results/`.
        seeds: Scored days for each curb and level of demand.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace earlier results in `out`.
        quiet: Print nothing.
        zones: How many zones of parking, up to 60. By default, as in `validate`.

    Returns:
        The curb model's errors and its verdict for each use of the curb.

    Raises:
        InputError: If `run` is not a finished run, `seeds` or `zones` is out of range, `out`
            cannot be written, or the city has too few or too many curb spaces that are open all
            day.
    """
    if not 2 <= seeds <= MOST_SEEDS:
        raise InputError(f"--seeds must be from 2 to {MOST_SEEDS}, not {seeds}.")
    check_zones(zones)
    run = run if isinstance(run, Run) else load_run(run)
    output = Output(out, "validate", name="validate-curb", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        model = run.model()
        ensure_compiled(quiet=quiet)
        sample = take_sample(model, Aims.walk_m)
        score = score_curb_model(model, sample, executor, repeats=seeds, zones=zones, quiet=quiet)
        findings, warnings = unsettled(model.why_unsettled()) + score.findings(), score.warnings()
        write_csv(score.errors, folder / "errors.csv")
        page = Page(
            f"The curb model: {model.city.name}",
            "Set against the agents, use by use.",
            findings=findings,
            trust=[_TRUST],
            warnings=warnings,
        )
        add_score(page, score)
        page.assumptions(model.city.assumptions, model.assumptions())
        page.save(folder)
        facts = {"run": run.folder.absolute(), "curb_model": score.summary()}
        write_summary(folder, "validate", facts | {"findings": findings, "warnings": warnings})
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return score
