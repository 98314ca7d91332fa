"""The curb model's score, as a section of a report."""

from collections.abc import Iterable

import pandas as pd

from ....aggregate.curb.scoring import LABELS, MODELS, NAMES, WITHIN, CurbScore
from ...coupling.assess import SCORED_LEVELS, TRAINING_LEVELS
from ...coupling.curb_days import TODAY
from ...report.page import Page
from ...report.words import listed
from .scoring import TRIAL_CURBS


def _method() -> list[str]:
    """How the curb model is fitted and scored."""

    def shares(levels: Iterable[float]) -> str:
        return listed([f"{level:.0%}" for level in levels])

    return [
        f"The model was fitted on days with {shares(TRAINING_LEVELS)} of the usual demand, and "
        f"scored on days with other random numbers at {shares(SCORED_LEVELS)}. Each was driven "
        "on today's curb, and on two with bays for each use in "
        f"{shares(TRIAL_CURBS.values())} of the spaces, "
        "placed as a plan's are. Of a scored day the model knows only the spaces, the "
        "arrivals and the planned stays.",
        f"An error is the RMSE of hourly means over their mean. A use agrees if vehicles in a "
        f"space are within {WITHIN['parked']:.0%} and searchers within {WITHIN['searching']:.0%}. "
        "Published: a searcher takes any space of its own use, and no other. Fitted: it sees only "
        "some, and a short stop may borrow a parking space. Both give up as the agents do. Naive: "
        "the training days on the same curb, scaled by demand.",
    ]


def add_score(page: Page, score: CurbScore) -> None:
    """Append the curb model's errors, its figures and its fitted values."""
    page.heading("The curb model against the agents")
    for paragraph in _method():
        page.text(paragraph)
    errors = pd.DataFrame({name.capitalize(): score.held_out(name)["nrmse"] for name in MODELS})
    errors["Agents' noise"] = score.held_out("fitted")["noise"]
    names = [((NAMES | {"all": "all"})[use].capitalize(), LABELS[of]) for use, of in errors.index]
    page.table(
        pd.concat(
            [pd.DataFrame(names, columns=["Use", "Series"]), errors.reset_index(drop=True)], axis=1
        ),
        "Errors out of sample. The noise is the standard error of the agents' own hourly means.",
        formats=dict.fromkeys(errors, ".0%"),
    )
    trial = list(TRIAL_CURBS)[-1]
    page.figure("curb_model_today", score.plot(TODAY), "The busiest held-out days on today's curb.")
    page.figure("curb_model_with_bays", score.plot(trial), f"The same with {trial}.")
    fields = {
        "reach": "Reach (fitted)",
        "borrowing": "Borrowing (fitted)",
        "stranded_share": "Share with no space in reach (fitted)",
        "patience_min": "Patience, min (measured)",
    }
    values = pd.DataFrame({label: score.fit.fields[name] for name, label in fields.items()})
    page.table(
        values.rename(index=NAMES).rename_axis("Use").reset_index(),
        "The search of each use. Reach and borrowing are factors on the curb that a searcher scans "
        "for spaces of its own use, and for parking spaces.",
    )
