"""The curb model's score, as a section of a report."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from ....aggregate.curb.scoring import LABELS, MODELS, NAMES, WITHIN, CurbScore
from ...coupling.assess import SCORED_LEVELS, TRAINING_LEVELS
from ...coupling.curb_days import TODAY
from ...report.page import Page
from ...report.words import counted, listed
from .scoring import SCATTERED_SHARE, TIMED, TRIAL_CURBS

_SAMPLES = {
    "out": "Errors out of sample, on the curbs of the training days. The noise is the standard "
    "error of the agents' own hourly means.",
    "new": "The same on the two curbs that the fit did not see.",
}
_FIGURES = {
    "curb_model_today": (TODAY, "The busiest held-out days on today's curb."),
    "curb_model_with_bays": (list(TRIAL_CURBS)[-1], "The same with many bays."),
    "curb_model_timed_bays": (TIMED, "The same on a new curb, whose bays change by period."),
}


def _method(zones: int) -> list[str]:
    """How the curb model is fitted and scored."""

    def shares(levels: Iterable[float]) -> str:
        return listed([f"{level:.0%}" for level in levels])

    return [
        f"The model was fitted on days with {shares(TRAINING_LEVELS)} of the usual demand, and "
        f"scored on days with other random numbers at {shares(SCORED_LEVELS)}. Each was driven "
        "on today's curb, and on two with bays for each use in "
        f"{shares(TRIAL_CURBS.values())} of the spaces, "
        "placed as a plan's are. The scored days were also driven on two new curbs: one whose bays "
        f"change by period, and one with {SCATTERED_SHARE:.0%} of each kind at even intervals. Of "
        "a scored day the model knows only the use of each space and the demand: who arrives when, "
        "for which door and for how long.",
        f"An error is the RMSE of hourly means over their mean. A use agrees if vehicles in a "
        f"space are within {WITHIN['parked']:.0%} and searchers within {WITHIN['searching']:.0%}. "
        "Published: one ring road, on which a searcher takes any space of its own use. Fitted: "
        f"{counted(zones, 'zone')}, in which a driver sees the spaces that are near its door and "
        "allow its stay. Naive: the training days, interpolated between levels of demand and "
        "numbers of bays, or scaled by each hour's demand. For each series it is the way that "
        "turned out best on the scored days.",
    ]


def add_score(page: Page, score: CurbScore) -> None:
    """Append the curb model's errors, its figures and its fitted values."""
    page.heading("The curb model against the agents")
    for paragraph in _method(score.fit.zoned.district.zones):
        page.text(paragraph)
    for sample, caption in _SAMPLES.items():
        _add_errors(page, score, sample, caption)
    for name, (curb, caption) in _FIGURES.items():
        # All the days of a new curb may have locked up.
        if curb in score.series.index.unique("curb"):
            page.figure(name, score.plot(curb), caption)
    _add_fitted_values(page, score.fit.zoned.fitted_values())


def _add_errors(page: Page, score: CurbScore, sample: str, caption: str) -> None:
    errors = pd.DataFrame({m.capitalize(): score.held_out(m, sample)["nrmse"] for m in MODELS})
    errors["Agents' noise"] = score.held_out("fitted", sample)["noise"]
    names = [((NAMES | {"all": "all"})[use].capitalize(), LABELS[of]) for use, of in errors.index]
    if names:
        labels = pd.DataFrame(names, columns=["Use", "Series"])
        table = pd.concat([labels, errors.reset_index(drop=True)], axis=1)
        page.table(table, caption, formats=dict.fromkeys(errors, ".1%"))


def _add_fitted_values(page: Page, values: dict[str, Any]) -> None:
    rows = [
        *((f"Reach: {kind}", value) for kind, value in values["reach_by_kind"].items()),
        *((f"Borrowing: {NAMES[use]}", value) for use, value in values["borrowing"].items()),
        ("Spill-over, for each minute", values["spill_over_per_min"]),
        ("Detour", values["detour"]),
    ]
    page.table(
        pd.DataFrame(rows, columns=["Fitted value", "Size"]),
        "Reach says how readily a trip takes a free space of its own use at its door, and "
        "borrowing how readily a short stop takes a parking space. Spill-over weighs the spaces "
        "farther away during a search. Detour weighs those that a short stop does not drive past.",
        formats={"Size": ".3f"},
    )
