"""The folder of a finished comparison."""

from pathlib import Path

from ...network import City
from ..config.scenario import Scenario, save_with_results
from ..intervals import number
from ..report.page import Page
from ..storage.folder import write_summary
from . import report
from .comparison import Comparison

_HEADLINE = {
    "search_s": "search, s a trip",
    "cruise_km": "cruising, km a day",
    "revenue": "revenue, {} a day",
    "net_welfare": "net welfare, {} a day",
}


def write_results(
    comparison: Comparison,
    folder: Path,
    scenarios: tuple[Scenario, Scenario],
    warnings: list[str],
    given_cities: tuple[City | None, City | None] = (None, None),
) -> None:
    """Write the tables, the report and the summary. The pairs are of the base and the policy."""
    base, policy = comparison.base.case, comparison.policy.case
    comparison.write(folder)
    for scenario, city, name in zip(scenarios, given_cities, ("base", "policy"), strict=True):
        save_with_results(scenario, folder, city, f"{name}.toml")
    _page(comparison, warnings).save(folder)
    table = comparison.differences
    facts = {
        "city": base.city.name,
        "inputs": base.checksums | policy.checksums,
        "currency": base.city.currency,
        "converged": not comparison.why_unsettled,
        "seeds": list(comparison.base.outcomes),
        "days": base.scenario.learning.days,
        "learned_days": comparison.learned_days,
        "last_days": comparison.last_days,
        "drivers": base.scenario.demand.drivers,
        "changes": report.what_differs(comparison),
        "differences": table[table["group"] == "all"],
        "findings": report.findings(comparison),
        "warnings": warnings,
    }
    write_summary(folder, "compare", facts)


def _page(comparison: Comparison, warnings: list[str]) -> Page:
    case = comparison.base.case
    added = [p for p in comparison.policy.case.scenario.policy if p not in case.scenario.policy]
    names = dict.fromkeys(policy.name for policy in added if policy.name)
    page = Page(
        f"{'; '.join(names) or 'A policy against its base'}: {case.city.name}",
        "Every figure is the policy minus the base.",
        findings=report.findings(comparison),
        trust=report.trust(comparison),
        warnings=warnings,
        figures={
            label.format(case.city.currency or "money"): number(
                comparison.row(measure)["difference"], signed=True
            )
            for measure, label in _HEADLINE.items()
        },
    )
    page.heading("What differs")
    page.bullets(report.what_differs(comparison) or ["Nothing."])
    report.add_sections(comparison, page)
    page.assumptions(case.city.assumptions, case.start().assumptions())
    return page
