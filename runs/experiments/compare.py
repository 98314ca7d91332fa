"""A policy against its base, from two scenarios to a folder."""

from collections.abc import Mapping
from pathlib import Path

from ...network import City
from ..case import Case
from ..compiling import Compilation
from ..config.scenario import Source, load_scenario
from ..executor import Executor
from ..paired import report
from ..paired.comparison import Comparison
from ..paired.folder import write_results
from ..paired.going_on import after_the_run, obstacle
from ..paired.precision import read_precisions, to_precision
from ..paired.trial import LAST_DAYS, SEEDS, run_paired
from ..paired.uncertainty import with_draws
from ..progress import conclude
from ..storage.folder import Output
from ..warm_start import WarmStart


def compare(
    base: Source,
    policy: Source,
    out: str | Path | None = None,
    *,
    seeds: int = SEEDS,
    last_days: int = LAST_DAYS,
    city: City | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    precision: Mapping[str, float | str] | None = None,
) -> Comparison:
    """Run two scenarios on the same people and random numbers, and report their differences.

    With `uncertainty.draws` in the policy's scenario, the doubtful inputs are varied as well.

    Args:
        base: A `Scenario`, its file, a map file or a run folder. None is central Helsinki. Both
            scenarios go on from what the drivers of a settled run folder have learned, if the
            policy begins on the day after that run, or changes no price, space or permit.
        policy: The same, or a ready scenario's name. A file is laid over the base.
        out: The folder to write. By default, a new one under `results/`.
        seeds: How many, counting up from the base's.
        last_days: The measures are means over this many measurement days at the end of each run.
        city: A city made in Python, in place of the base's.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace an earlier comparison in `out`, once the new one is complete.
        quiet: Print nothing.
        precision: By measure, how far its 95% interval may reach to either side, as in
            `{"search_s": 0.5, "net_welfare": "10%"}`. Seeds are added until that holds, up to 32.

    Returns:
        The policy minus the base, with 95% intervals over the seeds.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. Also if the two scenarios differ in their number of days.

    Example:
        >>> from curbwise.network import grid_city
        >>> from curbwise.runs import compare, load_scenario
        >>> scenario = load_scenario(changes={"demand.drivers": 300, "learning.days": 2})
        >>> policy = scenario.changed({"policy": [{"fee_per_h": 4.0}]})
        >>> result = compare(scenario, policy, city=grid_city(3), seeds=2, workers=1, quiet=True)
        >>> bool(result.row("revenue")["difference"] > 0)
        True
    """
    before = load_scenario(base)
    after = load_scenario(policy, base=before)
    precisions = read_precisions(precision)
    output = Output(out, "compare", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        with Compilation(needed=scheduler is None, quiet=quiet) as compilation:
            start = None if city else WarmStart.of(base, obstacle(before, after), quiet=quiet)
            first = start.case if start else Case.of(before, city)
            second = first.with_scenario(after, first.city_for(after.city))
            compilation.finish()
        cases = after_the_run(first, second) if start else (first, second)

        def on_seeds(skipped: int, count: int) -> Comparison:
            return run_paired(
                cases[0],
                {"policy": cases[1]},
                executor,
                seeds=count,
                last_days=last_days,
                skipped_seeds=skipped,
                learned=start and start.model,
                quiet=quiet,
            ).between("policy")

        comparison = to_precision(on_seeds, seeds, precisions)
        if after.uncertainty.draws:
            comparison = with_draws(comparison, after.uncertainty, executor, quiet=quiet)
        shortfalls = (one.shortfall(comparison) for one in precisions)
        warnings = [*comparison.warnings, *filter(None, shortfalls)]
        write_results(comparison, folder, (before, after), warnings, (city, second.given))
    conclude(report.findings(comparison), output.path, warnings=warnings, quiet=quiet)
    return comparison
