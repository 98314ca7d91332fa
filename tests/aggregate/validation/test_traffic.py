"""The MFD of ordinary and loaded days, on tables drawn from a known triangle."""

import numpy as np
import pandas as pd
from pytest import approx

from curbwise.aggregate.validation.traffic import fit_traffic


def triangle(cars):
    """20 km/h up to 9,000 vehicle-km an hour at 450 cars, and a standstill at 2,250."""
    return np.minimum(20 * cars, 5 * (2250 - cars))


def day(cars, production, seed):
    noise = np.random.default_rng(seed).normal(1, 0.02, len(cars))
    table = {"time_s": 300.0 * np.arange(len(cars)), "region": "all", "forced_moves": 0}
    return pd.DataFrame(table | {"accumulation": cars, "production": production * noise})


def loaded_day(seed):
    """A jam grows along the triangle, and clears at half its production."""
    growing = np.append(np.linspace(200, 500, 14), np.linspace(600, 1700, 8)) + 7 * seed
    clearing = np.linspace(1600, 300, 8)
    production = np.append(triangle(growing), triangle(clearing) / 2)
    return day(np.append(growing, clearing), production, seed)


USUAL_CARS = 130 - 120 * np.cos(np.linspace(0, 2 * np.pi, 288))
ORDINARY = [day(USUAL_CARS, USUAL_CARS * (24 - 0.02 * USUAL_CARS), 9)]


def test_loaded_days_give_the_peak_and_ordinary_ones_keep_their_speeds():
    loaded = [loaded_day(seed) for seed in range(5)]
    loaded[0].loc[20, ["production", "forced_moves"]] = 20_000, 500
    fit = fit_traffic(ORDINARY, loaded)
    assert fit.capacity.value == approx(9000, rel=0.04)
    assert fit.critical.value == approx(450, rel=0.15)
    assert fit.production([1000, 1600]) == approx([6250, 3250], rel=0.03)
    assert fit.speed([30, 120, 240]) == approx([23.4, 21.6, 19.2], rel=0.01)
    assert fit.left_out == 1


def test_loaded_days_that_never_jam_identify_no_branch():
    cars = np.linspace(200, 440, 20)
    fit = fit_traffic(ORDINARY, [day(cars, triangle(cars), seed) for seed in range(3)])
    assert fit.critical is None and fit.capacity is None
