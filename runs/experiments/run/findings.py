"""What a run found, and how far to trust it, in plain sentences."""

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....agents.demand.population import LAND_USE
from ....network import City
from ... import measures
from ...report.words import clock, counted, duration, listed, percent

_SETTLED_DAYS = 20
_SIZED = (
    "The number of drivers is set by the scenario, or else chosen to fill the supply. So how full "
    "the area is overall is an input; where and when it fills is a result."
)


def findings_of(model: ParkingModel) -> list[str]:
    """The main results of the last day, the most important first."""
    day = measures.last_day(model)
    trips = measures.arrivals(day.trips)
    if trips.empty:
        return ["No driver needed to park on the last day."]
    streets = measures.by_use_and_street(day.trips, model.city)
    sentences = [
        _search(trips),
        _occupancy(model),
        _hot_spots(streets, trips, day.trips[["drive_m", "cruise_m"]].sum().sum()),
        _failures(streets),
    ]
    return [sentence for sentence in sentences if sentence]


def _search(trips: pd.DataFrame) -> str:
    searches_s = trips["search_s"][trips["search_s"] > 0]
    if searches_s.empty:
        return f"None of the day's {len(trips):,} arrivals by car had to search for a space."
    return (
        f"{percent(len(searches_s) / len(trips)).capitalize()} of the day's {len(trips):,} "
        "arrivals by car had to search for a space. They searched for "
        f"{duration(searches_s.mean())} on average, and one in ten of them for "
        f"{duration(searches_s.quantile(0.9))} or more."
    )


def _occupancy(model: ParkingModel) -> str:
    taken = measures.curb_occupancy(measures.last_day(model).traffic).dropna()
    if taken.empty:
        return "The area has no curb parking."
    peak_s, facilities = taken.idxmax(), model.city.facilities
    cars = measures.cars_by_facility(measures.last_day(model).occupancy, model.city)
    then = cars.iloc[:, np.abs(cars.columns.to_numpy() - peak_s).argmin()].to_numpy()
    sentence = (
        f"The curb was fullest at {clock(peak_s)}, with {taken.max():.0%} of its spaces taken."
    )
    public = (facilities["kind"] != "curb") & (facilities["access"] == "public")
    if spaces := facilities["capacity"][public].sum():
        free = spaces - then[public].sum()
        sentence += f" Public lots and garages then had {free:,} of {spaces:,} spaces free."
    return sentence


def _hot_spots(streets: pd.DataFrame, trips: pd.DataFrame, driven_m: float) -> str:
    cruise_m = trips["cruise_m"].sum()
    if not cruise_m:
        return ""
    sentence = (
        f"Searching made up {cruise_m / 1000:,.0f} km, or {percent(cruise_m / driven_m)} of all "
        "driving in the area."
    )
    search_s = streets.groupby("street")["search_s"].sum()
    worst = search_s[search_s > 0].drop(measures.UNNAMED, errors="ignore").nlargest(3)
    if len(worst) == 3:
        share = percent(worst.sum() / search_s.sum())
        sentence += f" Trips to {listed(list(worst.index))} account for {share} of the search time."
    return sentence


def _failures(streets: pd.DataFrame) -> str:
    uses = streets.groupby("use").sum(numeric_only=True)
    stopped = uses[(uses["double_parked"] > 0) & (uses["arrivals"] > 0)]
    names = {"delivery": "deliveries", "pick-up": "pick-ups", "parking": "other arrivals"}
    shares = [
        f"{percent(row.double_parked / row.arrivals)} of {names[row.Index]}"
        for row in stopped.sort_values("double_parked", ascending=False).itertuples()
    ]
    sentences = []
    if shares:
        count = counted(int(stopped["double_parked"].sum()), "vehicle")
        sentences.append(f"{count} double-parked: {listed(shares)}.")
    if gave_up := int(uses["gave_up"].sum()):
        share = percent(gave_up / uses["arrivals"].sum())
        sentences.append(f"{counted(gave_up, 'driver')} ({share}) gave up and left.")
    return " ".join(sentences)


def trust_of(model: ParkingModel) -> list[str]:
    """What the findings rest on."""
    return [
        "These are simulated figures, not counts, and this run compared none of them with "
        "observations. Unless the scenario supplies them, the trips and the drivers' preferences "
        "are assumed, as listed under Assumed inputs. Rely on differences between scenarios more "
        "than on levels.",
        *([_SIZED] if model.population.provenance.source == LAND_USE.source else []),
        *_supply(model.city),
        _steadiness(model.days()),
    ]


def _supply(city: City) -> list[str]:
    facilities, parts = city.facilities, []
    is_curb = facilities["kind"] == "curb"
    for name, rows in (("curb", facilities[is_curb]), ("off-street", facilities[~is_curb])):
        if spaces := rows["capacity"].sum():
            assumed = rows["capacity"][rows["source"] == "assumed"].sum()
            parts.append(f"{assumed / spaces:.0%} of the {spaces:,} {name} spaces")
    if not (facilities["source"] == "assumed").any():
        return []
    return [
        f"Where the map is silent the supply is a guess: that is so for {listed(parts)}. "
        "The supply command lists them for checking."
    ]


def _steadiness(days: pd.DataFrame) -> str:
    if len(days) < 2 * _SETTLED_DAYS:
        return (
            f"The drivers learned for only {counted(len(days), 'day')}, so they may still search "
            "more than people who know the area."
        )
    search_s = days["mean_search_s"]
    late, before = search_s[-_SETTLED_DAYS:], search_s[-2 * _SETTLED_DAYS : -_SETTLED_DAYS]
    return (
        f"The findings are of one day and one seed. Over the last {_SETTLED_DAYS} days the mean "
        f"search of all arrivals ranged from {late.min():.0f} to {late.max():.0f} s and averaged "
        f"{late.mean():.0f} s, against {before.mean():.0f} s in the {_SETTLED_DAYS} days before."
    )
