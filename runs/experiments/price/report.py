"""The report of `curbwise price`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....agents import ParkingModel
from ....aggregate import style
from ....aggregate.family.metered import SHIFTS
from ....network import City
from ....network.core.money import money
from ...coupling.price_response import KINDS, priced
from ...intervals import is_clear, moves, number, span
from ...paired import report as paired
from ...paired.outcomes import MEASURES
from ...pricing.results import describe
from ...report.page import Page
from ...report.words import counted, listed, unsettled
from .result import PriceStudy

SCHEMES = {"schedule": "Schedule", "constant": "Constant", "feedback": "Feedback"}
_PLACES = {"curb": "at the curb", "garage": "off the street"}
_COUNTS = {
    "parking_trips": "Car trips that need a space",
    "curb_parkers": "Cars that park at the curb",
    "search_h": "Hours of search",
    "revenue": "Revenue",
}
_POOR_FIT = 0.3


def _signed(value: float) -> str:
    return number(value, signed=True)


def _city(study: PriceStudy) -> City:
    return study.trial.arms["schedule"].case.city


def _unit(measure: str, currency: str) -> str:
    return MEASURES[measure].unit.replace("money", currency or "money")


def _gain(study: PriceStudy, scheme: str, measure: str = "net_welfare") -> pd.Series:
    return study.gains.set_index(["scheme", "measure"]).loc[scheme, measure]


def _realised(row: pd.Series, unit: str = "") -> str:
    return moves(row, "realised", unit=unit)


def verdict(row: pd.Series) -> str:
    if pd.isna(row["low"]):
        return "One seed cannot tell a gain from luck."
    if not is_clear(row):
        return "That cannot be told from no gain."
    if row["realised"] < 0:
        return "The schedule does harm on the agents: do not adopt it."
    if row["low"] <= row["predicted"] <= row["high"]:
        return "The gain is real on the agents, and the prediction lies within its interval."
    side = "overstates" if row["predicted"] > row["high"] else "understates"
    return f"The gain is real on the agents, but the family model {side} it."


def _changes(changes: np.ndarray, currency: str) -> str:
    """Changes by hour and (curb, garage), in words."""
    parts = []
    for place, by_hour in zip(_PLACES.values(), changes.T, strict=True):
        if by_hour.any():
            ends = dict.fromkeys(money(end, "", signed=True) for end in np.sort(by_hour)[[0, -1]])
            parts.append(" ".join(filter(None, [" to ".join(ends), currency, place])))
    return listed(parts) or "no change"


def findings(study: PriceStudy) -> list[str]:
    """The predicted gain beside the realised one, and the other schemes'."""
    changes = {name: run.changes for name, run in study.predictions.items()}
    currency = _city(study).currency
    said = {name: _changes(by_hour, currency) for name, by_hour in changes.items()}
    unit = f" {currency}".rstrip()
    measures = ("net_welfare", "search_h", "parking_trips", "revenue")
    gain, search, trips, revenue = (_gain(study, "schedule", name) for name in measures)
    found = ["The family model finds no change of rates that beats the city's own."]
    if changes["schedule"].any():
        found = [
            f"Under the optimised schedule, the agents' net welfare "
            f"{_realised(gain, f'{unit} a day')}. "
            f"The prediction was {_signed(gain['predicted'])}{unit}. {verdict(gain)}",
            f"The schedule changes the rate for an hour by {said['schedule']}. In a "
            f"day, search then {_realised(search, ' hours')}, the number of car trips "
            f"{_realised(trips)}, and revenue {_realised(revenue, unit)}.",
        ]
    others = {"constant": f"the best constant change ({said['constant']})"}
    for scheme, name in (others | {"feedback": "feedback surcharges"}).items():
        row = _gain(study, scheme)
        found.append(
            f"Under {name}, net welfare {_realised(row, unit)}. The prediction was "
            f"{_signed(row['predicted'])}{unit}."
        )
    if (changes["schedule"] != changes["constant"]).any():
        row = study.trial.between("schedule", "constant").row("net_welfare")
        found.append(
            f"From the constant change to rates that vary by time of day, net welfare "
            f"{moves(row, unit=unit)}."
        )
    return unsettled(study.trial.between("schedule").why_unsettled) + found


def response_error(study: PriceStudy) -> float:
    """The fit's misses in the trials, as a share of the agents' shifts: a root mean square."""
    trials = study.fit.trials
    seen, fitted = (trials[[n + end for n in SHIFTS]].to_numpy() for end in ("", "_fitted"))
    shares = np.linalg.norm(fitted - seen, axis=0) / np.linalg.norm(seen, axis=0).clip(1)
    return float(np.sqrt(np.mean(shares**2)))


def warnings(study: PriceStudy) -> list[str]:
    """Reasons not to trust the design or its check."""
    found, reach, city = [], study.fit.model.reach, _city(study)
    if count := sum((city.has_charges & priced(city, kind)).sum() for kind in KINDS):
        found.append(
            f"Facilities with free minutes, a flat fee, steps or a daily maximum: {count:,}. "
            "The family model sees only their hourly rates, and only those rates are changed. The "
            "agents pay the whole tariff, so trust the realised figures and not the predicted ones."
        )
    if (error := response_error(study)) > _POOR_FIT:
        found.append(
            f"The fitted response misses the trials by {error:.0%}, so the predictions are weak."
        )
    if (np.abs(study.predictions["schedule"].changes) >= reach).any():
        found.append(
            f"Some changes stop at the limit of {money(reach, city.currency)} an hour. A larger "
            "--reach may gain more."
        )
    scenario = study.trial.arms["schedule"].case.scenario
    if scenario.learning.days <= scenario.plans.start_day:
        found.append(
            f"Nobody changes mode before day {scenario.plans.start_day}, so these runs show only "
            "where drivers park. Raise --days."
        )
    return list(dict.fromkeys(found + study.comparison().warnings))


def price_page(study: PriceStudy, base: ParkingModel) -> Page:
    """The whole report."""
    gain, comparison = _gain(study, "schedule"), study.comparison()
    seeds = counted(len(comparison.base.outcomes), "other seed")
    currency = base.city.currency or "the city's money"
    page = Page(
        f"Prices for {base.city.name}",
        f"Designed on the family model, then checked on {len(base.population):,} agents. "
        f"Amounts are in {currency}, and ranges in brackets are 95% intervals.",
        findings=findings(study),
        warnings=warnings(study),
        figures={
            "net welfare a day, predicted": _signed(gain["predicted"]),
            "net welfare a day, realised": _signed(gain["realised"]),
            "hours of search a day": _signed(_gain(study, "schedule", "search_h")["realised"]),
            "revenue a day": _signed(_gain(study, "schedule", "revenue")["realised"]),
        },
        trust=[
            f"The family model was fitted on seed {base.seed}. The realised figures come from "
            f"{seeds}, on which drivers learned anew for {base.day} days under each scheme.",
            "Fees count as a transfer and a free space as costless. So wherever spaces stand "
            "empty, the best rate is a lower one, whatever that does to revenue.",
            *paired.trust(comparison),
        ],
    )
    _add_gains(page, study)
    _add_schedule(page, study, base)
    _add_fit(page, study)
    page.text("The next three sections set the schedule, as the policy, against today's rates.")
    paired.add_sections(comparison, page)
    page.assumptions(base.city.assumptions, base.assumptions())
    return page


def _add_gains(page: Page, study: PriceStudy) -> None:
    currency = _city(study).currency
    page.heading("Predicted and realised")
    page.figure(
        "gains", gains_figure(study.gains, currency), "Changes from the city's own rates, a day."
    )
    gains = study.gains
    table = {
        "Scheme": gains["scheme"].map(SCHEMES),
        "Measure": [MEASURES[name].label for name in gains["measure"]],
        "Unit": [_unit(name, currency) for name in gains["measure"]],
        "Predicted": gains["predicted"].map(_signed),
        "Realised": gains["realised"].map(_signed),
        "95% interval": [span(row) for _, row in gains.iterrows()],
    }
    page.table(pd.DataFrame(table), "The same, as numbers.", folded=True)


def _add_schedule(page: Page, study: PriceStudy, base: ParkingModel) -> None:
    period_h = study.fit.model.period_h
    page.heading("The prices")
    page.figure(
        "schedule",
        schedule_figure(study),
        "Mean rates of public parking, weighted by use. The feedback line is the family model's.",
    )
    rows = study.schedule[::period_h]
    table = {
        "Period": [f"{hour:02}:00–{hour + period_h:02}:00" for hour in rows["hour"]],
        "Curb": rows["curb_change"],
        "Lots and garages": rows["garage_change"],
    }
    page.table(
        pd.DataFrame(table),
        "What the schedule adds to each public rate for an hour. No rate falls below zero. "
        "schedule.toml holds it as a scenario.",
        formats=dict.fromkeys(["Curb", "Lots and garages"], "+.2f"),
    )
    pricing = study.trial.arms["feedback"].case.scenario.pricing
    page.text(f"The feedback scheme is not optimised. {describe(pricing, base.city)}")


def _add_fit(page: Page, study: PriceStudy) -> None:
    fit = study.fit
    page.heading("The fitted model")
    page.text(
        "The model has one region and one zone. Its MFD, trip lengths and search law are fitted "
        "to days at several levels of demand. Its three responses to price are fitted to the "
        "trials below. Travellers set out by the price that they expect on arrival."
    )
    page.facts(
        {
            "Choice of facility": f"The log-odds of the curb fall by "
            f"{fit.model.facility_scale:.3g} for each hour that it costs (fitted).",
            "Choice to drive": f"The log of arrivals falls by {fit.model.demand_sensitivity:.3g} "
            "for each hour that parking costs (fitted).",
            "Adaptation": "Once drivers have adapted, a search lengthens with crowding by the "
            f"power {fit.model.search_steepness:.2g} of what it does on a single day (fitted).",
            "Value of time": f"{money(fit.model.value_of_time, _city(study).currency)} for an "
            "hour of search, the mean of the drivers' assumed values.",
            "MFD": fit.mfd.describe(),
        }
    )
    names = {
        "curb": "Curb rate",
        "garage": "Off-street rate",
        "parking_trips": "Car trips",
        "parking_trips_fitted": "Car trips, fitted",
        "curb_parkers": "Curb parkers",
        "curb_parkers_fitted": "Curb parkers, fitted",
        "search_h": "Search (h)",
        "search_h_fitted": "Search (h), fitted",
    }
    page.table(
        fit.trials[list(names)].rename(columns=names),
        "The trials: a change of rate all day, and what it did to a day's totals. The fit "
        f"misses them by {response_error(study):.0%} (root mean square).",
        formats={name: "+.2f" if key in KINDS else "+,.0f" for key, name in names.items()},
    )
    usual = fit.usual.rename(index=_COUNTS, columns={"agents": "Agents", "family": "Family model"})
    page.table(usual.rename_axis("A day").reset_index(), "At the city's own rates (fitted).")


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
        title = {"net_welfare": "Net welfare", "parking_trips": "Car trips"}.get(measure)
        style.label(axes, title or MEASURES[measure].label, _unit(measure, currency))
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
        tariffs = getattr(study.fit.model.meters, kind)
        for scheme, look in looks.items():
            run = study.predictions[scheme]
            rates = tariffs.mean(run.changes[:, column]).repeat(4) + run.surcharges[:, column]
            axes.stairs(rates, np.arange(97) / 4, baseline=None, label=SCHEMES[scheme], **look)
        own = "The city's own rates"
        axes.stairs(tariffs.mean(), baseline=None, color=style.INK, linestyle=":", label=own)
        axes.set_xlim(0, 24)
        style.clock_axis(axes)
        unit = f"{_city(study).currency or 'Money'} for an hour"
        style.label(axes, _PLACES[kind].capitalize(), y="" if column else unit)
    top = panels[0].get_ylim()[1]
    panels[0].set_ylim(-0.03 * top, top)
    style.shared_legend(figure)
    return figure
