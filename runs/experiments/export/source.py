"""What there is to export in a folder of results."""

from dataclasses import dataclass
from pathlib import Path

from ....agents.daily.state import with_learned_signals
from ....network import City, InputError
from ...case import city_of
from ...config.scenario import CITY_FILE, CITY_STATE, load_scenario
from ...policy.enacting import in_force
from ...results import MODEL_STATE, Run
from ...storage.folder import SUMMARY, read_summary

_PLAN_FILE = "plan.toml"


@dataclass(frozen=True)
class Exported:
    """A city with all its policies in force."""

    city: City
    weekday: str
    written_ms: int
    """When the results were finished, since 1970."""
    run: Run | None
    """None for a plan, which has no trips."""


def read_source(folder: Path) -> Exported:
    """The last day of a run, or the city under the plan of `allocate`."""
    if folder.is_file() and (folder.parent / SUMMARY).is_file():
        folder = folder.parent
    summary = read_summary(folder)
    written_ms = int(1000 * (folder / SUMMARY).stat().st_mtime)
    command = summary.get("command")
    if command == "run":
        run = Run(folder, summary)
        city = run.city.with_facilities(run.facilities)
        if run.scenario.traffic.retime_signals:
            city = with_learned_signals(folder / MODEL_STATE, city, run.scenario)
        return Exported(city, run.scenario.city.weekday, written_ms, run)
    if command != "allocate":
        raise InputError(
            f"{folder} holds the results of `{command}`. Name a folder of `curbwise run` or "
            "`curbwise allocate`."
        )
    plan, saved = load_scenario(folder / _PLAN_FILE), folder / CITY_STATE
    city = City.load(saved) if (saved / CITY_FILE).is_file() else city_of(plan.city)
    city, _ = in_force(plan.policy, city, plan, plan.last_policy_day)
    return Exported(city, plan.city.weekday, written_ms, None)
