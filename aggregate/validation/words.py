"""A validation in plain sentences."""

import pandas as pd

from .comparison import CAUSES, NOISE, Validation
from .scoring import LIMITS, SERIES


def _three(errors: pd.Series) -> str:
    judged = errors[list(LIMITS)].dropna()
    parts = [f"{error:.0%} for {SERIES[name]}" for name, error in judged.items()]
    return _listed(parts)


def _listed(parts: list[str]) -> str:
    return ", ".join([*parts[:-2], " and ".join(parts[-2:])])


def verdict(validation: Validation) -> str:
    """The verdict with its figures, and for a disagreement its main cause."""
    opening = {
        "agrees": "The family model agrees with the agents",
        "disagrees": "The family model and the agents disagree",
        "undecided": "It is undecided whether the family model agrees with the agents",
    }[validation.verdict]
    scores = validation.scores
    limits = _listed([f"{limit:.0%}" for limit in LIMITS.values()])
    text = (
        f"{opening}: on days that it did not see, its error is {_three(scores.loc['fitted'])} "
        f"(the limits are {limits})."
    )
    if not validation.missed:
        return text
    worst = max(validation.missed, key=lambda name: scores.loc["fitted", name] / LIMITS[name])
    if validation.verdict == "undecided":
        return (
            f"{text} The agents' own mean for {SERIES[worst]} is uncertain by "
            f"{scores.loc[NOISE, worst]:.0%}, so more seeds or more drivers are needed."
        )
    cause = validation.causes[worst].idxmax()
    named = CAUSES.get(cause, "noise and from what one speed and one vacancy cannot describe")
    return f"{text} For {SERIES[worst]}, the largest part comes from {named}."


def rivals(validation: Validation) -> str:
    """How the published law and the naive baseline do."""
    scores = validation.scores
    return (
        f"With the published search law the error is {_three(scores.loc['published'])}. Scaling "
        f"the training days by demand gives {_three(scores.loc['naive'])}."
    )


def method(validation: Validation) -> str:
    """What was fitted, and what was predicted."""

    def days(sample: str) -> str:
        levels = validation.days(sample)
        return f"{sum(levels.values())} days at {_listed([f'{x:g}' for x in levels])} times"

    zones = validation.fit.zones
    shape = f"{zones} connected zones of parking" if zones > 1 else "one region"
    return (
        f"The family model ({shape}) had its MFD, trip lengths, garage share and search law fitted "
        f"on {days('in')} the usual demand. It was scored on {days('out')} that demand, of which "
        "it knew only the arrivals, through traffic and planned stays. This sets two models "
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
