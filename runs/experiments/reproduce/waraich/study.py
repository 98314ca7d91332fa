"""`curbwise reproduce waraich`: four claims of Waraich, Dobler and Axhausen (2012)."""

from functools import partial
from itertools import product
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from .....aggregate import style
from ....compiling import ensure_compiled
from ....config.scenario import load_scenario
from ....executor import Executor
from ....intervals import HOLLOW_DOTS, draw_intervals, seeds_from
from ....progress import conclude
from ....report.page import Page
from ....storage.folder import Output, write_csv, write_summary
from . import arms
from .claims import PEOPLE_MEASURES, Claim, judge

SEEDS = 5


def reproduce(
    out: str | Path | None = None,
    *,
    seed: int = 0,
    days: int = 60,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: bool = False,
) -> pd.DataFrame:
    """Test the paper's claims, and report each as confirmed or not."""
    load_scenario(None, {"seed": seed, "learning.days": days})
    seeds = seeds_from(seed, SEEDS)
    output = Output(out, "reproduce", name="waraich", overwrite=overwrite)
    with output as folder, Executor(workers, scheduler) as executor:
        if scheduler is None:
            ensure_compiled(quiet=quiet)
        run, tasks = partial(arms.run_arm, days), product(arms.ARMS, seeds)
        runs = pd.DataFrame(executor.map(run, tasks, label="Testing the claims", quiet=quiet))
        claims = judge(runs)
        results = pd.DataFrame(
            {"case": f"claim {claim.number}", **row}
            | {"standing": "predicted", "verdict": claim.verdict}
            for claim in claims
            for row in claim.figures
        )
        findings = _findings(claims)
        write_csv(results, folder / "results.csv")
        write_csv(runs, folder / "runs.csv")
        _page(claims, findings, days).save(folder)
        verdicts = [
            {"claim": c.text, "test": c.test, "found": c.evidence, "confirmed": c.confirmed}
            for c in claims
        ]
        facts = {"study": "waraich", "seeds": seeds, "days": days, "findings": findings}
        write_summary(folder, "reproduce", facts | {"claims": verdicts, "results": results})
    conclude(findings, output.path, quiet=quiet)
    return results


def _findings(claims: list[Claim]) -> list[str]:
    confirmed = sum(claim.confirmed for claim in claims)
    return [
        f"Of {len(claims)} claims, {confirmed} {'is' if confirmed == 1 else 'are'} confirmed.",
        *(f"Claim {claim.number} is {claim.verdict}. {claim.text}" for claim in claims),
    ]


def _page(claims: list[Claim], findings: list[str], days: int) -> Page:
    page = Page(
        "Drivers who learn where to park",
        "Four claims after Waraich, Dobler and Axhausen (2012).",
        findings=findings,
        trust=[
            "The paper gives a structure and no coefficients, so the districts and the utilities "
            "are this project's. Nothing is fitted: every figure is a prediction of those inputs.",
            f"Each run lasts {days} days, and its last are averaged. Ranges are 95% intervals over "
            f"{SEEDS} seeds, paired where two runs are compared.",
        ],
    )
    page.figure(
        "claims",
        _figure(claims),
        f"Means with 95% intervals. {HOLLOW_DOTS}",
    )
    for claim in claims:
        page.heading(f"Claim {claim.number}: {claim.verdict}")
        page.facts({"Claim": claim.text, "Confirmed if": claim.test, "Found": claim.evidence})
        table = pd.DataFrame(claim.figures).infer_objects().dropna(axis=1, how="all")
        page.table(table.rename(columns=str.capitalize))
    page.heading("The districts")
    page.facts(arms.DESCRIPTION)
    return page


def _figure(claims: list[Claim]) -> Figure:
    first, second, third, fourth = (pd.DataFrame(claim.figures).infer_objects() for claim in claims)
    ends = ["computed", "low", "high"]
    garage_labels = [
        f"{who}, {when}" for who in ("Learners", "Chained") for when in ("before", "after")
    ]
    panels = [
        (first[:3], ["Chained", "Learners, not exploring", "All learners"], "Search, s"),
        (second.iloc[[0, 1, 3, 4]], garage_labels, "Search, s"),
        (
            third,
            [f"k = {k}" for k in arms.EVERY if k != arms.MIDDLING],
            f"Utility a trip, less that at k = {arms.MIDDLING}",
        ),
        (100 * fourth[ends][:4], [n.capitalize() for n in PEOPLE_MEASURES.values()], "Change, %"),
    ]
    titles = ("Home late", "A new garage", "Exploring every k-th day", "Identical drivers")
    figure, grid = style.new_figure(2, 2, height_in=5.2)
    for claim, axes, title, (rows, labels, x) in zip(claims, grid, titles, panels, strict=True):
        draw_intervals(axes, rows, "computed", labels)
        style.label(axes, f"{claim.number}. {title}", x)
    return figure
