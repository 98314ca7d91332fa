"""MFD fits against curves with known peaks, and on two cities' detectors."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from curbwise.aggregate import DataError, fit_mfd


def noisy(curve, top, seed=0, rows=600):
    rng = np.random.default_rng(seed)
    cars = rng.uniform(0, top, rows)
    return pd.DataFrame(
        {"accumulation": cars, "production": curve(cars) * rng.normal(1, 0.05, rows)}
    )


def yokohama(n):
    return 1.4877e-7 * n**3 - 2.9815e-3 * n**2 + 15.0912 * n


def test_the_peak_of_a_known_cubic_lies_in_the_intervals():
    fit = fit_mfd(noisy(yokohama, 8000))
    assert fit.congested_branch
    assert fit.critical.low <= 3392 <= fit.critical.high < 1.15 * fit.critical.low
    assert fit.capacity.low <= yokohama(3392) <= fit.capacity.high < 1.05 * fit.capacity.low
    assert fit.scores["parabola"] > 1.5 * fit.scores[fit.form]
    assert fit.production(1000) == approx(yokohama(1000), rel=0.02)


def test_a_rising_branch_identifies_neither_capacity_nor_congestion():
    fit = fit_mfd(noisy(yokohama, 1500))
    assert (fit.capacity, fit.critical) == (None, None)
    assert "still rising" in fit.describe()


@pytest.mark.parametrize("forms", [("parabola",), ("parabola", "two branches")])
def test_a_plateau_is_not_congestion_even_for_a_form_that_must_fall(forms):
    fit = fit_mfd(noisy(lambda n: np.minimum(30 * n, 900), 100), forms=forms)
    assert not fit.congested_branch


def test_local_queues_do_not_pass_for_a_capacity_where_demand_leads():
    rng = np.random.default_rng(0)
    production = rng.uniform(0, 3000, 3000)
    cars = production / 20 * rng.choice([1, 2], 3000, p=[0.75, 0.25])
    table = pd.DataFrame({"accumulation": cars, "production": production, "led": True})
    fit = fit_mfd(table, demand_led="led")
    assert fit.capacity is None
    assert fit.speed([50, 170]) == approx(20 / 1.25, rel=0.04)
    assert fit_mfd(table).speed(50) > 17


def test_forced_moves_blanks_and_other_regions_are_left_out():
    clean = noisy(yokohama, 1500, rows=60).assign(region="all", forced_moves=0)
    wild = clean.head(7).assign(production=1.0)
    extra = [wild.assign(forced_moves=2), wild.assign(region="0"), wild.assign(production=None)]
    fit = fit_mfd(pd.concat([clean, *extra]), forms=["parabola"])
    assert fit.left_out == 14
    pd.testing.assert_frame_equal(fit.curve, fit_mfd(clean, forms=["parabola"]).curve)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.head(5), "at least 20"),
        (lambda t: t.drop(columns="production"), "no column 'production'"),
        (lambda t: t.assign(production="1,5"), "data row 1: '1,5'"),
        (lambda t: t.assign(production=-1), "zero or more"),
        (lambda t: t.assign(accumulation=5), "hardly varies"),
        (lambda t: t.assign(region=t.index % 2), "several regions"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(DataError, match=message):
        fit_mfd(change(noisy(yokohama, 1500)))


def test_belltown_levels_off_without_a_congested_branch(sample_data):
    table = pd.read_csv(sample_data / "belltown/detectors.csv")
    fit = fit_mfd(table, "occupancy_pct", "flow_veh_h")
    assert not fit.congested_branch
    assert fit.capacity.value == approx(255, rel=0.05)


def test_paris_has_a_congested_branch(sample_data):
    table = pd.read_csv(sample_data / "paris/convention.csv", sep=";")
    fit = fit_mfd(table, "Taux d'occupation", "Débit horaire")
    assert fit.congested_branch
    assert 10 < fit.critical.value < 30
