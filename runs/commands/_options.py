"""The arguments and flags that commands share. A dataclass stands for all the flags in it."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from ..config.scenario import Scenario, Source

ScenarioFile = Annotated[
    Path | None,
    Argument(
        metavar="SCENARIO",
        help="A scenario file, a map file or a run folder. Without one, central Helsinki.",
        show_default=False,
    ),
]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Folder for the results. Default: a new one in results/."),
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace earlier results of this command in --out.")
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Seed of all random numbers.")]
Seeds = Annotated[
    int, Option("--seeds", metavar="N", min=1, help="How many seeds to repeat each case with.")
]
Days = Annotated[int | None, Option("--days", metavar="N", help="Days of learning.")]
Drivers = Annotated[
    int | None,
    Option("--drivers", metavar="N", help="People in the population. Default: sized to supply."),
]
Inventory = Annotated[
    list[Path] | None,
    Option("--inventory", metavar="FILE", help="The city's own list of parking. May be repeated."),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="SECTION.KEY=VALUE", help="Change a scenario key. May be repeated."),
]
Rules = Annotated[
    list[str] | None,
    Option(
        "--rule",
        metavar="FILE.py[:NAME]",
        help="Your own search rules, which drivers may then learn. May be repeated.",
    ),
]
Adopt = Annotated[
    float | None,
    Option("--adopt", metavar="SHARE", help="Have this share of drivers keep to each --rule."),
]
Workers = Annotated[
    int | None,
    Option("--workers", metavar="N", min=1, help="Local processes. Default: one for each core."),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler."),
]
Quiet = Annotated[bool, Option("--quiet", help="Print nothing but errors.")]


OverwriteFiles = Annotated[bool, Option("--overwrite", help="Replace files of the same names.")]
LastDays = Annotated[
    int, Option("--last-days", metavar="N", min=1, help="Average over this many days at the end.")
]


@dataclass(frozen=True)
class ScenarioFlags:
    """What changes a scenario."""

    seed: Seed = None
    days: Days = None
    drivers: Drivers = None
    inventory: Inventory = None
    assignments: Set = None

    def read(self, source: "Source", base: "Source" = None) -> "Scenario":
        """The scenario, with these flags in place of its own keys."""
        from ..config.scenario import load_scenario
        from ..config.toml_text import parse_value
        from ._values import split

        flags = {
            "seed": self.seed,
            "learning.days": self.days,
            "demand.drivers": self.drivers,
            "city.inventory": self.inventory or None,
        }
        changes = {key: parse_value(text) for key, text in split(self.assignments, "--set")}
        changes |= {key: value for key, value in flags.items() if value is not None}
        return load_scenario(source, changes, base=base)

    def applied_to(self, source: "Source") -> "Source":
        """Like `read`, but a folder that the flags leave as it is stays a folder, to go on from."""
        scenario = self.read(source)
        is_folder = isinstance(source, str | Path) and Path(source).expanduser().is_dir()
        return source if is_folder and scenario == ScenarioFlags().read(source) else scenario


@dataclass(frozen=True)
class ScenarioAndRuleFlags(ScenarioFlags):
    """The same, and the user's own search rules."""

    rules: Rules = None
    adopt: Adopt = None

    def read(self, source: "Source", base: "Source" = None) -> "Scenario":
        from ..config.rule_files import with_rules

        return with_rules(super().read(source, base), self.rules, self.adopt)


@dataclass(frozen=True)
class WorkerFlags:
    """Where many runs are done."""

    workers: Workers = None
    scheduler: Scheduler = None


@dataclass(frozen=True)
class OutputFlags:
    """Where results go."""

    out: Out = None
    overwrite: Overwrite = False
    quiet: Quiet = False
