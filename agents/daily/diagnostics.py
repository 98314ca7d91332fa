"""What a reader of the results must be told: warnings, and the inputs that were assumed."""

import numpy as np

from ...network import City
from ...network.core.money import money
from ...network.diagnostics import first_few
from ...network.supply.spaces import general_spaces
from ...network.transit.lines import any_bus_runs
from ..behaviour.modes import MODES, mode_shares
from ..demand.population import LAND_USE, Population
from ..demand.sizing import MOST_WITHOUT_DISTANCE
from ..engine.records import GAVE_UP
from ..settings import ModelSettings, TrafficSettings, TransitSettings
from ..settings.groups import DemandSettings
from ..settings.kinds import GROUPS, KINDS
from .day import Day

_GIVING_UP = 0.01
_FORCED = 0.005
"""Forced moves a car trip, above which they shape the result."""
_GATE_WAIT_S = 120.0
_NEARLY_EMPTY = 0.25
_OFF_THE_TIMETABLE = 0.2


def about_day(day: Day) -> list[str]:
    record = day.record
    trips, parking, found = record.output.trips, record.needs_parking, []
    gave_up = trips["outcome"] == GAVE_UP
    if gave_up.sum() > _GIVING_UP * parking.sum():
        worst = record.inputs.names[np.bincount(trips["rule"][gave_up]).argmax()]
        found.append(
            f"{gave_up.sum():,} of {parking.sum():,} trips found no parking and gave up, most "
            f"under '{worst}'."
        )
    if day.overnight_shortfall:
        found.append(
            f"{day.overnight_shortfall:,} of {trips['overnight'].sum():,} residents' cars had no "
            "space at dawn, and began the day outside the area."
        )
    if day.forced_moves > _FORCED * record.driven.sum():
        found.append(
            f"Streets locked: {day.forced_moves:,} times a car had to squeeze into a full one. "
            "Speeds and search times in those hours are not to be trusted."
        )
    waited_s = (trips["enter_s"] - trips["depart_s"])[record.driven & trips["from_gate"]]
    if len(waited_s) and waited_s.mean() > _GATE_WAIT_S:
        found.append(
            f"Cars waited {waited_s.mean() / 60:.0f} minutes on average to enter: the demand is "
            "more than the gates can take."
        )
    named = day.settings.utility.constants.keys()
    ids = day.city.facilities[["facility", "inventory_id"]].to_numpy().ravel() if named else ()
    if unknown := sorted(named - {*ids, *(name.partition("#")[0] for name in ids)}):
        found.append(
            f"utility.constants has no effect on ids that the city lacks: {first_few(unknown, 5)}."
        )
    demand = day.settings.demand
    if demand.drivers == MOST_WITHOUT_DISTANCE and not demand.trip_km:
        found.append(
            f"With no demand.trip_km, a population from land use stops at {demand.drivers:,}, "
            "which may be too few for this map. Set demand.trip_km, for example to 6."
        )
    spaces = general_spaces(day.city)[:, 12].sum()
    parked = day.traffic.query("region == 'all'").eval("on_street + garage").max()
    if parking.any() and parked < _NEARLY_EMPTY * spaces:
        found.append(
            f"No more than {parked:,.0f} of the {spaces:,} public spaces were taken. The supply is "
            "not scaled with the number of drivers, so there is next to no search."
        )
    return found + _about_running_times(day)


def _about_running_times(day: Day) -> list[str]:
    times_s = day.bus_trips[["running_s", "timetabled_s"]].dropna().sum()
    if not times_s["timetabled_s"]:
        return []
    excess = times_s["running_s"] / times_s["timetabled_s"] - 1
    if abs(excess) <= _OFF_THE_TIMETABLE:
        return []
    return [
        f"Buses take {abs(excess):.0%} {'more' if excess > 0 else 'less'} time than their "
        "timetable gives. Check the traffic against counts. Then "
        f"{'raise' if excess > 0 else 'lower'} transit.top_speed_kmh, or change transit.stop_s."
    ]


def _about_people(demand: DemandSettings, population: Population) -> dict[str, str]:
    shares = np.bincount(population.people["group"], minlength=len(GROUPS)) / len(population)
    groups = ", ".join(f"{name} {share:.0%}" for name, share in zip(GROUPS, shares, strict=True))
    stays = ", ".join(
        f"{kind.name} {stay_min:g} min"
        for kind, stay_min in zip(KINDS, demand.by_group("stay_min"), strict=True)
        if kind.stops
    )
    source, notes, _ = population.provenance
    if source != LAND_USE.source:
        found = {"Population": f"{len(population):,} people from {source}: {groups}."}
        return found | ({"Changes to the demand": " ".join(notes)} if notes else {})
    weighted = demand.place_weights or any(demand.by_group("place_weights"))
    return {
        "Population": f"{len(population):,} people made from land use"
        f"{' and the weights of the scenario' if weighted else ''}, not observed: {groups}. "
        f"Unless the scenario gives it, the number is set to fill {demand.peak_occupancy:.0%} of "
        "public spaces at the peak, or as many as the streets can bring.",
        **_about_distances(demand),
        "Mean stays": f"{stays}; gamma-distributed. A resident's is the time away.",
    }


def _about_distances(demand: DemandSettings) -> dict[str, str]:
    if not demand.trip_km:
        return {"Trips": "All begin or end at a gate, which is drawn by its size alone."}
    through, usual = demand.through, demand.through.lane_per_day
    return {
        "Trips": f"A car trip is {demand.trip_km:g} km long on average, so drivers prefer near "
        "gates, and some have both ends of their trip on the map.",
        "Through traffic": "It runs between the pairs of gates that the scenario gives."
        if through.gate_pairs
        else "Unless the scenario gives its share, it follows from the roads at the gates. A lane "
        f"carries {usual.primary:,.0f} cars a day on a primary road, {usual.secondary:,.0f} on a "
        f"secondary one and {usual.tertiary:,.0f} on a tertiary one. Cars that never leave a "
        "motorway are left out.",
    }


def _about_routes(traffic: TrafficSettings) -> str:
    parts = {
        f"A minute on a side street seems {traffic.side_street_factor:g} times as long as on a "
        "main road.": traffic.side_street_factor > 1,
        "Each peak has routes of its own.": traffic.peak_routes,
        f"Drivers avoid loading a link beyond {traffic.route_load or 0:.0%} of its "
        "capacity.": traffic.route_load,
        "Green times follow the flows.": traffic.retime_signals,
        "Green times follow the class of the roads.": not traffic.retime_signals,
    }
    return " ".join(sentence for sentence, holds in parts.items() if holds)


def _about_modes(settings: ModelSettings, population: Population) -> str:
    if population.people["car_only"].all():
        return "Everyone drives, and keeps to their times and places whatever parking costs."
    shares = zip(MODES, mode_shares(settings.plans), strict=True)
    modes = ", ".join(f"{name} {share:.0%}" for name, share in shares)
    typical_km = np.median(population.people["outside_km"])
    return (
        f"{modes} of those with a choice, in the base case. The mode constants are fitted to "
        f"these shares; the journey beyond the gate is about {typical_km:.0f} km."
    )


def _about_knowledge(settings: ModelSettings) -> dict[str, str]:
    search, plans, found = settings.search, settings.plans, {}
    if search.known_curbs:
        found["Knowledge"] = (
            f"Drivers know the terms of the {search.known_curbs} best curb faces near their "
            "destination, and how often each had room on earlier days. "
            f"{search.price_knowledge_share:.0%} of visitors know each face's fee."
        )
    if plans.foresight and plans.stay_per_min:
        found["Length of stay"] = (
            "Shoppers and leisure visitors stay less long where parking costs more. A minute of "
            f"their stay is worth {plans.stay_per_min:g}. Where parking is free they stay "
            f"{plans.free_stay_factor:g} times the stated length."
        )
    if search.garage_full_s or search.lot_full_s:
        found["Search off the street"] = (
            f"It begins when 70% of the spaces are taken, and grows to {search.garage_full_s:g} s "
            f"in a full garage and {search.lot_full_s:g} s in a full lot."
        )
    if search.no_parking_share or settings.utility.lane_stop:
        found["Short stops"] = (
            f"A vehicle can stop clear of the lane on {search.no_parking_share:.0%} of the curb "
            f"that has no spaces. Stopping in the lane costs {settings.utility.lane_stop:g} in "
            "utility; the default was set to match counts in Seattle."
        )
    return found


def about_buses(city: City, transit: TransitSettings) -> dict[str, str]:
    if not any_bus_runs(city, transit):
        return {}
    return city.lines.assumptions | {
        "Buses": f"A bus takes the room of {transit.bus_pcu} cars, and drives at "
        f"{transit.top_speed_kmh:g} km/h at most. At each stop it loses "
        f"{transit.stop_s:g} s, and {transit.boarding_s:g} s for each rider who boards. It has no "
        "priority at signals, and never waits for its timetable. Cars keep out of bus lanes.",
        "Bus riders": f"Not counted: a bus carries {transit.mean_load:g} other riders on average, "
        "and more in the peaks. Simulated people who choose public transport ride a bus that "
        f"stops within {transit.walk_m:g} m. Riders wait half the headway, and mind a minute as "
        f"much as a minute of driving. With {transit.full_load:g} on board they mind it "
        f"{transit.crowding:.0%} more.",
    }


def assumptions(settings: ModelSettings, population: Population, currency: str) -> dict[str, str]:
    """The main assumed inputs in words. The resolved scenario has every one."""
    demand, utility = settings.demand, settings.utility
    search, traffic, enforcement = settings.search, settings.traffic, settings.enforcement
    return {
        **_about_people(demand, population),
        "Permits": f"{demand.permit_share:.0%} of residents with no space of their own hold one. "
        "It lifts fees and time limits at the curb in the nearest zone, and where none is named.",
        "Utility": f"A minute of driving costs {utility.drive_per_min:g}, of searching "
        f"{utility.search_per_min:g} and of walking {utility.walk_per_min:g}; "
        f"{f'one {currency}' if currency else 'a unit of money'} {utility.per_money:.3g}. These "
        "vary with income, age, disability, purpose and stay.",
        "Modes": _about_modes(settings, population),
        "Search": f"Rules take over {search.takeover_m:g} m out. Searchers drive at "
        f"{search.speed_kmh:g} km/h, and give up after {search.max_search_s / 60:g} minutes.",
        **_about_knowledge(settings),
        "Enforcement": f"A fine of {money(enforcement.fine, currency)}, and "
        f"{enforcement.patrols_per_h:g} patrols an hour past any spot.",
        "Traffic": f"{traffic.saturation_per_h:g} cars an hour a lane ({traffic.give_way_per_h:g} "
        f"when giving way), {traffic.jam_density_per_km:g} a kilometre in a jam, and a backward "
        f"wave of {traffic.wave_speed_kmh:g} km/h.",
        "Routes and green times": _about_routes(traffic),
    }
