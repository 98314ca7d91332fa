"""The figures of `curbwise price`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....aggregate import style
from ...paired.outcomes import MEASURES
from ...paired.trial import BASE
from ...pricing.changes import KINDS
from .result import PriceStudy

SCHEMES = {"schedule": "Schedule", "constant": "Constant", "feedback": "Feedback"}
_TITLES = {"net_welfare": "Net welfare", "parking_trips": "Car trips", "peak_cars": "Peak traffic"}


def unit_of(measure: str, currency: str) -> str:
    """With the city's own money."""
    return MEASURES[measure].unit.replace("money", currency or "money")


def gains_figure(gains: pd.DataFrame, currency: str = "") -> Figure:
    """For each measure, each scheme's prediction and what the agents did."""
    measures = gains["measure"].unique()
    figure, panels = style.new_figure(1, len(measures), height_in=3.0, sharey=True)
    for axes, measure in zip(panels, measures, strict=True):
        rows = gains[gains["measure"] == measure]
        heights = -np.arange(len(rows))
        axes.axvline(0, color=style.GREY, linewidth=1)
        axes.plot(rows["predicted"], heights + 0.13, "D", c=style.ORANGE, label="Predicted")
        axes.hlines(heights - 0.13, rows["low"], rows["high"], color=style.BLUE)
        realised = "Realised on the agents, with its 95% interval"
        axes.plot(rows["realised"], heights - 0.13, "o", c=style.BLUE, label=realised)
        axes.set_yticks(heights, rows["scheme"].map(SCHEMES))
        axes.set_ylim(0.5 - len(rows), 0.5)
        axes.locator_params(axis="x", nbins=3)
        axes.grid(axis="y", visible=False)
        title = _TITLES.get(measure)
        style.label(axes, title or MEASURES[measure].label, unit_of(measure, currency))
    style.shared_legend(figure)
    return figure


def schedule_figure(study: PriceStudy) -> Figure:
    """Each scheme's mean rates through the day."""
    figure, panels = style.new_figure(1, 2, sharey=True)
    looks = {
        "feedback": {"color": style.GREEN},
        "constant": {"color": style.ORANGE, "linewidth": 3.5, "alpha": 0.6},
        "schedule": {"color": style.BLUE, "linewidth": 1.6},
    }
    for column, (axes, kind) in enumerate(zip(panels, KINDS, strict=True)):
        for scheme, look in looks.items():
            run = study.predictions[scheme]
            rates = study.fit.mean_rates(kind, run.changes[:, column]).repeat(4)
            rates += run.day.surcharges[:, column]
            axes.stairs(rates, np.arange(97) / 4, baseline=None, label=SCHEMES[scheme], **look)
        own = "The city's own rates"
        axes.stairs(
            study.fit.mean_rates(kind), baseline=None, color=style.INK, linestyle=":", label=own
        )
        axes.set_xlim(0, 24)
        style.clock_axis(axes)
        unit = f"{study.fit.city.supply.terms.city.currency or 'Money'} for an hour"
        style.label(axes, "Off the street" if column else "At the curb", y="" if column else unit)
    top = panels[0].get_ylim()[1]
    panels[0].set_ylim(-0.03 * top, top)
    style.shared_legend(figure)
    return figure


def peak_figure(study: PriceStudy) -> Figure:
    """The moving cars through the day under each scheme, on the agents and as predicted."""
    figure, panels = style.new_figure(1, 4, height_in=3.2, sharey=True)
    days = {BASE: study.fit.city.usual} | {name: x.day for name, x in study.predictions.items()}
    for axes, (name, title) in zip(
        panels, ({BASE: "Today's rates"} | SCHEMES).items(), strict=True
    ):
        seen = pd.concat([run.moving for run in study.trial.arms[name].outcomes.values()], axis=1)
        axes.plot((seen.index + 150) / 3600, seen.mean(axis=1), c=style.BLUE, label="Agents")
        hours, model = (np.arange(96) + 0.5) / 4, days[name].moving
        axes.plot(hours, model, "--", c=style.ORANGE, label="Family model")
        if critical := study.fit.critical_cars:
            axes.axhline(critical, c=style.RED, ls=":", lw=1.2, label="Critical accumulation")
        axes.set_xlim(0, 24)
        style.clock_axis(axes)
        axes.set_xticks([6, 12, 18])
        style.label(axes, title, y="Moving cars" if name == BASE else "")
    panels[0].set_ylim(bottom=0)
    style.shared_legend(figure)
    return figure
