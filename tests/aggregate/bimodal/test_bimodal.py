"""The bimodal MFD and the two-region model, on made-up days whose laws are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from curbwise.aggregate import DataError, fit_bimodal_mfd
from curbwise.aggregate.bimodal.fitting import _car_speeds, with_lengths
from curbwise.aggregate.bimodal.model import CentreAndPeriphery, Laws, Measured
from curbwise.aggregate.bimodal.observed import JOURNEYS, Trial
from curbwise.aggregate.bimodal.scoring import SERIES, RegionsValidation


def made_up_traffic(noise=0.0, seed=1):
    random = np.random.default_rng(seed)
    cars, buses = random.uniform(10, [[800], [80]], (2, 600))
    car_kmh = 30 * np.exp(-(cars + 2.5 * buses) / 900 + random.normal(0, noise, 600))
    bus_kmh = 20 * np.exp(-cars / 2000 - buses / 400)
    table = pd.DataFrame({"accumulation": cars, "production": cars * car_kmh, "buses": buses})
    return table.assign(bus_production=buses * bus_kmh, riders=30 * buses)


def test_both_speeds_and_the_passenger_production_are_recovered():
    fit = fit_bimodal_mfd(made_up_traffic())
    assert fit.bus_car_units == pytest.approx(2.5)
    assert fit.speed_kmh("bus", 400, 40) == pytest.approx(20 * np.exp(-0.3))
    people_km = 400 * 30 * np.exp(-500 / 900) + 30 * 40 * 20 * np.exp(-0.3)
    assert fit.passenger_production(400, 40) == pytest.approx(people_km)
    assert len(fit.plot().axes) == 6


def test_the_interval_holds_the_truth_and_the_fit_beats_its_baselines():
    fits = [fit_bimodal_mfd(made_up_traffic(0.05, seed)) for seed in range(40)]
    low, high = np.transpose([fit.bus_car_units_range for fit in fits])
    # A true 95% interval misses more than 5 of 40 once in 70 tries.
    assert ((low < 2.5) & (high > 2.5)).sum() >= 35
    assert (high - low).max() < 1
    errors = fits[0].errors.loc["car"]
    assert errors["bimodal"] == pytest.approx(0.05, rel=0.15)
    assert errors["bimodal"] < errors["cars_only"] < errors["mean_speed"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(buses=t["accumulation"] / 10), "do not vary apart"),
        (lambda t: t.assign(buses=5.0), "do not vary apart"),
        (lambda t: t.assign(buses=0.0), "both cars and buses"),
        (lambda t: t.drop(columns="bus_production"), "no column 'bus_production'"),
    ],
)
def test_a_table_that_cannot_show_a_bus_s_worth_is_refused(change, message):
    with pytest.raises(DataError, match=message):
        fit_bimodal_mfd(change(made_up_traffic()))


@pytest.fixture(scope="module")
def steady():
    """All day, 400 visitors an hour drive in for two hours, and 1,000 cars pass through."""
    times_s = 300.0 * np.arange(288)
    region = {
        "accumulation": 200,
        "curb_spaces": 1e6,
        "bus_production": 100,
        "boardings_per_h": 500,
    }
    traffic = pd.concat(
        pd.DataFrame(
            {"time_s": times_s, "region": name, "day": 0, "rider_production": 2000} | region
        )
        for name in "01"
    )
    trips = pd.concat(
        pd.DataFrame({"depart_s": (np.arange(24 * per_h) + 0.5) * 3600 / per_h, "journey": name})
        for name, per_h in (("choosing", 400), ("through", 1000))
    )
    trips = trips.assign(
        on_street=False, stay_s=np.where(trips["journey"] == "choosing", 7200, np.nan)
    )
    nights = pd.DataFrame({"on_street": [], "leave_s": []})
    modes = pd.DataFrame({"car": [50], "transit": [30], "active": [20]})
    km = pd.DataFrame([[1.0, 2.0], [0, 0], [0.5, 1.5], [0, 0], [0.8, 3.0]], JOURNEYS)
    measured = Measured(km, [1.0, 2.0], 10.0, 20.0, 3.6, 80.0, 0.0, 15.0)
    return CentreAndPeriphery([Trial(1.0, 0.0, traffic, trips, nights, modes)], measured)


STEADY_SPEEDS = [[[0, 1000], [20, 20]], [[0, 1000], [40, 40]]]
LAWS = Laws(STEADY_SPEEDS, (0, 0), (0.5, 0), (0.01, 0.02), np.full(24, -30.0), mode_scale=0.0)


def test_a_steady_day_follows_littles_law(steady):
    day = steady.run(LAWS, 1.0, 0.0).series.loc[12 * 3600]
    assert day["centre_cars"] == pytest.approx((400 * 1.5 + 1000 * 0.8) / 20, rel=1e-3)
    assert day["periphery_cars"] == pytest.approx((400 * 3.5 + 1000 * 3) / 40, rel=1e-3)
    # Twenty on board, of whom a quarter board in each km, and each takes a thousandth of an hour.
    h_per_km = 0.5 / 20 + 0.01 + 5e-3
    assert day["centre_bus_speed_kmh"] == pytest.approx(1 / h_per_km, rel=1e-3)
    assert day["centre_buses"] == pytest.approx(100 * h_per_km, rel=1e-3)
    assert day["centre_bus_riders"] == pytest.approx(2000 * h_per_km, rel=1e-3)
    assert day["bus_share"] == pytest.approx(0.3)


def test_buses_slow_the_cars_by_their_worth(steady):
    speeds = [[[0, 1000], [20, 0]], STEADY_SPEEDS[1]]
    day = steady.run(replace(LAWS, speeds=speeds, bus_car_units=(5, 0)), 1, 0).series
    cars, buses, kmh = day.loc[12 * 3600, ["centre_cars", "centre_buses", "centre_car_speed_kmh"]]
    assert kmh == pytest.approx(20 * (1 - (cars + 5 * buses) / 1000), rel=1e-4)


def test_a_jam_counts_in_the_speed_of_its_own_demand_only():
    """At each of eight flows cars make 20 km/h, but half of the time at the highest only 5."""
    production = np.repeat(840.0 / np.arange(8, 0, -1), 2 * np.arange(8, 0, -1))
    kmh = np.append(np.full(len(production) - 1, 20.0), 5.0)
    rows = pd.DataFrame({"production": production, "accumulation": production / kmh, "buses": 2})
    cars, speed_kmh = _car_speeds(rows, bus_car_units=3)
    assert speed_kmh == pytest.approx([20] * 7 + [8])
    assert cars[[0, -1]] == pytest.approx([105 / 20 + 6, 840 / 8 + 6])


def test_distances_are_scaled_to_the_vehicle_km_of_the_training_days(steady):
    usual = replace(steady.usual[0], traffic=steady.usual[0].traffic.assign(production=2200.0))
    model = replace(steady, usual=[usual])
    day = model.run(with_lengths(model, LAWS), 1.0, 0.0)
    assert [part["production"].mean() for part in day.stocks] == pytest.approx([2200] * 2, rel=0.01)


def test_a_price_moves_the_log_odds_of_the_car_by_its_cost_in_hours(steady):
    """With no stay seen at the curb, the model takes an hour as the stay that is priced."""
    laws = replace(LAWS, mode_scale=2.0)
    free, dear = (steady.run(laws, 1.0, price) for price in (0.0, 4.0))
    assert dear.car_share == pytest.approx(expit(logit(free.car_share) - 2 * 4 / 20), abs=2e-3)
    assert dear.bus_share == pytest.approx(0.6 * (1 - dear.car_share))


def test_errors_and_effects_are_those_of_the_series():
    def day(sample, added, model, value):
        keys = {"sample": sample, "level": 1.0, "added_per_h": added, "model": model}
        return pd.DataFrame({"time_s": [0, 900]} | keys | dict.fromkeys(SERIES, value))

    guesses = {"agents": 12, "fitted": 13.5, "published": 6, "no_change": 10, "trend": 11.4}
    rows = [day("in", 0.0, model, 10.0) for model in guesses]
    rows += [day("out", 1.0, model, value) for model, value in guesses.items()]
    result = RegionsValidation(pd.concat(rows, ignore_index=True), pd.DataFrame(), 0)
    wanted = {"fitted": 0.125, "published": 0.5, "naive": 0.05}
    assert result.scores().loc["centre_bus_speed_kmh"].to_dict() == pytest.approx(wanted)
    assert (result.verdict, len(result.missed)) == ("disagrees", 11)
    effect = result.effects.set_index("series").loc["bus_share"]
    assert effect[["usual", "agents", "fitted", "trend"]].tolist() == pytest.approx(
        [10, 2, 3.5, 1.4]
    )
