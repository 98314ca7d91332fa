"""The model as published, one ring road, with its inputs measured on simulated days."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from .days import DAY_S, HOURS, KNOWN, CurbDay, by_hour
from .measured import from_trips
from .model import CurbModel
from .records import USES

STEP_MIN = 0.5
_BAND_S = 3 * 3600
_LEAST_KM = 0.01


@dataclass(frozen=True, eq=False)
class Ring:
    """The inputs of `CurbModel`, but for the demand and the spaces."""

    fields: dict[str, Any]
    """Those of `CurbModel` that were measured."""
    curb_share: pd.Series
    """By `kind` of trip and three-hour `band`: the share that seeks the curb and not a garage."""
    extra_s: pd.Series
    """By use: how much longer than its planned stay a vehicle stands, for the walk."""

    @classmethod
    def measure(cls, days: Sequence[CurbDay], length_km: float, curve: pd.DataFrame) -> Self:
        """Measure distances and patience on some days, for streets with this speed curve."""
        trips = pd.concat([day.trips for day in days], ignore_index=True)
        stops = trips[trips["use"].isin(USES)]
        seekers = stops[stops["seeks_curb"] & (stops["enter_s"] >= 0)]
        served = seekers[seekers["served"]]
        return cls(
            fields={
                "length_km": length_km,
                "speed_curve": curve,
                "max_drive_km": _max_drives_km(trips, curve["speed_kmh"].mean()),
                "approach_limit_min": None,
                "patience_min": {
                    use: _patience_min(seekers[seekers["use"] == use]) for use in USES
                },
                "give_up_delay_min": 0.0,
            },
            curb_share=stops["seeks_curb"].set_axis(_kinds(stops)).groupby(level=[0, 1]).mean(),
            extra_s=(served["leave_s"] - served["end_s"] - served["stay_s"])
            .groupby(served["use"])
            .mean(),
        )

    def series(self, days: Sequence[CurbDay]) -> pd.DataFrame:
        """The prediction of `mean_series`.

        Every search takes the model a step. That step stands for the look that a driver has on
        the way in, and so is not counted as searching.
        """
        run = self._model(days).simulate(days[0].spaces)
        steps, hourly_steps = run.series, round(60 / STEP_MIN)

        def hourly(values: pd.Series) -> np.ndarray:
            return values.to_numpy()[:-1].reshape(HOURS, -1).mean(axis=1)

        columns = [hourly(steps["accumulation"])]
        for use in USES:
            searching = steps[f"searching_{use}"] - steps[f"starting_{use}"].shift(fill_value=0.0)
            unserved = np.diff(steps[f"gave_up_{use}"].to_numpy()[::hourly_steps])
            columns += [hourly(steps[f"parked_{use}"]), hourly(searching).clip(min=0), unserved]
        return by_hour(columns)

    def _model(self, days: Sequence[CurbDay]) -> CurbModel:
        """The model of an average day among these, of which it reads only demand and spaces."""
        spaces, fixed = int(days[0].spaces.iloc[0].sum()), days[0].fixed_spaces
        trips = pd.concat([day.trips[KNOWN] for day in days], ignore_index=True)
        stops = trips[trips["use"].isin(USES)]
        extra_s = stops["use"].map(self.extra_s).fillna(0.0) * (stops["enter_s"] >= 0)
        stops = stops.assign(stay_s=(stops["stay_s"] + extra_s).clip(lower=0))
        share = self.curb_share.reindex(_kinds(stops)).fillna(self.curb_share.mean()).to_numpy()
        overnight = (stops["enter_s"] < 0).to_numpy()
        room = (spaces + fixed.iloc[0].sum()) * len(days)
        share = np.where(overnight, share * min(1, room / max(share[overnight].sum(), 1)), share)
        # A car that is bound for a garage is through traffic twice: on its way in, and out.
        to_garage = stops.assign(use="through", weight=1 - share)
        out_again = to_garage.assign(enter_s=(stops["enter_s"] + stops["stay_s"]).clip(upper=DAY_S))
        through = trips[trips["use"] == "through"].assign(weight=1.0)
        rows = pd.concat([through, stops.assign(weight=share), to_garage, out_again.dropna()])
        return from_trips(
            rows.assign(weight=rows["weight"] / len(days)),
            step_min=STEP_MIN,
            spaces=spaces,
            fixed_spaces=fixed.loc[fixed.index.repeat(round(60 / STEP_MIN))],
            **self.fields,
        )


def _kinds(stops: pd.DataFrame) -> pd.MultiIndex:
    band = (stops["enter_s"] // _BAND_S).clip(-1, HOURS // 3 - 1)
    return pd.MultiIndex.from_arrays([stops["kind"], band], names=["kind", "band"])


def _max_drives_km(trips: pd.DataFrame, speed_kmh: float) -> dict[str, float]:
    """Uniform drives that take as long as the measured ones."""
    driven, stops = trips[trips["enter_s"] >= 0], trips[trips["use"].isin(USES)]
    leaving = driven[driven["use"] == "leaving"]
    # Some cars drive on to another stop, and so add no drive out.
    outbound_m = leaving["drive_m"].sum() / max(stops["leave_s"].count(), 1)
    passing = driven[~driven["seeks_curb"] & (driven["use"] != "leaving")]
    left_garage = stops["leave_s"][~stops["seeks_curb"]].count()
    through_m = (passing["drive_m"].sum() + left_garage * outbound_m) / max(
        len(passing) + left_garage, 1
    )
    approach_m = driven["drive_m"][driven["seeks_curb"]].mean()
    # A drive is rounded up to whole steps, and the first step of a search ends the approach.
    step_km = speed_kmh * STEP_MIN / 60
    means_km = {
        "through": through_m / 1000 - step_km / 2,
        "approach": approach_m / 1000 - 1.5 * step_km,
        "outbound": outbound_m / 1000 - step_km / 2,
    }
    return {drive: 2 * max(float(km), _LEAST_KM) for drive, km in means_km.items()}


def _patience_min(seekers: pd.DataFrame) -> float:
    """How long those searched who found no space, after the step for the look on the way in."""
    failed_s = seekers["search_s"][~seekers["served"]]
    searched_s = (
        failed_s.mean() if len(failed_s) else np.max(seekers["search_s"].to_numpy(), initial=0)
    )
    return STEP_MIN * (1 + round(searched_s / 60 / STEP_MIN))
