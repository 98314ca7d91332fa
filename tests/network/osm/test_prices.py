import numpy as np
import pytest
from osmfiles import Map

from curbwise.network import City, InputError, grid_city
from curbwise.network.currencies import Unit, currency_at
from curbwise.network.diagnostics import Diagnostics
from curbwise.network.osm.currency import Exchange
from curbwise.network.osm.parkingtags import TagReader

TOWN = grid_city(2)
STAYS_MIN = [20, 90, 180, 600]


def prices(tags, arrive_h=8, unit=("EUR", 1.0), unread=0):
    diagnostics = Diagnostics()
    parking = TagReader("Tu", diagnostics, Exchange(Unit(*unit))).feature(tags, 3.0)
    assert len(diagnostics.unread) == unread
    city = TOWN.with_facilities(TOWN.facilities[:1].assign(facility="a", **parking.terms.columns()))
    return pytest.approx(city.stay_fees("a", 3600 * arrive_h, 60 * np.array(STAYS_MIN)).tolist())


@pytest.mark.parametrize(
    ("charge", "expected"),
    [
        ("3 EUR/hour; 12 EUR/day", [1, 4.5, 9, 12]),
        ("€1/20 min, max. €12 per day", [1, 4.5, 9, 12]),
        ("5 EUR", [5] * 4),
        ("12 EUR/day; 90 EUR/month", [12] * 4),
        ("2 EUR/hour; 3 EUR/2 hours; 10 EUR/24 h", [2, 3, 4.5, 10]),
        ("0.035 EUR/minute", [0.7, 3.15, 6.3, 21]),
        ("3 EUR/motorcar/hour; 9 EUR/hgv/hour", [1, 4.5, 9, 30]),
        ("1,50 €/30 min", [1, 4.5, 9, 30]),
        ("150 JPY/20 minutes", [1, 4.5, 9, 30]),
        ("100 CZK/hour; 3 EUR/hour", [1, 4.5, 9, 30]),
    ],
)
def test_charges(charge, expected):
    assert prices({"charge": charge}) == expected
    assert prices({"fee": charge}) == expected


@pytest.mark.parametrize("charge", ["Rp 6.000/hour", "6,000 IDR/hour", "6 000/h", "Rp. 6.000,00/h"])
def test_thousands(charge):
    assert prices({"charge": charge}, unit=("IDR", 18_000)) == [2000, 9000, 18_000, 60_000]


@pytest.mark.parametrize(
    "tags",
    [
        {"fee": "yes", "fee:conditional": "no @ (stay < 2 hours)"},
        {"fee": "no", "fee:conditional": "yes @ (stay > 2 hours)"},
        {"fee:conditional": "no @ stay<=120 min"},
        {"fee:conditional": "yes @ (stay>2h)"},
        {"charge:conditional": "0 EUR @ (stay < 2 hours)"},
    ],
)
def test_two_hours_free(tags):
    assert prices(tags | {"charge": "2 EUR/hour"}) == [0, 0, 2, 16]


@pytest.mark.parametrize(
    "when",
    [
        "Mo-Fr 08:00-12:00 AND stay > 30 minutes",
        "stay > 30 minutes AND Mo-Fr 08:00-12:00",
        "Mo-Fr 08:00-12:00 AND stay > 30 min; Sa 08:00-10:00 AND stay > 30 min",
    ],
)
def test_free_minutes_within_paid_hours(when):
    tags = {"fee": "no", "fee:conditional": f"yes @ ({when})", "charge": "2 EUR/hour"}
    assert prices(tags) == [0, 2, 5, 7]
    assert prices(tags, arrive_h=13) == [0] * 4


@pytest.mark.parametrize("order", [1, -1])
def test_amounts_by_length_of_stay_are_steps(order):
    parts = ["1 EUR @ (stay < 1 hour)", "4 EUR @ (stay < 3 hours)", "9 EUR @ (stay > 3 hours)"]
    assert prices({"charge:conditional": "; ".join(parts[::order])}) == [1, 4, 4, 9]


def test_a_rate_that_falls_after_two_hours():
    tags = {"charge": "2 EUR/hour", "charge:conditional": "1 EUR/hour @ (stay > 2 hours)"}
    assert prices(tags) == [2, 4, 5, 12]


@pytest.mark.parametrize("charge", ["ask", "2", "2-4 EUR/hour", "3 EUR/30 min; 2 EUR/hour"])
def test_what_cannot_be_read_is_counted_and_assumed(charge):
    assert prices({"charge": charge}, unread=1) == [1, 4.5, 9, 30]


@pytest.mark.parametrize(
    ("lonlat", "currency"),
    [
        ((139.77, 35.68), "JPY"),
        ((7.42, 43.735), "EUR"),
        ((-122.35, 47.61), "USD"),
        ((105.85, 21.03), "VND"),
        ((100.5, 13.75), "THB"),
        ((0, 0), ""),
    ],
)
def test_the_currency_of_a_place(lonlat, currency):
    assert currency_at(*lonlat) == currency


def with_lots(folder, *charges, **settings):
    drawn = Map().grid(2)
    drawn.node((50, 70), {"amenity": "parking", "fee": "yes"})
    for number, charge in enumerate(charges):
        tags = {"amenity": "parking", "name": charge, "charge": charge}
        drawn.node((100 * number - 50, -30), tags)
    return drawn.city(folder, **settings)


def test_tags_give_the_currency_and_others_are_converted(tmp_path):
    with_lots(tmp_path, "300 JPY/hour", "400円/hour", "1 EUR/hour").save(tmp_path / "city")
    city = City.load(tmp_path / "city")
    assert (city.currency, city.units_per_euro) == ("JPY", 150)
    assert sorted(city.facilities["fee_per_h"]) == [150, 300, 400, 450]
    assert any("tagged in EUR were converted" in note for note in city.notes)
    assert "JPY" in city.assumptions["Money"]


def test_an_unknown_currency_needs_its_size(tmp_path):
    with pytest.raises(InputError, match="units_per_euro"):
        with_lots(tmp_path, currency="XYZ")
    city = with_lots(tmp_path, "70 XYZ/hour", currency="xyz", units_per_euro=20)
    assert (city.currency, sorted(city.facilities["fee_per_h"])) == ("XYZ", [60, 70])
