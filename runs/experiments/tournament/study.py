"""Search rules ranked on shared random numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from ....network import City, InputError
from ....strategies.catalogue import find_strategy
from ...case import Case
from ...compiling import Compilation
from ...config import inputs
from ...config.scenario import Source, load_scenario, save_with_results
from ...executor import Executor
from ...intervals import seeds_from
from ...progress import conclude, note
from ...report.page import Page
from ...report.words import unsettled
from ...storage.folder import Output, write_csv, write_summary
from ...warm_start import WarmStart, obstacle_in, run_in
from . import report, standings
from .field import RIVALS, Rule, Variations, make_field
from .rounds import WAYS, Terms, play

_MOST_DAYS = 40


def tournament(
    rules: Rule | Iterable[Rule] = (),
    scenario: Source = None,
    out: str | Path | None = None,
    *,
    against: Iterable[str] = RIVALS,
    vary: Variations | None = None,
    ways: Sequence[str] = WAYS,
    adopt: float = 0.05,
    seeds: int = 4,
    days: int | None = None,
    trial_days: int = 4,
    learning_days: int | None = None,
    city: City | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Rank search rules against each other, and write the tables with a report.

    Args:
        rules: Functions, or files as `FILE.py` or `FILE.py:NAME`. The scenario's own join them.
        scenario: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        out: The folder to write. By default, a new one under `results/`.
        against: The built-in rules that take part.
        vary: Values by parameter, such as `{"street.walk_m": [50, 200]}`. Each combination of one
            rule's values is an entry.
        ways: Any of `few` (a share adopt the rule), `all` (all do) and `learn` (all may).
        adopt: The share who adopt it when few do.
        seeds: How many, counting up from the scenario's.
        days: Of learning with the scenario's strategies, before any rule is tried. By default the
            scenario's, up to 40. With 0 and a run folder, the rules are tried on that run's
            drivers, who have also adapted their modes, places and stays.
        trial_days: Of keeping to a rule. The first third are not scored.
        learning_days: Of having a rule to choose. By default, twice `learning.explore_every`.
        city: A city made in Python, in place of the scenario's.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace an earlier tournament in `out`, once the new one is complete.
        quiet: Print nothing.

    Returns:
        The table of `ranking.csv`: a row for each way and rule, the best first.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. A rule that cannot be found or that fails raises `RuleError`, which
            is a kind of it.
    """
    start = _run_to_go_on_from(None if city else scenario, days, quiet)
    scenario = load_scenario(scenario)
    if start:
        days = scenario.learning.days
    if days is None:
        days = min(scenario.learning.days, _MOST_DAYS)
    if learning_days is None:
        learning_days = 2 * scenario.learning.explore_every
    ways = tuple(dict.fromkeys(ways))
    terms = _checked(Terms(ways, adopt, days, trial_days, learning_days, from_a_run=bool(start)))
    rules = [rules] if isinstance(rules, str | Path) or callable(rules) else rules
    field = make_field(scenario, rules, against, vary or {})
    numbers = seeds_from(scenario.seed, seeds)
    strategies = [find_strategy(n, entry, field.functions) for n, entry in field.entries.items()]
    informed = [strategy.name for strategy in strategies if strategy.informed]
    output = Output(out, "tournament", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        with Compilation(needed=scheduler is None, quiet=quiet) as compilation:
            case = start.case if start else Case.of(scenario, city)
            compilation.finish()
        for strategy in strategies[: len(field.own)]:
            strategy.address()  # A rule that cannot be compiled should say so before the warm-up.
        scores, model_warnings, reason = play(
            case, start and start.model, field, terms, numbers, executor, quiet
        )
        ranking, groups = standings.ranking(scores), standings.by_group(scores)
        keys = ["way", "strategy", "seed", "group"]
        by_seed = scores[[*keys, *scores.columns.drop(keys)]]
        for name, table in (("ranking", ranking), ("groups", groups), ("seeds", by_seed)):
            write_csv(table, folder / f"{name}.csv")
        save_with_results(scenario, folder, city)
        findings = unsettled(reason) + report.findings(ranking, field.own, informed, terms)
        warnings = report.warnings(ranking, seeds, model_warnings)
        page = Page(
            f"A tournament of search rules: {case.city.name}",
            f"{len(field.entries)} rules on the same trips and the same random numbers.",
            findings=findings,
            trust=report.trust(terms, seeds, informed, scenario.utility),
            warnings=warnings,
        )
        report.add_sections(page, ranking, groups, terms, case.city.currency)
        page.heading("The rules' parameters")
        page.facts({s.name: _listed(s.parameters) for s in strategies})
        page.assumptions(case.city.assumptions, case.start().assumptions())
        page.save(folder)
        files = {entry.file for entry in field.entries.values() if entry.file}
        checksums = {file.as_posix(): inputs.checksum(file) for file in sorted(files)}
        facts = {"city": case.city.name, "inputs": case.checksums | checksums}
        facts |= {"seeds": numbers, **asdict(terms), "ranking": ranking}
        write_summary(folder, "tournament", facts | {"findings": findings, "warnings": warnings})
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return ranking


def _run_to_go_on_from(source: Source, days: int | None, quiet: bool) -> WarmStart | None:
    """Only on request: a run's drivers have changed their plans, which can reorder close rules."""
    if (run := run_in(source)) is None:
        return None
    obstacle = "some drivers keep to one rule" if run.scenario.learning.adopt else obstacle_in(run)
    if days is None and not obstacle:
        note(f"Drivers learn anew. To go on from {run.folder} instead, give --days 0.", quiet=quiet)
    if days == 0 and obstacle:
        raise InputError(f"--days 0 cannot go on from {run.folder}, since {obstacle}.")
    return WarmStart.of(source, quiet=quiet) if days == 0 else None


def _listed(parameters: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in parameters.items()) or "none"


def _checked(terms: Terms) -> Terms:
    if not terms.ways or set(terms.ways) - set(WAYS):
        raise InputError(f"--ways {','.join(terms.ways)}: choose among {', '.join(WAYS)}.")
    if not 0 < terms.share <= 1:
        raise InputError(f"--adopt must be above 0 and at most 1, not {terms.share:g}.")
    if min(terms.warm_up_days, terms.trial_days, terms.learning_days) < 1:
        raise InputError("--days, --trial-days and --learning-days must each be 1 or more.")
    return terms
