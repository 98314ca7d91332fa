"""The report of `curbwise price`."""

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....network import City
from ....network.core.money import money
from ...coupling.assess import add_values
from ...intervals import is_clear, moves, number, span
from ...paired import report as paired
from ...paired.outcomes import MEASURES
from ...paired.trial import BASE
from ...pricing.changes import KINDS
from ...pricing.results import describe
from ...report.page import Page
from ...report.words import counted, listed, unsettled
from .design import SHIFTS
from .figures import SCHEMES, gains_figure, peak_figure, schedule_figure, unit_of
from .result import PriceStudy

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
    return unsettled(study.trial.between("schedule").why_unsettled) + found + _tipping(study)


def _tipping(study: PriceStudy) -> list[str]:
    """If today's peak goes beyond the critical accumulation, what each scheme does to it."""
    critical, peaks = study.fit.critical_cars, study.peaks
    if not critical or peaks.loc[BASE, "realised"] <= critical:
        return []
    said = {
        name: f"{x.realised:,.0f} (predicted {x.predicted:,.0f})" for name, x in peaks.iterrows()
    }
    names = {"schedule": "the schedule", "constant": "the constant change", "feedback": "feedback"}
    under = listed([f"{said[scheme]} under {name}" for scheme, name in names.items()])
    return [
        f"At today's rates the peak has {peaks.loc[BASE, 'realised']:,.0f} moving cars, beyond the "
        f"critical accumulation of {critical:,.0f}. It has {under}."
    ]


def response_error(study: PriceStudy) -> float:
    """The fit's misses in the trials, as a share of the agents' shifts: a root mean square."""
    trials = study.fit.trials
    seen, fitted = (trials[[n + end for n in SHIFTS]].to_numpy() for end in ("", "_fitted"))
    shares = np.linalg.norm(fitted - seen, axis=0) / np.linalg.norm(seen, axis=0).clip(1)
    return float(np.sqrt(np.mean(shares**2)))


def warnings(study: PriceStudy) -> list[str]:
    """Reasons not to trust the design or its check."""
    found, reach, city = [], study.fit.reach, _city(study)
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
    return list(dict.fromkeys(found + study.fit.city.warnings + study.comparison().warnings))


def price_page(study: PriceStudy, base: ParkingModel) -> Page:
    """The whole report."""
    gain, comparison = _gain(study, "schedule"), study.comparison()
    seeds = counted(len(comparison.base.outcomes), "other seed")
    currency = base.city.currency or "the city's money"
    from_day = study.overlays["feedback"]["pricing"]["start_day"]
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
            f"{seeds}, on which each scheme ran from day {from_day} to day {base.day}.",
            "Fees count as a transfer and a free space as costless. So wherever spaces stand "
            "empty, the best rate is a lower one, whatever that does to revenue.",
            *paired.trust(comparison),
        ],
    )
    _add_gains(page, study)
    page.figure(
        "peak",
        peak_figure(study),
        "The cars on the streets, as a mean over the seeds and the measurement days. Beyond the "
        "critical accumulation, each further car lowers the production of the streets.",
    )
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
        "Unit": [unit_of(name, currency) for name in gains["measure"]],
        "Predicted": gains["predicted"].map(_signed),
        "Realised": gains["realised"].map(_signed),
        "95% interval": [span(row) for _, row in gains.iterrows()],
    }
    page.table(pd.DataFrame(table), "The same, as numbers.", folded=True)


def _add_schedule(page: Page, study: PriceStudy, base: ParkingModel) -> None:
    period_h = study.fit.period_h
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
        f"The model has {fit.city.fitted_values} fitted values. They are fitted to days at three "
        "levels of demand and to the trials below. Arrivals choose among curbs and garages by the "
        "fee, the walk and the chance of room. As parking gets dearer, fewer come by car, and "
        "shoppers stay less long."
    )
    add_values(page, fit.city.family)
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
    fit.city.traffic.add_to(page)
