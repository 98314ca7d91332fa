"""A policy against its base, from two scenarios to a folder."""

from pathlib import Path

from ...network import City
from .. import inputs
from ..case import Case, city_of, ensure_compiled
from ..executor import Executor
from ..folder import Output, write_summary
from ..progress import conclude
from ..report.page import Page
from ..scenario import Source, load_scenario
from .comparison import Comparison
from .comparison_report import what_differs
from .intervals import number
from .paired import LAST_DAYS, SEEDS, run_paired

_HEADLINE = {
    "search_s": "Search, s a trip",
    "cruise_km": "Cruising, km a day",
    "revenue": "Revenue a day",
    "net_welfare": "Net welfare a day",
}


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
) -> Comparison:
    """Run two scenarios on the same people and luck, and write their differences with a report.

    Args:
        base: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        policy: The same, or a ready scenario's name. A file is laid over the base.
        out: The folder to write. By default, a new one under `results/`.
        seeds: How many, counting up from the base's.
        last_days: The measures are means over this many days at the end of each run.
        city: A city made in Python, in place of the base's.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace an earlier comparison in `out`, once the new one is complete.
        quiet: Print nothing.
    """
    before = load_scenario(base)
    after = load_scenario(policy, base=before)
    output = Output(out, "compare", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        first = Case.of(before, city)
        own_city = first.city if after.city == before.city else city_of(after.city)
        others = {"policy": first.with_scenario(after, own_city)}
        if scheduler is None:
            ensure_compiled(quiet=quiet)
        trial = run_paired(first, others, executor, seeds=seeds, last_days=last_days, quiet=quiet)
        comparison = trial.between("policy")
        comparison.write(folder)
        before.save(folder / "base.toml")
        after.save(folder / "policy.toml")
        _page(comparison).save(folder)
        files = others["policy"].files
        table = comparison.differences
        facts = {
            "city": first.city.name,
            "inputs": first.city.checksums | {f.as_posix(): inputs.checksum(f) for f in files},
            "seeds": list(comparison.base.outcomes),
            "days": before.learning.days,
            "last_days": trial.last_days,
            "drivers": comparison.base.case.scenario.demand.drivers,
            "changes": what_differs(comparison),
            "differences": table[table["group"] == "all"],
            "findings": comparison.findings(),
            "warnings": comparison.warnings,
        }
        write_summary(folder, "compare", facts)
    conclude(comparison.findings(), output.path, warnings=comparison.warnings, quiet=quiet)
    return comparison


def _page(comparison: Comparison) -> Page:
    case = comparison.base.case
    added = [p for p in comparison.policy.case.scenario.policy if p not in case.scenario.policy]
    names = dict.fromkeys(policy.name for policy in added if policy.name)
    page = Page(
        f"{'; '.join(names) or 'A policy against its base'}: {case.city.name}",
        "Every figure is the policy minus the base.",
        findings=comparison.findings(),
        trust=comparison.trust(),
        warnings=comparison.warnings,
        figures={
            label: number(comparison.row(measure)["difference"], signed=True)
            for measure, label in _HEADLINE.items()
        },
    )
    page.heading("What differs")
    page.bullets(what_differs(comparison) or ["Nothing."])
    comparison.add_to(page)
    page.heading("What the base assumes")
    model = case.start()
    page.facts(case.city.assumptions | model.assumptions())
    return page
