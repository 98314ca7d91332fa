"""Design prices on the family model, and check them on the agents."""

from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ....agents import ParkingModel
from ....network import City, InputError
from ....network.core.money import Assumed, money
from ....network.policy.settings import Policy
from ...case import Case, learn, without_regret
from ...config.scenario import (
    SCENARIO_FILE,
    Scenario,
    Source,
    load_scenario,
    refuse_late_policies,
    save_with_results,
)
from ...coupling.fitted_city import fit_city
from ...executor import Executor
from ...intervals import seeds_from
from ...paired.trial import LAST_DAYS, run_paired
from ...pricing.changes import KINDS, as_policies, priced
from ...pricing.feedback import control_law
from ...pricing.settings import FeedbackSettings
from ...progress import conclude, progress
from ...storage.folder import Output, write_csv, write_summary
from . import report
from .design import Design, Scheme, trials_of
from .result import PriceStudy

_PERIODS_H = (1, 2, 3, 4, 6, 8, 12)
REACH = Assumed(2.0)
_REACH_EUROS = (0.05, 10_000.0)
_BELOW_CRITICAL = 0.95


def price(
    scenario: Source = None,
    out: str | Path | None = None,
    *,
    reach: float = REACH,
    period_h: int = 3,
    curb_only: bool = False,
    seeds: int = 3,
    last_days: int = LAST_DAYS,
    city: City | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> PriceStudy:
    """Optimise changes to a city's rates on the family model, and run them on the agents.

    Args:
        scenario: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        out: The folder to write. By default, a new one under `results/`.
        reach: The largest change to the rate for an hour, either way, in the city's money. The
            default is in euros, and is scaled to that money.
        period_h: The hours for which each change holds.
        curb_only: Leave the rates of lots and garages alone.
        seeds: How many the agents' check has. They follow the scenario's, which the fit uses.
        last_days: The check's measures are means over this many days at the end of each run.
        city: A city made in Python, in place of the scenario's.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.
        overwrite: Replace earlier results in `out`, once the new ones are complete.
        quiet: Print nothing.

    Returns:
        The designed rates, with the gains that the family model predicted and the agents realised.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. Also if the city has no public parking whose rates could change.
    """
    scenario = load_scenario(scenario)
    _check(scenario, period_h)
    _, check_seed = seeds_from(scenario.seed, 2)
    seeds_from(check_seed, seeds)
    output = Output(out, "price", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        case = without_regret(Case.of(scenario, city))
        reach, kinds = _reach_in(case.city, reach), _kinds(case, curb_only)
        base = learn(case, "Learning at today's prices", quiet=quiet)
        trials = trials_of(base.city, kinds, reach)
        policies = {
            name: [Policy(**x) for x in as_policies(step, "Trial")] for name, step in trials.items()
        }
        fitted = fit_city(base, policies, executor, adapting_days=base.day, quiet=quiet)
        fit = Design(fitted, trials, kinds, reach, period_h)
        from_day = first_day(case.scenario, base.days()["forced_moves"].to_numpy())
        with progress("Optimising", None, quiet=quiet):
            predictions, overlays = _schemes(case, base.city, fit, from_day)
        fresh = case.changed({"seed": check_seed})
        arms = {name: _laid_over(fresh, overlay) for name, overlay in overlays.items()}
        trial = run_paired(fresh, arms, executor, seeds=seeds, last_days=last_days, quiet=quiet)
        study = PriceStudy(fit, predictions, overlays, trial)
        _write_scenarios(study, scenario, city, folder)
        summary = _write_results(study, case, base, folder)
    conclude(summary["findings"], output.path, warnings=summary["warnings"], quiet=quiet)
    return study


def _reach_in(city: City, reach: float) -> float:
    if isinstance(reach, Assumed):
        return float(reach.at(city.units_per_euro))
    least, most = (euros * city.units_per_euro for euros in _REACH_EUROS)
    if not least <= reach <= most:
        limits = f"{money(least, '')} to {money(most, city.currency)}"
        raise InputError(f"--reach must be from {limits}, not {reach:g}.")
    return reach


def _check(scenario: Scenario, period_h: int) -> None:
    if period_h not in _PERIODS_H:
        choices = ", ".join(map(str, _PERIODS_H))
        raise InputError(f"--period-h must divide the day: one of {choices}, not {period_h}.")
    if scenario.pricing.scheme != "tariffs":
        raise InputError(
            f"pricing.scheme is '{scenario.pricing.scheme}', but prices are designed from fixed "
            "tariffs. Add --set pricing.scheme=tariffs."
        )
    refuse_late_policies(scenario)


def _kinds(case: Case, curb_only: bool) -> list[str]:
    city = case.city_on(case.scenario.last_policy_day)
    kinds = [kind for kind in (["curb"] if curb_only else KINDS) if priced(city, kind).any()]
    if not kinds:
        raise InputError(
            f"{city.name} has no public {'curb ' if curb_only else ''}parking to price. "
            "`curbwise supply` lists what it has."
        )
    return kinds


def _schemes(
    case: Case, city: City, design: Design, from_day: int
) -> tuple[dict[str, Scheme], dict[str, dict[str, Any]]]:
    """Each scheme's predicted day, and its scenario keys."""
    constant, schedule = design.best()
    schemes = {"schedule": design.predict(schedule), "constant": design.predict(constant)}
    overlays: dict[str, dict[str, Any]] = {
        name: {"policy": as_policies(scheme.changes, report.SCHEMES[name], from_day)}
        for name, scheme in schemes.items()
    }
    feedback = _feedback(case.scenario.pricing.feedback, design)
    schemes["feedback"] = design.predict(np.zeros((24, 2)), control_law(feedback, city))
    keys = {"scheme": "feedback", "start_day": from_day}
    overlays["feedback"] = {"pricing": keys | {"feedback": feedback.model_dump(exclude_none=True)}}
    return schemes, overlays


def first_day(scenario: Scenario, forced_moves: np.ndarray) -> int:
    """When the new prices begin. `forced_moves` are those of each day at today's prices.

    If the streets lock on most days before people may change mode, the prices wait. They could make
    those jams worse, whose scores would then keep people out of their cars for good.
    """
    fixed_days = scenario.plans.start_day
    jams = np.count_nonzero(forced_moves[:fixed_days]) > fixed_days / 2
    waits = jams and scenario.learning.days >= 2 * fixed_days
    return max(scenario.last_policy_day, fixed_days + 1 if waits else 1)


def _feedback(given: FeedbackSettings, design: Design) -> FeedbackSettings:
    """The scenario's controller, with the paper's period and target, and the same reach."""
    keys: dict[str, Any] = {"interval_min": 15.0, "highest": min(given.highest, design.reach)}
    if "garage" not in design.kinds:
        keys["moving_target"] = None
    elif given.moving_target is None and design.critical_cars:
        keys["moving_target"] = round(_BELOW_CRITICAL * design.critical_cars, 1)
    return given.model_copy(update=keys)


def _laid_over(case: Case, overlay: dict[str, Any]) -> Case:
    return case.changed(overlay | {"policy": [*case.scenario.policy, *overlay.get("policy", ())]})


def _write_scenarios(study: PriceStudy, base: Scenario, city: City | None, folder: Path) -> None:
    save_with_results(base, folder, city)
    for name, overlay in study.overlays.items():
        text = tomli_w.dumps({"base": SCENARIO_FILE} | overlay)
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")


def _write_results(study: PriceStudy, case: Case, base: ParkingModel, folder: Path) -> dict:
    study.comparison().write(folder)
    tables = {"gains": study.gains, "schedule": study.schedule, "trials": study.fit.trials}
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    report.price_page(study, base).save(folder)
    facts = {
        "city": case.city.name,
        "currency": case.city.currency,
        "inputs": case.checksums,
        "seed": base.seed,
        "seeds": list(study.trial.arms["schedule"].outcomes),
        "days": base.day,
        "drivers": len(base.population),
        "reach": study.fit.reach,
        "period_h": study.fit.period_h,
        "response": study.fit.response,
        "fitted_values": study.fit.city.fitted_values,
        "mfd": study.fit.city.traffic.summary(),
        "constant": dict(zip(KINDS, study.predictions["constant"].changes[0], strict=True)),
        **tables,
        "findings": report.findings(study),
        "warnings": report.warnings(study),
    }
    return write_summary(folder, "price", facts)
