"""The headings under which portals, feeds and databases publish each column of observations."""

from ..network.io.points import POSITION_NAMES

UPDATES = (
    "last_update updated updated_at update_time realtime_data_updated_at published date_modified"
)
"""When a row was last changed. That is when it was observed only if nothing else says so."""
_PLAIN = {
    "facility": "facility_id element_key sourceelementkey blockface blockface_id block_id "
    "garage_id lot_id systemcodenumber site_id site garage lot id name parking_id car_park_id "
    "parking_site_id garagecode place_id",
    "name": "parking_name lot_name garage_name site_name car_park parking parkhaus nom nombre "
    "nome naam",
    "segment": "segment_id street_segment unitdesc street street_name road strasse rue calle",
    "sensor": "sensor_id bay_id kerbsideid device_id space_id spot_id stall_id bay st_marker_id",
    "link": "link_id",
    "lon": "longitude lng long x x_coord xlong longitud longitudine",
    "lat": "latitude y y_coord ylat latitud latitudine",
    "position": POSITION_NAMES,
    "bearing": "heading direction direction_of_travel travel_direction",
    "street": "street_name stname stname_ord st_name road_name road roadway roadway_name on_street "
    "full_name route_name strasse strassenname str_name rue nom_voie voie calle via straat name",
    "time": "timestamp datetime date_time occupancydatetime lastupdated time_of_day "
    "observed_at observation_date_time date_observed "
    "occupancy_modified status_timestamp event_time parking_status_origin_time "
    "measured_at recorded_at time_instant ts "
    "epoch unix_time zeitstempel zeitpunkt zeit uhrzeit horodatage date_heure heure fecha_hora "
    f"hora data_ora ora tijdstip tijd {UPDATES}",
    "time_s": "",
    "hour": "hour_of_day hr stunde",
    "date": "day count_date weekday day_of_week datum fecha jour data",
    "arrival": "arrival_time",
    "departure": "departure_time",
    "share": "fraction",
    "percent": "pct occupancy_pct occupancy_percent percent_occupied pct_occupied "
    "parking_occupancy",
    "occupied": "occupied_spaces paidoccupancy cars parked vehicles count num_occupied "
    "occupied_spot_number parking_number_of_occupied_spaces is_occupied vehicle_present present "
    "vehiclecount belegt occupees places_occupees ocupadas occupati bezet",
    "free": "free_spaces available available_spaces vacant vacancies num_free spaces_available "
    "available_spot_number available_capacity parking_number_of_vacant_spaces vacant_spaces "
    "realtime_free_capacity is_free frei freie_plaetze libres places_libres places_disponibles "
    "plazas_libres liberi posti_liberi vrij",
    "occupancy": "occupancy_rate occ utilisation utilization auslastung taux_occupation ocupacion",
    "capacity": "spaces total_spaces parkingspacecount stalls total_spot_number total_capacity "
    "parking_number_of_spaces parking_number_of_spaces_override num_all kapazitaet kapazitat "
    "capacite capacidad posti_totali capaciteit gesamt total",
    "status": "state status_description occupancy_state occupancy_status parking_status "
    "parking_site_status parking_space_status sensor_status zustand statut etat estado stato",
    "open": "is_open is_open_now opening_status parking_site_opening_status "
    "realtime_opening_status geoeffnet geoffnet ouvert abierto aperto",
    "closed": "is_closed temporarily_closed geschlossen",
    "flow": "flow_veh_h veh_h vph",
    "count": "volume vehicles cars all_motor_vehicles",
    # The headings of totals are too many to list, and are told by `flows.headings`.
    **dict.fromkeys(("daily", "am_peak", "pm_peak", "peak"), ""),
    "year": "count_year aadt_year jahr annee annee_mesure_trafic",
    "search_s": "search_time_s",
    "search_min": "search_time_min",
}
WHERE = ("lon", "lat", "position")
WHEN = ("time", "time_s", "hour", "date")
STATES = ("status", "open", "closed")


def _spellings(column: str) -> list[str]:
    names = [column, *_PLAIN[column].split()]
    if column not in ("time", "hour", "date", "arrival", "departure"):
        return names
    forms = ("{}", "{}_local", "local_{}", "{}_utc", "utc_{}", "{}_gmt")
    return [form.format(name) for form in forms for name in names]


NAMES = {column: _spellings(column) for column in _PLAIN}
"""Each column's names, in order of preference."""
