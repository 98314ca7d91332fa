"""A validation in plain sentences."""

import pandas as pd

from .causes import CAUSES
from .comparison import NOISE, Validation
from .scoring import LIMITS, SERIES


def _three(errors: pd.Series) -> str:
    judged = errors[list(LIMITS)].dropna()
    parts = [f"{x:.{int(x < 0.1)}%} for {SERIES[name]}" for name, x in judged.items()]
    return _listed(parts)


def _listed(parts: list[str]) -> str:
    return ", ".join([*parts[:-2], " and ".join(parts[-2:])])


def _times(validation: Validation, sample: str) -> str:
    return f"{_listed([f'{level:g}' for level in validation.days(sample)])} times"


def _errors(validation: Validation, sample: str, model: str) -> pd.Series:
    rows = validation.errors.query("sample == @sample and model == @model")
    return rows.set_index("series")["nrmse"]


def verdict(validation: Validation) -> str:
    """The verdict with what it covers and its figures, and for a disagreement its main cause."""
    opening = {
        "agrees": "The family model agrees with the agents",
        "disagrees": "The family model and the agents disagree",
        "undecided": "It is undecided whether the family model agrees with the agents",
    }[validation.verdict]
    scores = validation.scores
    limits = _listed([f"{limit:.0%}" for limit in LIMITS.values()])
    text = (
        f"{opening} at {_times(validation, 'out')} the usual demand, under today's tariffs. With "
        f"{validation.fitted_values} fitted values, its error on days that it did not see is "
        f"{_three(scores.loc['fitted'])} (the limits are {limits})."
    )
    return " ".join(filter(None, [text, _why(validation), usefulness(validation, "out")]))


def _why(validation: Validation) -> str:
    scores = validation.scores
    if not validation.missed:
        return ""
    worst = max(validation.missed, key=lambda name: scores.loc["fitted", name] / LIMITS[name])
    if validation.verdict == "undecided":
        return (
            f"The agents' own mean for {SERIES[worst]} is uncertain by "
            f"{scores.loc[NOISE, worst]:.0%}, so more seeds or more drivers are needed."
        )
    cause = validation.causes[worst].idxmax()
    named = CAUSES.get(cause, "noise and from changes within the hour")
    return f"For {SERIES[worst]}, the largest part comes from {named}."


def usefulness(validation: Validation, sample: str) -> str:
    """The best baseline's errors, and the series on which the model is better and good enough."""
    useful = [SERIES[name] for name in validation.useful[sample]]
    naive = _errors(validation, sample, "naive")
    text = f"The best baseline that needs no model has {_three(naive)}."
    if not useful:
        return f"{text} So at these levels the model adds nothing."
    only = "" if len(useful) == len(LIMITS) else " only"
    return f"{text} So at these levels the model is useful{only} for {_listed(useful)}."


def beyond(validation: Validation) -> list[str]:
    """How the model does outside the range of its training days, if it was scored there."""
    if not validation.days("beyond"):
        return []
    return [
        f"Outside its training range, at {_times(validation, 'beyond')} the usual demand, its "
        f"error is {_three(_errors(validation, 'beyond', 'fitted'))}. "
        f"{usefulness(validation, 'beyond')}"
    ]


def published(validation: Validation) -> str:
    """How the published form does."""
    return (
        f"In its published form, the family model has an error of "
        f"{_three(validation.scores.loc['published'])} at {_times(validation, 'out')} the demand."
    )


def method(validation: Validation) -> str:
    """What was fitted, and what was predicted."""

    def days(sample: str) -> str:
        return f"{sum(validation.days(sample).values())} days at {_times(validation, sample)}"

    return (
        f"The family model had its MFD, trip lengths, choice of parking and length of search "
        f"fitted on {days('in')} the usual demand. It was scored on {days('out')} that demand, of "
        "which it knew only the arrivals, through traffic and planned stays. This sets two models "
        "against each other, and neither against observations."
    )


def trusted_range(validation: Validation) -> str:
    """The longest stretches of demand and of occupancy within the limits."""
    levels = _longest_trusted(validation.by_demand, "level")
    bands = _longest_trusted(validation.by_occupancy, "occupancy")
    if not levels:
        return "The family model is outside the limits at every demand level that was tried."
    failed = validation.by_demand.query("not trusted")["level"]
    span = f"from {levels[0]:g} to {levels[-1]:g}" if len(levels) > 1 else f"at {levels[0]:g}"
    text = f"The family model stays within the limits {span} times the usual demand"
    if len(failed):
        text += f" (not at {_listed([f'{level:g}' for level in failed])})"
    if bands:
        text += f", and at curb occupancies from {bands[0]:.0%} to {bands[-1] + 0.05:.0%}"
    return f"{text}. Nothing is known beyond the range that was tried."


def _longest_trusted(table: pd.DataFrame, column: str) -> list[float]:
    stretch = (~table["trusted"]).cumsum()[table["trusted"]]
    return table.loc[stretch.index[stretch == stretch.mode().min()], column].tolist()
