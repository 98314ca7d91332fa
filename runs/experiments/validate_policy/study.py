"""Predict policies on the family model, and then run them on the agents."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....network import City, InputError
from ....network.policy.settings import Policy
from ...case import Case
from ...compiling import ensure_compiled
from ...config.scenario import Scenario, Source, load_scenario
from ...coupling.fitted_city import fit_city
from ...executor import Executor
from ...intervals import seeds_from
from ...paired.comparison import Comparison
from ...paired.trial import SEEDS, check_pair, run_paired
from ...pricing.changes import KINDS, as_policies, priced
from ...progress import conclude
from ...results import Run, load_run
from ...storage.folder import Output, write_csv, write_summary
from ..validate import MOST_SEEDS, read_mfd
from . import report
from .effects import Effects
from .predicting import left_out, predict_effects

MOST_POLICIES = 50
LEARNING_DAYS = 50
"""The agents have this long before a policy."""
ADAPTING_DAYS = 100
"""To a policy or a trial. Drivers first search more for a lost curb, and only slowly give it up."""
_TRIAL_EUROS = 1.0
_TRIAL_SPACES_LEFT = 0.7


def validate_policy(
    run: Run | str | Path,
    policies: Source | Iterable[Source],
    out: str | Path | None = None,
    *,
    seeds: int = SEEDS,
    mfd: str | Path | pd.DataFrame | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> pd.DataFrame:
    """Predict what policies do from their spaces and tariffs alone, and check it on the agents.

    The family model is fitted on the run's drivers and on three trials of its own, which do not
    depend on the policies. The check uses other seeds, and so other drivers.

    Args:
        run: The run, or its folder.
        policies: One or more files with `[[policy]]` tables, names of ready scenarios, or
            `Scenario` objects. A file is laid over the run's scenario.
        out: The folder for the results. By default a new one under `results/`.
        seeds: How many seeds the agents' check has.
        mfd: A table of `accumulation` and `production` to use in place of the fitted MFD.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace earlier results in `out`.
        quiet: Print nothing.

    Returns:
        The table of `effects.csv`, with a row for each `policy`, `measure` and `model`. It has the
        `predicted` change, the change on the `agents` with its 95% interval from `low` to `high`,
        and whether the prediction is a `hit`.

    Raises:
        InputError: If `run` is not a finished run, a policy is unusable or changes the people or
            the streets, an argument is out of range, `out` cannot be written, or the days are too
            thin or too congested to fit.
    """
    if not 2 <= seeds <= MOST_SEEDS:
        raise InputError(f"--seeds must be from 2 to {MOST_SEEDS}, not {seeds}.")
    run = run if isinstance(run, Run) else load_run(run)
    given_mfd = None if mfd is None else read_mfd(mfd)
    base = run.case()
    cases = _cases(base, policies)
    output = Output(out, "validate", name="validate-policy", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        model = run.model()
        ensure_compiled(quiet=quiet)
        fitted = fit_city(
            model,
            _own_trials(model),
            executor,
            adapting_days=ADAPTING_DAYS,
            mfd=given_mfd,
            quiet=quiet,
        )
        predictions, seconds = {}, {}
        for name, case in cases.items():
            predictions[name], seconds[name] = predict_effects(fitted, base, case)
        comparisons = _on_the_agents(base, cases, executor, seeds, quiet)
        unseen = {name: left_out(base.scenario, case.scenario) for name, case in cases.items()}
        effects = Effects(fitted, predictions, comparisons, unseen)
        write_csv(effects.table, folder / "effects.csv")
        write_csv(fitted.trials.reset_index(names="trial"), folder / "trials.csv")
        write_csv(fitted.family.values(), folder / "values.csv")
        report.effects_page(effects, model).save(folder)
        findings, warnings = report.findings(effects), report.warnings(effects)
        facts = {"run": run.folder.absolute(), "seed": run.summary["seed"]}
        facts |= {"seeds": effects.seeds, "fitted_values": fitted.fitted_values}
        facts |= {"hits": effects.hits.to_dict(), "scored": effects.scored, "prediction_s": seconds}
        write_summary(folder, "validate", facts | {"findings": findings, "warnings": warnings})
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return effects.table


def _cases(base: Case, policies: Source | Iterable[Source]) -> dict[str, Case]:
    """Each policy laid over the base, by name. Whatever is wrong with one is found here."""
    sources = [policies] if isinstance(policies, str | Path | Scenario | None) else list(policies)
    if not 1 <= len(sources) <= MOST_POLICIES:
        raise InputError(f"Give from 1 to {MOST_POLICIES} policies, not {len(sources)}.")
    cases, days = {}, {"learning.days": base.scenario.learning.days}
    for source in sources:
        name = stem = Path(source).stem if isinstance(source, str | Path) else "policy"
        while name in cases:
            name = f"{stem} ({len(cases) + 1})"
        scenario = load_scenario(source, days, base=base.scenario)
        case = base.with_scenario(scenario, base.city_for(scenario.city))
        try:
            _check(base, case)
        except InputError as error:
            raise InputError(
                f"{source if isinstance(source, str | Path) else name}: {error}"
            ) from None
        cases[name] = case
    return cases


def _check(base: Case, case: Case) -> None:
    if case.scenario == base.scenario:
        raise InputError("It changes nothing in this run. Add a [[policy]] table.")
    if case.scenario.demand != base.scenario.demand:
        raise InputError(
            "It changes [demand], and a prediction needs the same people. Use `curbwise compare`."
        )
    check_pair(*(_timed(x, base) for x in (base, case)))


def _own_trials(model: ParkingModel) -> dict[str, list[Policy]]:
    """A dearer curb, dearer garages and fewer curb spaces, as far as the city has them."""
    city: City = model.city
    rise, trials = _TRIAL_EUROS * city.units_per_euro, {}
    names = {"curb": "A dearer curb", "garage": "Dearer lots and garages"}
    for kind, change in zip(KINDS, rise * np.eye(2), strict=True):
        if priced(city, kind).any():
            trials[names[kind]] = [Policy(**keys) for keys in as_policies(change, names[kind])]
    if city.is_curb.any():
        fewer = {"where": {"kind": "curb"}, "capacity_factor": _TRIAL_SPACES_LEFT}
        trials["Fewer curb spaces"] = [Policy.model_validate(fewer)]
    return trials


def _timed(case: Case, base: Case) -> Case:
    """The case on the check's seeds, with its own policies held back until the drivers settle."""
    before = base.scenario
    settled = max(LEARNING_DAYS, before.plans.start_day, before.last_policy_day)
    policies = [
        x if x in before.policy else x.model_copy(update={"from_day": settled + 1})
        for x in sorted(case.scenario.policy, key=lambda policy: policy.from_day)
    ]
    changes = {"seed": seeds_from(before.seed, 2)[1], "learning.days": settled + ADAPTING_DAYS}
    return case.changed(changes | {"policy": policies, "learning.measured_days": 10})


def _on_the_agents(
    base: Case, cases: Mapping[str, Case], executor: Executor, seeds: int, quiet: bool
) -> dict[str, Comparison]:
    # An arm's name could be that of the base, so they go by number.
    arms = {str(number): _timed(case, base) for number, case in enumerate(cases.values())}
    trial = run_paired(_timed(base, base), arms, executor, seeds=seeds, quiet=quiet)
    return {name: trial.between(arm) for name, arm in zip(cases, arms, strict=True)}
