"""What a controller charged on a run's last day: its table, findings and part of the report."""

from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...agents import Day, ParkingModel
from ...aggregate import style
from ...network import City
from ...network.arrays import DAY_S
from ...network.core.money import money
from ..measures import curb_occupancy, whole_area
from ..report.page import Page
from ..report.words import percent
from .feedback import control_law
from .schemes import Scheme
from .settings import BlockSettings, PricingSettings
from .tariff import is_public

TIMES_S = np.arange(0, DAY_S, 900.0)
_HOURS = (TIMES_S // 3600).astype(int)


def posted_rates(day: Day, city: City) -> np.ndarray:
    """Facilities by quarter-hours: the rate that a car which parks then starts to pay."""
    rates = city.timetable.fee_per_h[:, _HOURS]
    for start_s, end_s in pairwise([*day.prices, np.inf]):
        posted, during = day.prices[start_s], (start_s <= TIMES_S) & (end_s > TIMES_S)
        set_then = posted[:, _HOURS[during]] if posted.ndim == 2 else posted[:, None]
        rates[:, during] = np.where(np.isnan(set_then), rates[:, during], set_then)
    return rates


def prices_table(model: ParkingModel) -> pd.DataFrame:
    """`time_s`, `facility`, `fee_per_h` and the city's own `tariff_per_h`."""
    city = model.city
    assert model.last_day is not None
    return pd.DataFrame(
        {
            "time_s": np.repeat(TIMES_S, len(city.facilities)),
            "facility": np.tile(city.facilities["facility"], len(TIMES_S)),
            "fee_per_h": posted_rates(model.last_day, city).T.ravel(),
            "tariff_per_h": city.timetable.fee_per_h[:, _HOURS].T.ravel(),
        }
    )


def mean_rates(rates: np.ndarray, city: City) -> pd.DataFrame:
    """Rates by facility and quarter-hour, as means over the public `curb` and `garage` spaces."""
    spaces = is_public(city)[:, _HOURS] * city.facilities["capacity"].to_numpy()[:, None]
    weights = {"curb": spaces * city.is_curb[:, None], "garage": spaces * ~city.is_curb[:, None]}
    means = {kind: pd.Series((rates * w).sum(0)) / w.sum(0) for kind, w in weights.items()}
    return pd.DataFrame(means).set_axis(TIMES_S / 3600)


def describe(settings: PricingSettings, city: City) -> str:
    """The scheme and its inputs, in words."""
    since, currency = f"From day {settings.start_day}, ", city.currency
    if settings.scheme == "feedback":
        law = control_law(settings.feedback, city)
        moving = (
            f", and both surcharges by {money(law.moving_gain, currency)} for each moving car "
            f"beyond {law.moving_target:,.0f}"
        )
        return since + (
            f"every {settings.feedback.interval_min:g} minutes a surcharge at the curb moves by "
            f"{money(law.searching_gain, currency)} an hour for each searcher beyond "
            f"{law.searching_target:,.1f}{moving if law.moving_gain else ''}. It stays between 0 "
            f"and {money(law.highest, currency)}, and a car pays the one that it parks under for "
            "its whole stay."
        )
    if settings.scheme == "blocks":
        rule = settings.blocks
        return since + (
            f"every {rule.every_days} days each block's rate for each period rises by "
            f"{money(rule.step, currency)} if it was {rule.high:.0%} full or more, and falls by "
            f"that under {rule.low:.0%}, or by twice that under {rule.very_low:.0%}."
        )
    name = settings.file.name if settings.file else ""
    return since + (
        f"{settings.function}() in {name} sets the rates every {settings.interval_min:g} minutes."
    )


def _reviews(day: Day) -> pd.DataFrame:
    rows = day.controller_memory.get("reviews", np.zeros((0, 4)))
    return pd.DataFrame(rows, columns=["day", "under", "within", "over"])


def price_findings(model: ParkingModel) -> list[str]:
    """A sentence or two on the scheme, or none without one."""
    day, city = model.last_day, model.city
    if not isinstance(model.controller, Scheme) or day is None:
        return []
    settings = model.controller.settings
    if model.day < settings.start_day:
        return [f"The prices never changed: the run ends before day {settings.start_day}."]
    own = mean_rates(city.timetable.fee_per_h[:, _HOURS], city)["curb"]
    change = (mean_rates(posted_rates(day, city), city)["curb"] - own).dropna()
    found = []
    if len(change):
        found.append(
            f"Under the '{settings.scheme}' scheme, the last day's mean curb rate differed from "
            f"the city's own by {money(change.min(), '', signed=True)} to "
            f"{money(change.max(), city.currency, signed=True)} an hour."
        )
    if settings.scheme == "blocks" and len(reviews := _reviews(day)):
        first, last = reviews.iloc[0], reviews.iloc[-1]
        found.append(
            f"{percent(last['within'])} of priced spaces and periods were within the band at the "
            f"last review and {percent(last['over'])} over it, against {percent(first['within'])} "
            f"and {percent(first['over'])} at the first."
        )
    return found


def add_prices(page: Page, model: ParkingModel) -> None:
    """Add the section on prices, if the scenario has a scheme."""
    day, city = model.last_day, model.city
    if not isinstance(model.controller, Scheme) or day is None:
        return
    settings, rates = model.controller.settings, posted_rates(day, city)
    page.heading("Prices")
    page.text(describe(settings, city))
    page.figure(
        "prices",
        _day_figure(day, city, rates),
        "The last day. Rates are means over public spaces, for a car that parks at that time.",
    )
    if settings.scheme == "blocks" and len(reviews := _reviews(day)):
        page.figure(
            "band",
            _band_figure(reviews, settings.blocks),
            "Occupancy counts every car, including permit holders, whom no rate moves.",
        )
    change = rates - city.timetable.fee_per_h[:, _HOURS]
    if settings.scheme in ("blocks", "own") and change.any():
        mean_change = change[:, change.any(axis=0)].mean(axis=1)
        page.map(
            city.facilities.assign(change=mean_change)[is_public(city).any(axis=1)],
            "change",
            label=f"Change in the rate, {city.currency or 'money'} an hour",
            details={"facility": "Facility", "street": "Street", "capacity": "Spaces"},
            city=city,
            diverging=True,
            caption="The mean over the times of the last day at which any rate was changed.",
        )


def _day_figure(day: Day, city: City, rates: np.ndarray) -> Figure:
    figure, (price, taken, searching) = style.new_figure(1, 3, sharex=True)
    posted, own = (mean_rates(r, city) for r in (rates, city.timetable.fee_per_h[:, _HOURS]))
    for kind, name, colour in (
        ("curb", "Curb", style.BLUE),
        ("garage", "Off-street", style.ORANGE),
    ):
        if posted[kind].notna().any():
            price.step(posted.index, posted[kind], where="post", color=colour, label=name)
            price.step(own.index, own[kind], ":", where="post", c=colour, label=f"{name}, own rate")
    area = whole_area(day.traffic)
    taken.plot(area.index / 3600, 100 * curb_occupancy(day.traffic), color=style.BLUE)
    searching.plot(area.index / 3600, area["searching"], color=style.BLUE)
    style.label(price, "Rates", y=f"{city.currency or 'Money'} for an hour")
    style.label(taken, "Curb occupancy", y="% of spaces")
    style.label(searching, "Searchers", y="Cars")
    for axes in (price, taken, searching):
        axes.set(xlim=(0, 24), ylim=(0, None))
        style.clock_axis(axes)
        axes.set_xticks([0, 6, 12, 18])
    style.shared_legend(figure)
    return figure


def _band_figure(reviews: pd.DataFrame, rule: BlockSettings) -> Figure:
    figure, (axes,) = style.new_figure(height_in=3.2)
    lines = {
        "under": (f"Under {rule.low:.0%}", style.BLUE),
        "within": ("Within the band", style.GREEN),
        "over": (f"{rule.high:.0%} or more", style.RED),
    }
    for column, (name, colour) in lines.items():
        axes.plot(reviews["day"], 100 * reviews[column], marker=".", color=colour, label=name)
    axes.set_ylim(0, 100)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.label(axes, "Blocks' occupancy at each review", "Day", "% of spaces and periods")
    style.shared_legend(figure)
    return figure
