"""The page of a fit."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ....calibration.readings import Tally
from ...report.page import Page
from .curve import Curve

_KINDS = {"fit": "this fit", "baseline": "baseline", "theory": "theory"}
_METHOD = (
    "A typical error is a root mean squared error. The readings were divided into five parts, or "
    "fewer if there were few, and each part was predicted by a new fit to the others."
)


def fit_page(
    name: str, curves: Sequence[Curve], tallies: Mapping[str, Tally], assumed: Mapping[str, str]
) -> Page:
    """The findings, each curve with its errors, and then how the table was read."""
    page = Page(
        f"Curves fitted to {name}",
        "; ".join(curve.title for curve in curves),
        findings=[line for curve in curves for line in curve.findings],
        trust=[*(line for curve in curves for line in curve.trust), _METHOD],
        warnings=[line for tally in tallies.values() for line in tally.warnings],
        figures={label: text for curve in curves for label, text in curve.headline.items()},
    )
    for curve in curves:
        page.heading(curve.title)
        page.figure(curve.name, curve.figure, curve.caption)
        if len(curve.scores):
            caption = (
                f"Errors out of sample, in {curve.error_unit}, over "
                f"{curve.scores['points'].iloc[0]:,} points. A positive bias is a prediction that "
                "is too high on average."
            )
            page.table(_readable(curve.scores), caption, formats=_formats(curve.scores))
    page.heading("Assumed inputs")
    if assumed:
        page.facts(assumed)
    else:
        page.text("Nothing had to be assumed.")
    page.heading("How the table was read")
    for tally in tallies.values():
        page.bullets(tally.notes)
        counts = [(rule, count) for rule, count in tally.counts.items() if count]
        page.table(pd.DataFrame(counts, columns=["Rule", "Number"]))
    return page


def _readable(scores: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Prediction": [name[0].upper() + name[1:] for name in scores["model"]],
            "Kind": scores["kind"].map(_KINDS),
            "Typical error": scores["rmse"],
            "Bias": scores["bias"],
        }
    )


def _formats(scores: pd.DataFrame) -> dict[str, str]:
    """One number of decimals for all, so that a tiny bias is not written with an exponent."""
    least = scores["rmse"].min()
    decimals = 0 if least >= 100 else 1 if least >= 10 else 2
    return dict.fromkeys(("Typical error", "Bias"), f"z,.{decimals}f")
