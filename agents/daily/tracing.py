"""Replaying a day to see what some of its drivers did, which the first pass does not keep."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...network import InputError
from ...strategies.view import name_action, name_moment
from ..engine.records import FAMILIES
from ..simulation.exchange import EngineOutput, Listener
from .record import DayRecord


def tracks(record: DayRecord, drivers: Iterable[int]) -> pd.DataFrame:
    marks = _replay(record, drivers, None).marks
    columns = {
        name: np.concatenate([part[name] for part in marks] or [np.zeros(0, int)])
        for name in ("car", "time_s", "link", "offset_m", "family")
    }
    driver = record.schedule.travellers.drivers[columns.pop("car")]
    state = np.array(FAMILIES)[columns.pop("family")]
    table = pd.DataFrame({"driver": driver, **columns, "state": state})
    return table.sort_values("driver", kind="stable").drop_duplicates(ignore_index=True)


def decisions(record: DayRecord, driver: int) -> pd.DataFrame:
    if driver not in record.schedule.travellers.drivers:
        raise InputError(f"Driver {driver} had no car in the area on this day.")
    ids, rows = [*record.inputs.city.facilities["facility"], None], []

    def listen(car: Any, view: Any, action: int) -> None:
        beside = view.space.facility >= 0
        rows.append(
            (
                view.time_s,
                record.inputs.names[record.schedule.engine_input.trips["rule"][car.trip]],
                name_moment(view.moment),
                name_action(action),
                car.link,
                car.offset_m,
                view.walk_m,
                view.search_s,
                ids[view.goal],
                ids[view.space.facility],
                view.space.fee if beside else np.nan,
                view.space.utility if beside else np.nan,
            )
        )

    _replay(record, [driver], listen)
    seen = ("link", "offset_m", "walk_m", "search_s", "goal", "facility", "fee", "utility")
    return pd.DataFrame(rows, columns=["time_s", "strategy", "moment", "action", *seen])


def _replay(record: DayRecord, drivers: Iterable[int], listener: Listener | None) -> EngineOutput:
    schedule = record.schedule
    cars = np.flatnonzero(np.isin(schedule.travellers.drivers, list(drivers))).tolist()
    return record.inputs.simulator.run(schedule.engine_input, record.replay, cars, listener)
