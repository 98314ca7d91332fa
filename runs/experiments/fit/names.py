"""The headings under which detectors, surveys and simulators write each column, and its unit."""

import re
from typing import NamedTuple

from ....calibration.names import NAMES as OBSERVED
from ....network.io.headers import plain_name

_MILE_KM = 1.609344
_FOOT_M = 0.3048


class Unit(NamedTuple):
    """One in which a column may be given."""

    name: str
    """What `--column` calls a column in this unit."""
    factor: float
    """To the column's first unit."""
    words: str
    endings: str
    """How headings spell it."""


UNITS = {
    "production": (
        Unit("production_veh_km_h", 1, "vehicle-km an hour", "vehkmh vehkmhr vehkmperh vkmh kmh"),
        Unit("production_veh_m_s", 3.6, "vehicle-metres a second", "vehms ms"),
        Unit("production_veh_mi_h", _MILE_KM, "vehicle-miles an hour", "vehmih vehmilesh vmth"),
    ),
    "flow": (
        Unit("flow_veh_h", 1, "vehicles an hour", "vehh vehhr vph vehhour vehperhour kfzh vehhln"),
        Unit("flow_veh_15min", 4, "vehicles in 15 minutes", "veh15min veh15minutes 15min"),
        Unit("flow_veh_5min", 12, "vehicles in 5 minutes", "veh5min veh5minutes 5min"),
        Unit("flow_veh_min", 60, "vehicles a minute", "vehmin"),
        Unit("flow_veh_s", 3600, "vehicles a second", "vehs"),
    ),
    "density": (
        Unit("density_veh_km", 1, "vehicles a km", "vehkm vpkm vehperkm kfzkm vehkmln"),
        Unit("density_veh_mi", 1 / _MILE_KM, "vehicles a mile", "vehmi vehmile vpm vehpermile"),
        Unit("density_veh_m", 1000, "vehicles a metre", "vehm"),
    ),
    "speed": (
        Unit("speed_kmh", 1, "km/h", "kmh kph kmph kmhr"),
        Unit("speed_mph", _MILE_KM, "miles an hour", "mph mih"),
        Unit("speed_mps", 3.6, "metres a second", "mps ms"),
    ),
    "length": (
        Unit("length_km", 1, "km", "km"),
        Unit("length_m", 0.001, "metres", "m metres meters"),
        Unit("length_mi", _MILE_KM, "miles", "mi miles"),
        Unit("length_ft", _FOOT_M / 1000, "feet", "ft feet"),
    ),
    "search_distance": (
        Unit("search_m", 1, "metres", "m metres meters"),
        Unit("search_km", 1000, "km", "km"),
        Unit("search_mi", 1000 * _MILE_KM, "miles", "mi miles"),
        Unit("search_ft", _FOOT_M, "feet", "ft feet"),
    ),
    "search_time": (
        Unit("search_s", 1, "seconds", "s sec seconds"),
        Unit("search_min", 60, "minutes", "min mins minutes"),
    ),
    "time_s": (
        Unit("time_s", 1, "seconds", "s sec seconds"),
        Unit("time_min", 60, "minutes", "min mins minutes"),
        Unit("time_h", 3600, "hours", "h hours"),
    ),
}
_PLAIN = {
    "accumulation": "accumulation_veh moving_cars running_vehicles vehicles_in_network "
    "step_running",
    "production": "travel_production",
    "flow": "flow_rate mean_flow avg_flow average_flow traffic_flow interval_flow debit_horaire "
    "debit intensidad intensiteit verkehrsstaerke verkehrsstarke flusso vph veh_h",
    "count": "volume traffic_volume traffic_count total_flow vehicle_count",
    "density": "mean_density avg_density average_density edge_density dichte densite densidad",
    "speed": "mean_speed avg_speed average_speed velocity geschwindigkeit vitesse velocidad vmed "
    "snelheid interval_speed edge_speed step_mean_speed",
    "length": "link_length segment_length station_length edge_length laenge lange longueur",
    "search_distance": "cruise_distance cruising_distance distance_searched",
    "search_time": "cruise_time cruising_time search_duration suchzeit parksuchzeit",
    "time_s": "interval_begin step_time",
    "detector": "detector_id detid det_id loop loop_id station station_id identifiant_arc iu_ac "
    "edge_id edge link_id link interval_id",
    "minute": "minutes minute_of_hour",
    "lane": "lane_id lane_number",
    "side": "side_of_street direction",
    "region": "reservoir",
    "run": "replication seed scenario",
    "forced_moves": "",
}
_ONLY_WITH_UNIT = {
    "flow": "volume count q",
    "density": "k",
    "speed": "v",
    "search_distance": "search cruise cruising",
    "search_time": "search cruise cruising",
    "time_s": "time t sim_time simulation_time",
}
_MORE = {
    "facility": "block block_name face",
    "name": "",
    "segment": "",
    "sensor": "",
    "time": "date_et_heure_de_comptage t_1h start_time interval_start",
    "hour": "",
    "date": "",
    "share": "occupancy_share",
    "percent": "occ_pct",
    "occupancy": "avg_occupancy mean_occupancy average_occupancy area_occupancy curb_occupancy "
    "interval_occupancy taux_d_occupation belegung belegungsgrad",
    "occupied": "parked_cars",
    "free": "",
    "capacity": "curb_spaces",
    "status": "",
    "open": "",
    "closed": "error faulty",
}
"""The columns that `calibrate` reads too, each with the headings that only this command knows."""
_IMPLIED = {
    heading: name
    for name, headings in {
        "flow_veh_h": "debithoraire vph vehh intervalflow",
        "density_veh_km": "edgedensity",
        "speed_mps": "intervalspeed edgespeed stepmeanspeed",
    }.items()
    for heading in headings.split()
}
"""Headings that always have the same unit. Most are SUMO's."""


def _with_units(column: str) -> dict[str, Unit]:
    stems = [column, *_PLAIN[column].split(), *_ONLY_WITH_UNIT.get(column, "").split()]
    return {
        plain_name(stem + ending): unit
        for stem in stems
        for unit in UNITS.get(column, ())
        for ending in unit.endings.split()
    }


NAMES = {column: [*OBSERVED[column], *more.split()] for column, more in _MORE.items()} | {
    column: [*_with_units(column), column, *plain.split()] for column, plain in _PLAIN.items()
}
"""Each column's headings, in order of preference."""
COLUMN_OF = {column: column for column in NAMES} | {
    unit.name: column for column, units in UNITS.items() for unit in units
}
"""The column that each name in `--column` stands for."""


def unit_of(column: str, heading: str, named: str = "") -> Unit | None:
    """The unit that `--column` named, or else the one that the heading ends in."""
    plain = plain_name(heading)
    by_name = {unit.name: unit for unit in UNITS[column]}
    if unit := by_name.get(named) or by_name.get(_IMPLIED.get(plain, "")):
        return unit
    words = re.findall(r"[^\W_]+", heading[-60:].casefold())
    by_ending = {ending: unit for unit in UNITS[column] for ending in unit.endings.split()}
    endings = (by_ending.get("".join(words[start:])) for start in range(len(words)))
    return _with_units(column).get(plain) or next(filter(None, endings), None)
