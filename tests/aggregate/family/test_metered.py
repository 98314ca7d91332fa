from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from curbwise.aggregate.family import Downtown, Feedback, Prices, Stays, Zone
from curbwise.aggregate.family.metered import MeteredDowntown, Meters, Tariffs

TRIALS = np.array([[1.0, 0], [-1, 0], [0, 1], [0, -1]])


def metered(curb_spaces, curb_rate, garage_rate, **response):
    """600 cars an hour from 06:00 to 18:00. Half seek the curb, and all stay for an hour."""
    zone = Zone(
        arrivals_per_h=pd.Series({0: 0.0, 6: 600.0, 18: 0.0}),
        curb_spaces=curb_spaces,
        spacing_km=0.05,
        curb_stays=Stays.exponential(1.0),
        garage_share=0.5,
    )
    downtown = Downtown(mfd=20.0, zones=[zone], running_km=0.5, outgoing_km=0.5, step_s=90)
    paid_h = np.einsum("qh,cf->qcfh", np.eye(24).repeat(4, axis=0), np.eye(2))
    tariffs = (Tariffs(np.full((1, 24), rate), np.ones(1)) for rate in (curb_rate, garage_rate))
    return MeteredDowntown(downtown, Meters(paid_h, *tariffs), 20.0, 100.0, 2.0, 6, **response)


def gain(model, changes):
    return model.under(changes).totals.net_welfare - model.under().totals.net_welfare


def test_a_cut_takes_no_rate_below_zero():
    tariffs = Tariffs(np.array([[0.0] * 24, [3.0] * 24]), np.array([0.25, 0.75]))
    assert tariffs.mean(-1.0) == pytest.approx(1.5)
    assert tariffs.mean(1.0) == pytest.approx(3.25)


def test_the_city_s_own_rates_give_its_own_day_whatever_the_response():
    model = metered(320, 1.0, 3.0, facility_scale=9, demand_sensitivity=1, search_steepness=0.3)
    own, pivoted = model.downtown.run().series(), model.under().series()
    for column in ("on_street", "garage", "searching"):
        np.testing.assert_allclose(pivoted[column], own[column], rtol=0.01, atol=0.01)
    assert model.under().totals.revenue == pytest.approx(3600 * 1 + 3600 * 3, rel=1e-3)


def test_with_room_for_all_a_fee_costs_its_deadweight_loss():
    model = metered(1e6, 0.0, 0.0, demand_sensitivity=2.0)
    # Demand is 7200 exp(-0.1 fee): the surplus lost, less the revenue.
    staying = np.exp(-0.1 * 2)
    assert model.under((2, 2)).totals.parking_trips == pytest.approx(7200 * staying, rel=1e-3)
    loss = 7200 * ((1 - staying) / 0.1 - 2 * staying)
    assert gain(model, (2, 2)) == pytest.approx(-loss, rel=0.01)


def test_the_best_rates_free_empty_spaces_and_charge_for_crowded_ones():
    constant, _ = metered(1e6, 1.5, 1.0, demand_sensitivity=2.0).best()
    np.testing.assert_allclose(constant.changes[0], [-1.5, -1.0], atol=0.051)

    crowded = metered(305, 0.0, 0.0, demand_sensitivity=1.0)
    constant, schedule = crowded.best(hold="garage")
    by_search = max(gain(crowded, (rate, 0)) for rate in np.arange(0, 2.01, 0.1))
    assert by_search > 0
    assert gain(crowded, constant.changes) >= 0.995 * by_search
    assert gain(crowded, schedule.changes) >= gain(crowded, constant.changes)
    assert not schedule.changes[:, 1].any()
    assert not schedule.changes[:6].any()


def test_the_fit_recovers_a_known_response():
    truth = {"facility_scale": 12.0, "demand_sensitivity": 0.8, "search_steepness": 0.5}
    blank = metered(330, 1.0, 3.0)
    fitted = blank.fitted_to(TRIALS, replace(blank, **truth).shifts(TRIALS))
    assert {name: getattr(fitted, name) for name in truth} == pytest.approx(truth, rel=0.02)


def test_feedback_agrees_with_the_compiled_controller_where_meters_bill_at_entry():
    model = metered(305, 0.0, 0.0)
    law = Feedback(Prices(0, 0), 0, 4.0, 0.0, 0.02, 5.0)
    surcharges = model.run(law).surcharges[:, 0]
    assert surcharges.max() > 0.5
    np.testing.assert_allclose(surcharges, model.pivoted.run(law).prices.curb, atol=0.03)
