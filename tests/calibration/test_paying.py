"""Payments, with the share of cars that pay, come back to the cars that were parked."""

import copy
from functools import partial

import numpy as np
import pandas as pd
import pytest

from curbwise.calibration import read_observations
from curbwise.network import InputError, grid_city
from curbwise.runs.commands.calibrate import _share_or_file
from curbwise.runs.experiments.calibrate.dividing import divide

_GRID = grid_city(6, spaces_per_face=10, curb_fee_per_h=2.0)
CITY = _GRID.with_facilities(_GRID.facilities.assign(fee_hours="08:00-20:00"))
IDS, HOURS = CITY.facilities["facility"].to_numpy(), np.arange(8, 20)
PAID = np.random.default_rng(0).uniform(0.1, 0.6, (len(IDS), len(HOURS)))
EAST = (CITY.facilities.geometry.to_crs(CITY.crs).centroid.x.rank(pct=True) > 0.5).to_numpy()


def table(shares, hours=HOURS):
    wide = pd.DataFrame(shares, pd.Index(IDS, name="id"), pd.Index(hours, name="hour"))
    return wide.stack().rename("share").reset_index()


def counts(parked, every):
    return table(parked)[lambda rows: rows["id"].isin(IDS[::every])]


PAYMENTS = read_observations(CITY, table(PAID))


def divided(paid, held_out=None, payments=None):
    read = partial(read_observations, CITY)
    observed = copy.deepcopy(PAYMENTS) if payments is None else read(payments)
    return divide(CITY, observed, read, paid, None, held_out)


def test_a_given_share_of_all_the_cars_pays_and_no_face_overflows():
    parked = divided(0.5)[0].means(len(IDS))[:, HOURS]
    assert PAID.sum() / parked.sum() == pytest.approx(0.5)
    assert ((parked > PAID) & (parked < 1)).all()
    assert divided(1.0)[0].means(len(IDS))[:, HOURS] == pytest.approx(PAID)


@pytest.mark.parametrize(
    ("parked", "pattern"),
    [
        (PAID + 0.3 * (1 - PAID), []),
        (PAID / 0.65, ["proportional"]),
        (PAID + np.where(HOURS < 13, 0.5, 0.1) * (1 - PAID), ["hour"]),
        (PAID + np.where(EAST, 0.5, 0.1)[:, None] * (1 - PAID), ["area"]),
    ],
)
def test_noisy_counts_show_how_the_others_are_spread(parked, pattern):
    noise = np.random.default_rng(1).normal(0, 0.05, parked.shape)
    trained, _, share = divided(counts((parked + noise).clip(0, 1), every=5))
    assert [name for name, used in share.pattern._asdict().items() if used] == pattern
    assert share.low - 0.01 < PAID.sum() / parked.sum() < share.high + 0.01
    one_rate = PAID + (parked - PAID).sum() / (1 - PAID).sum() * (1 - PAID)
    missed = np.abs(trained.means(len(IDS))[:, HOURS] - parked).mean()
    assert missed < 0.8 * np.abs(one_rate - parked).mean() + 0.01


def test_two_counts_give_one_rate_and_no_interval():
    share = divided(counts(PAID + np.where(EAST, 0.5, 0.1)[:, None] * (1 - PAID), every=60))[2]
    assert not any(share.pattern)
    assert np.isnan(share.low)


def test_counts_that_gave_the_share_are_not_scored():
    parked = PAID / 0.8
    _, kept, _ = divided(counts(parked, every=10), held_out=table(parked))
    scored = kept.means(len(IDS))[:, HOURS]
    assert np.isnan(scored[::10]).all()
    assert scored[1::10] == pytest.approx(parked[1::10])
    with pytest.raises(InputError, match="none is left to score"):
        divided(table(parked), held_out=table(parked))


def test_payments_say_nothing_of_free_hours_and_a_ban_stays_empty():
    shares = np.full((len(IDS), 3), 0.4)
    shares[0, 1] = 0.0
    trained, _, _ = divided(0.8, payments=table(shares, [9, 17, 22]))
    parked = trained.means(len(IDS))
    assert (parked[0, 17], np.isnan(parked[:, 22]).all()) == (0, True)
    assert "no fee: left out (120)" in trained.tallies["occupancy"].rules()


@pytest.mark.parametrize(
    ("paid", "message"),
    [
        (73, "from 0.05 to 1"),
        (float("nan"), "from 0.05 to 1"),
        (0.2, r"would not fit.*at least 0\.3"),
        (table(PAID[:, :1], [3]), "0 of the counted places"),
        (table(PAID / 10), "no share of payers"),
    ],
)
def test_what_cannot_be_a_share_is_refused(paid, message):
    with pytest.raises(InputError, match=message):
        divided(paid)


def test_the_flag_takes_a_share_in_any_usual_form_or_a_file():
    assert [_share_or_file(text) for text in ("0.75", "0,75", "75%")] == [0.75] * 3
    assert _share_or_file("75.csv").name == "75.csv"
