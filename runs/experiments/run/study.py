"""One run, from its scenario to its folder."""

from pathlib import Path

from ....agents import ParkingModel
from ....agents.relearning import probes_at_once
from ....network import City
from ....network.core.threads import meanwhile
from ...case import Case
from ...compiling import Compilation
from ...config import inputs
from ...config.scenario import CITY_STATE, Source, load_scenario, save_with_results
from ...coupling.assess import assess, compile_fits
from ...measures import headline, last_day
from ...pricing.results import price_findings, prices_table
from ...progress import conclude, note, progress
from ...report.page import Page
from ...report.words import counted
from ...results import BUS_TABLES, DAY_TABLES, MODEL_STATE, Run
from ...storage.checkpoints import Checkpoints, work_key
from ...storage.folder import Output, write_summary
from .buses import bus_findings, transit_summary
from .findings import findings_of
from .report import own_sections, run_page


def run(
    scenario: Source = None,
    out: str | Path | None = None,
    *,
    city: City | None = None,
    overwrite: bool = False,
    quiet: bool = False,
) -> Run:
    """Simulate a scenario, set it against the aggregate model, and write a run folder.

    If it is interrupted, the same call goes on from the last saved day, with the same results.

    Args:
        scenario: A `Scenario`, its file, a map file or a run folder. None is central Helsinki.
        out: The folder to write. By default, a new one under `results/`.
        city: A city made in Python, in place of the scenario's.
        overwrite: Replace an earlier run in `out`, once the new one is complete.
        quiet: Print nothing.

    Returns:
        The finished run, whose tables are read from its folder when they are first used.

    Raises:
        InputError: If the scenario, a file that it names or an argument is unusable, or `out`
            cannot be written. A search rule that fails raises `RuleError`, which is a kind of it.

    Example:
        >>> from curbwise.network import grid_city
        >>> from curbwise.runs import load_scenario, run
        >>> scenario = load_scenario(changes={"demand.drivers": 300, "learning.days": 2})
        >>> result = run(scenario, "my-run", city=grid_city(3), quiet=True)
        >>> result.summary["days"], len(result.days)
        (2, 2)
    """
    scenario = load_scenario(scenario)
    files = inputs.named_files(scenario.model_dump(exclude={"city"} if city else None))
    checksums = {key: inputs.checksum(file) for key, file in files.items()}
    output = Output(
        out, "run", overwrite=overwrite, key=work_key(scenario.digest(), checksums, city)
    )
    with output as folder, Compilation(compile_fits, quiet=quiet) as compilation:
        with progress("Building the city", None, quiet=quiet):
            case = Case.of(scenario, city)
        for file in files.values():
            inputs.keep(file, folder)
        compilation.finish()
        model = _learn(case, Checkpoints(output.checkpoint, case.save), quiet)
        figures = headline(model)

        def write_and_draw() -> Page:
            _write_tables(model, folder)
            _write_state(case, model, folder, city)
            return own_sections(model, scenario)

        with meanwhile(write_and_draw, probes_at_once(model)) as drawn:
            found, sections = assess(model, quiet=quiet), drawn()
        findings = findings_of(model) + bus_findings(model) + price_findings(model) + found.findings
        warnings = model.warnings() + scenario.pricing.idle_keys() + found.warnings
        with progress("Writing the report", None, quiet=quiet):
            run_page(model, scenario, sections, found, findings, warnings).save(folder)
        facts = {"city": case.city.name, "inputs": case.city.checksums | checksums}
        facts |= {"currency": case.city.currency}
        facts |= {"seed": scenario.seed, **figures, "findings": findings, "warnings": warnings}
        notes = [*case.city.notes, *model.population.provenance.notes]
        facts |= {"notes": notes, "convergence": model.convergence()}
        facts |= {"mfd": found.mfd, "validation": found.validation}
        facts |= {"transit": transit_summary(model)}
        summary = write_summary(folder, "run", facts)
    if notes:
        note(
            f"The report has {counted(len(notes), 'note')} on how the inputs were read.",
            quiet=quiet,
        )
    conclude(findings, output.path, warnings=warnings, quiet=quiet)
    return Run(output.path, summary)


def _learn(case: Case, checkpoints: Checkpoints, quiet: bool) -> ParkingModel:
    days = case.scenario.learning.days
    if saved := checkpoints.latest():
        model = case.restore(saved)
        note(f"Going on from day {model.day}, where this run was interrupted.", quiet=quiet)
    else:
        model = case.start()
    with progress("Simulating days", days - model.day, quiet=quiet) as advance:

        def after_day(model: ParkingModel) -> None:
            advance()
            # The last day's tables are not part of the saved state.
            if model.day < days:
                checkpoints.save_if_due(model)

        return case.simulate(model, after_day=after_day)


def _write_tables(model: ParkingModel, folder: Path) -> None:
    day = last_day(model)
    tables = {name: getattr(day, name) for name in DAY_TABLES + BUS_TABLES * day.has_buses}
    for name, table in (tables | {"days": model.days()}).items():
        table.to_parquet(folder / f"{name}.parquet", index=False)
    if model.controller:
        prices_table(model).to_parquet(folder / "prices.parquet", index=False)
    model.city.facilities.to_parquet(folder / "facilities.parquet", index=False)


def _write_state(case: Case, model: ParkingModel, folder: Path, given_city: City | None) -> None:
    if given_city is None:
        case.city.save(folder / CITY_STATE)
    case.save(model, folder / MODEL_STATE)
    save_with_results(case.resolved(model).with_money_stated(), folder, given_city and case.city)
