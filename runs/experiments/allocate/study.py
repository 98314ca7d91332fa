"""Sharing the curb among parking, pick-ups and loading, from a scenario to a folder."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import geopandas as gpd
import pandas as pd

from ....aggregate.curb.scoring import CurbScore
from ....network import City
from ...case import Case, learn
from ...config.scenario import CITY_STATE, Source, load_scenario, save_with_results
from ...coupling.curb_uses import shareable_spaces
from ...executor import Executor
from ...intervals import seeds_from
from ...paired.outcomes import ALL
from ...paired.trial import LAST_DAYS, SEEDS
from ...progress import conclude
from ...storage.folder import Output, write_csv, write_summary
from . import findings
from .checking import RIVALS, Check, check
from .overlay import overlay_text
from .planning import Plan, make_plan
from .report import allocation_page
from .scoring import check_zones
from .settings import Aims

_BASE_FILE = "base.toml"


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The result of `allocate`."""

    folder: Path
    """The folder that holds the results."""
    bays: gpd.GeoDataFrame
    """Each bay's `street`, `face`, `spaces`, `pickup_hours` and `loading_hours`."""
    totals: pd.DataFrame
    """The spaces of each use, by period."""
    differences: pd.DataFrame
    """The plan minus the curb in the column `against`, with 95% intervals."""
    verdict: dict[str, str]
    """Whether the plan `beats` each of the curbs `today` and `flat`, `loses` to it, or is
    `unclear`."""
    score: CurbScore
    """The curb model against the agents."""

    def __repr__(self) -> str:
        return f"<Allocation of {len(self.bays):,} bays in {self.folder}: {self.verdict}>"


def allocate(
    scenario: Source = None,
    out: str | Path | None = None,
    *,
    periods: Sequence[int] = Aims.periods,
    walk_m: float = Aims.walk_m,
    double_parking_weight: float = Aims.double_parking_weight,
    bay_cost_min: float = Aims.bay_cost_min,
    seeds: int = SEEDS,
    last_days: int = LAST_DAYS,
    city: City | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    zones: int | None = None,
) -> Allocation:
    """Plan pick-up and loading bays, check them on the agents, and write the plan with a report.

    Args:
        scenario: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        out: The folder to write. By default, a new one under `results/`.
        periods: The hours at which a space's use may change, as it may at midnight.
        walk_m: A bay serves the stops that pass it within this walk of their door.
        double_parking_weight: The minutes of harm in each minute that a vehicle blocks a lane.
        bay_cost_min: The minutes that a bay must save in each hour to be worth having.
        seeds: How many to check the plan on, counting up from the one after the scenario's.
        last_days: The check's measures are means over this many days at the end of each run.
        city: A city made in Python, in place of the scenario's.
        workers: Local processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers run the check instead.
        overwrite: Replace an earlier plan in `out`, once the new one is complete.
        quiet: Print nothing.
        zones: How many zones of parking the curb model has, up to 60. By default, as in `validate`.

    Returns:
        The bays, and how the plan fared against today's curb and against an even split.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. Also if the city has too few or too many curb spaces that are open
            all day.
    """
    aims = Aims(periods, walk_m, double_parking_weight, bay_cost_min)
    check_zones(zones)
    scenario = load_scenario(scenario)
    seeds_from(scenario.seed, seeds)
    output = Output(out, "allocate", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        case = Case.of(scenario, city)
        shareable_spaces(case.city)
        model = learn(case, "Learning today's curb", quiet=quiet)
        plan = make_plan(model, aims, executor, zones=zones, quiet=quiet)
        checked = check(case, plan, executor, seeds=seeds, last_days=last_days, quiet=quiet)
        _write_plan(folder, case, plan, city)
        write_csv(checked.differences, folder / "differences.csv")
        write_csv(plan.score.errors, folder / "errors.csv")
        allocation_page(plan, checked, case.city.assumptions | model.assumptions()).save(folder)
        summary = write_summary(folder, "allocate", _facts(case, plan, checked))
    conclude(summary["findings"], output.path, warnings=summary["warnings"], quiet=quiet)
    results = (plan.features, plan.totals, checked.differences, summary["verdict"], plan.score)
    return Allocation(output.path, *results)


def _write_plan(folder: Path, case: Case, plan: Plan, given_city: City | None) -> None:
    (folder / "plan.geojson").write_text(plan.features.to_json(drop_id=True), encoding="utf-8")
    write_csv(plan.totals, folder / "totals.csv")
    if given_city is None:
        case.city.save(folder / CITY_STATE)  # So that the plan can be exported without its map.
    save_with_results(case.scenario, folder, given_city, _BASE_FILE)
    for file, name, bays in (
        ("plan.toml", "Planned bays", plan.bays),
        ("flat.toml", "Flat 70/20/10 split", plan.flat_bays),
    ):
        text = overlay_text(name, bays, base=_BASE_FILE, from_day=case.scenario.last_policy_day)
        (folder / file).write_text(text, encoding="utf-8")


def _facts(case: Case, plan: Plan, checked: Check) -> dict:
    verdict, table = {rival: checked.verdict(rival) for rival in RIVALS}, checked.differences
    return {
        "city": case.city.name,
        "inputs": case.checksums,
        "seed": case.scenario.seed,
        "seeds": list(checked.trial.arms["plan"].outcomes),
        "days": case.scenario.learning.days,
        "from_day": checked.from_day,
        "last_days": checked.trial.last_days,
        "aims": asdict(plan.aims),
        "shareable_spaces": len(plan.spaces),
        "charges_min": plan.charges_min,
        "totals": plan.totals,
        "out_of_reach": plan.sample.out_of_reach,
        "verdict": verdict,
        "beats_both": set(verdict.values()) == {"beats"},
        "differences": table[table["group"] == ALL],
        "double_parking": findings.unserved_shares(plan, checked),
        "curb_model": plan.score.summary(),
        "findings": findings.findings(plan, checked),
        "warnings": findings.warnings(plan, checked),
    }
