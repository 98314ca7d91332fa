"""The report of `curbwise validate --policy`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....agents import ParkingModel
from ....aggregate import style
from ...coupling.assess import add_values
from ...intervals import number, span
from ...paired.settling import MORE_DAYS
from ...report.page import Page
from ...report.words import counted, listed
from .effects import SCORED, TOLERANCE, Effects

_NAMES = {
    "search_h": "search",
    "curb_occupancy": "curb occupancy",
    "offstreet_occupancy": "off-street occupancy",
    "revenue": "revenue",
    "parking_trips": "car trips",
    "net_welfare": "net welfare",
}
_MODELS = {"fitted": "Fitted", "published": "Published form"}


def _scale(measure: str) -> float:
    return 100.0 if measure.endswith("occupancy") else 1.0


def _unit(measure: str, currency: str) -> str:
    units = {"search_h": "hours a day", "parking_trips": "trips a day"}
    return "points" if _scale(measure) > 1 else units.get(measure, f"{currency or 'money'} a day")


def _signed(row: pd.Series, column: str) -> str:
    return number(_scale(row["measure"]) * row[column], signed=True)


def findings(effects: Effects) -> list[str]:
    """The score beside those of no change and of the published form, and then each policy's."""
    hits, rows = effects.hits, effects.judged
    fitted, published = (rows[rows["model"] == model] for model in _MODELS)
    clear = fitted[(fitted["low"] > 0) | (fitted["high"] < 0)]
    right = (np.sign(clear["predicted"]) == np.sign(clear["agents"])).sum()
    useful = listed([_NAMES[name] for name in effects.useful])
    found = [
        f"With {effects.fitted.fitted_values} fitted values, the family model hits "
        f"{hits['fitted']} of {effects.scored} effects: it is within {TOLERANCE:.0%} of the "
        f"agents, or inside their interval. It has the right sign for {right} of the "
        f"{counted(len(clear), 'effect')} that can be told from zero.",
        f"Predicting no change hits {hits['naive']} of them. The published form, which has no "
        f"revenue, hits {hits.get('published', 0)} of {len(published)}. "
        + (
            f"So the model is useful for {useful}." if useful else "So the model is of no use here."
        ),
    ]
    currency = effects.fitted.supply.terms.city.currency
    for policy, own in fitted.groupby("policy", sort=False):
        misses = [
            f"{_NAMES[row['measure']]} ({_signed(row, 'predicted')} predicted, against "
            f"{_signed(row, 'agents')} {_unit(row['measure'], currency)})"
            for _, row in own[~own["hit"]].iterrows()
        ]
        said = f"It misses {listed(misses)}." if misses else "It hits every effect."
        found.append(f"{policy}: {said}")
    return found


def warnings(effects: Effects) -> list[str]:
    """Reasons not to trust a prediction or its check."""
    found = [
        f"{policy}: The family model does not see {listed(keys)}. Its prediction leaves that out."
        for policy, keys in effects.left_out.items()
        if keys
    ]
    found += [
        f"{policy}: {comparison.why_unsettled.removesuffix(MORE_DAYS).rstrip()}"
        for policy, comparison in effects.comparisons.items()
        if comparison.why_unsettled
    ]
    return found + effects.fitted.warnings


def effects_page(effects: Effects, model: ParkingModel) -> Page:
    """The whole report."""
    fitted, currency = effects.fitted, model.city.currency
    days = next(iter(effects.comparisons.values())).base.case.scenario.learning.days
    page = Page(
        f"Policies, predicted and realised: {model.city.name}",
        "Every figure is the policy minus the base. Ranges are 95% intervals over the seeds.",
        findings=findings(effects),
        warnings=warnings(effects),
        figures={
            f"effects hit by {label}": f"{effects.hits[name]} of {effects.scored}"
            for name, label in (("fitted", "the model"), ("naive", "no change"))
        }
        | {"fitted values": str(fitted.fitted_values)},
        trust=[
            f"The model was fitted on seed {model.seed}: at three levels of demand, and in "
            f"{counted(len(fitted.trial_days), 'trial')} that were chosen without seeing any "
            f"policy. The drivers relearned for {fitted.adapting_days} days in each.",
            "Of a policy, the model knew only its spaces, rules and tariffs.",
            f"The agents' effects come from {counted(len(effects.seeds), 'other seed')}, in runs "
            f"of {days} days. This sets two models against each other, and "
            "neither against observations.",
        ],
    )
    page.heading("Predicted and realised")
    page.figure(
        "effects",
        effects_figure(effects.judged, currency),
        "Occupancy is the mean from 08:00 to 20:00. An arrow stands for a point beyond the axis.",
    )
    page.table(_as_text(effects.table, currency), "The same as numbers, with two further measures.")
    page.heading("The fitted model")
    trials = fitted.trials.reset_index(names="Trial")
    columns = {"Trial": trials["Trial"]}
    for name in SCORED:
        label = f"{_NAMES[name].capitalize()} ({_unit(name, currency)})"
        for heading, column in (
            (label, name),
            (f"{_NAMES[name].capitalize()}, fitted", f"{name}_fitted"),
        ):
            columns[heading] = (_scale(name) * trials[column]).map(lambda x: number(x, signed=True))
    page.table(
        pd.DataFrame(columns), "The trials. The model was fitted to them, so they prove nothing."
    )
    add_values(page, fitted.family)
    fitted.traffic.add_to(page)
    page.assumptions(model.city.assumptions, model.assumptions())
    return page


def _as_text(table: pd.DataFrame, currency: str) -> pd.DataFrame:
    published = table[table["model"] == "published"].set_index(["policy", "measure"])["predicted"]
    rows = table[table["model"] == "fitted"].join(
        published.rename("published"), on=["policy", "measure"]
    )
    return pd.DataFrame(
        {
            "Policy": row["policy"],
            "Measure": f"{_NAMES[row['measure']].capitalize()} ({_unit(row['measure'], currency)})",
            "Agents": _signed(row, "agents"),
            "95% interval": span(row, _scale(row["measure"])),
            "Fitted": _signed(row, "predicted"),
            "Hit": "yes" if row["hit"] else "no",
            "Published form": _signed(row, "published"),
        }
        for _, row in rows.iterrows()
    )


def effects_figure(table: pd.DataFrame, currency: str) -> Figure:
    """For each measure, each policy's predictions and what the agents did."""
    policies, measures = list(table["policy"].unique()), table["measure"].unique()
    figure, panels = style.new_figure(
        1, len(measures), height_in=1.9 + 0.42 * len(policies), sharey=True
    )
    for axes, measure in zip(panels, measures, strict=True):
        rows = table[table["measure"] == measure]
        rows = rows.assign(y=-rows["policy"].map(policies.index))
        for column in ("predicted", "agents", "low", "high"):
            rows[column] *= _scale(measure)
        fitted, published = (rows[rows["model"] == model] for model in _MODELS)
        axes.axvline(0, color=style.GREY, linewidth=1)
        axes.hlines(fitted["y"], fitted["low"], fitted["high"], color=style.BLUE)
        axes.plot(fitted["agents"], fitted["y"], "o", c=style.BLUE, label="Agents, 95% interval")
        axes.plot(fitted["predicted"], fitted["y"] + 0.22, "D", c=style.ORANGE, label="Fitted")
        # The published form can be off by far more than the effects themselves.
        ends = axes.get_xlim()
        shown, y = published["predicted"].clip(*ends), published["y"] - 0.22
        side = np.sign(published["predicted"] - shown)
        for value, marker in ((0, "x"), (-1, "<"), (1, ">")):
            label = _MODELS["published"] if value == 0 else None
            at = side == value
            axes.plot(shown[at], y[at], marker, c=style.GREY, label=label, clip_on=not at.any())
        axes.set_xlim(ends)
        axes.set_yticks(-np.arange(len(policies)), policies, parse_math=False)
        axes.set_ylim(0.4 - len(policies), 0.6)
        axes.locator_params(axis="x", nbins=3)
        axes.grid(axis="y", visible=False)
        style.label(axes, _NAMES[measure].capitalize(), _unit(measure, currency))
    style.shared_legend(figure)
    return figure
