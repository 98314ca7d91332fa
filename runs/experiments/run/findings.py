"""What a run found, and how far to trust it, in plain sentences."""

import numpy as np
import pandas as pd

from ....agents import ParkingModel
from ....agents.demand.population import LAND_USE
from ....network import City
from ....network.core.money import money
from ... import measures
from ...report.words import clock, counted, duration, listed, percent, unsettled

_SIZED = (
    "The number of drivers is set by the scenario, or else chosen to fill the supply. So how full "
    "the area is overall is an input; where and when it fills is a result."
)


def findings_of(model: ParkingModel) -> list[str]:
    """The main results, the most important first. Figures are means over the measurement days."""
    mean = measures.measured_days(model).mean()
    first = unsettled(model.why_unsettled())
    if not mean["parking_trips"]:
        return [*first, "No driver needed to park."]
    sentences = [
        *first,
        _search(mean),
        _occupancy(model, mean),
        _hot_spots(model, mean),
        _failures(mean),
        _revenue(model, mean),
    ]
    return [sentence for sentence in sentences if sentence]


def _search(mean: pd.Series) -> str:
    arrivals = f"the day's {mean['parking_trips']:,.0f} arrivals by car"
    if not mean["searching_share"]:
        return f"None of {arrivals} had to search for a space."
    return (
        f"{percent(mean['searching_share']).capitalize()} of {arrivals} had to search for a space. "
        f"They searched for {duration(mean['mean_search_s'] / mean['searching_share'])} on "
        f"average, and one in ten of them for {duration(mean['search_p90_s'])} or more."
    )


def _occupancy(model: ParkingModel, mean: pd.Series) -> str:
    day, facilities = measures.last_day(model), model.city.facilities
    taken = measures.curb_occupancy(day.traffic).dropna()
    if taken.empty:
        return "The area has no curb parking."
    peak_s, cars = taken.idxmax(), measures.cars_by_facility(day.occupancy, model.city)
    then = cars.iloc[:, np.abs(cars.columns.to_numpy() - peak_s).argmin()].to_numpy()
    sentence = (
        f"At its fullest, {mean['peak_curb_occupancy']:.0%} of the curb was taken. On the last day "
        f"that was at {clock(peak_s)}"
    )
    public = (facilities["kind"] != "curb") & (facilities["access"] == "public")
    if spaces := facilities["capacity"][public].sum():
        free = spaces - then[public].sum()
        sentence += f", when public lots and garages had {free:,} of {spaces:,} spaces free"
    return f"{sentence}."


def _hot_spots(model: ParkingModel, mean: pd.Series) -> str:
    if not mean["cruise_km"]:
        return ""
    sentence = (
        f"Searching made up {mean['cruise_km']:,.0f} km a day, or "
        f"{percent(mean['cruise_km'] / mean['drive_km'])} of all driving in the area."
    )
    streets = measures.by_use_and_street(measures.last_day(model).trips, model.city)
    search_s = streets.groupby("street")["search_s"].sum()
    worst = search_s[search_s > 0].drop(measures.UNNAMED, errors="ignore").nlargest(3)
    if len(worst) == 3:
        sentence += (
            f" On the last day, trips to {listed(list(worst.index))} account for "
            f"{percent(worst.sum() / search_s.sum())} of the search time."
        )
    return sentence


def _failures(mean: pd.Series) -> str:
    sentences, arrivals = [], mean["parking_trips"]
    if stopped := round(mean["illegal_share"] * arrivals):
        in_lane = round(mean["in_lane_share"] * arrivals)
        shares = {
            "pick-ups": mean["pickups_in_lane_share"],
            "deliveries": mean["deliveries_in_lane_share"],
        }
        named = [f"{percent(share)} of {name}" for name, share in shares.items() if share > 0]
        sentences.append(
            f"{counted(stopped, 'vehicle')} a day stopped illegally, and {in_lane:,} of them "
            f"double-parked in the lane{f': {listed(named)}' if named else ''}."
        )
    if gave_up := round(mean["gave_up_share"] * arrivals):
        share = percent(mean["gave_up_share"])
        sentences.append(f"{counted(gave_up, 'driver')} a day ({share}) gave up and left.")
    return " ".join(sentences)


def _revenue(model: ParkingModel, mean: pd.Series) -> str:
    amount = money(round(mean["revenue"]), model.city.currency)
    return f"Parking fees came to {amount} a day." if mean["revenue"] else ""


def trust_of(model: ParkingModel) -> list[str]:
    """What the findings rest on."""
    return [
        "These are simulated figures, not counts, and this run compared none of them with "
        "observations of this city. Unless the scenario supplies them, the trips and the drivers' "
        "preferences are assumed, as listed under Assumed inputs. Rely on differences between "
        "scenarios more than on levels.",
        *([_SIZED] if model.population.provenance.source == LAND_USE.source else []),
        *_supply(model.city),
        _steadiness(model),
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


def _steadiness(model: ParkingModel) -> str:
    days = measures.measured_days(model)
    if not days["measured"].any():
        return (
            "The findings are of the last day and one seed. Some drivers were trying other "
            "strategies on that day, which adds to the search. Set learning.measured_days to "
            "measure on days when nobody does."
        )
    search_s = days["mean_search_s"]
    return (
        f"The findings are of one seed. They are means over "
        f"{counted(len(days), 'measurement day')}, on which nobody tried another strategy or plan. "
        "On those days the mean search of all "
        f"arrivals ranged from {search_s.min():.0f} to {search_s.max():.0f} s. The maps, figures "
        "and tables show the last of them."
    )
