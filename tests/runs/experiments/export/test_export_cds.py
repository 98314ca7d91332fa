"""`curbwise export --to cds`, against the specification's rules and by reading it back."""

import json
import re
import shutil
import uuid
import zoneinfo
from dataclasses import asdict
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from citychecks import assert_same_city
from feedfiles import hours_of, read, saved
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from osmfiles import Map

from curbwise.network import build_city, grid_city
from curbwise.network.policy.bays import Bay, with_bays
from curbwise.network.supply.terms import ACCESSES, TERMS, USES
from curbwise.runs import export
from curbwise.runs.cli import main
from curbwise.runs.experiments.export.cds import write_cds
from curbwise.runs.experiments.export.source import Exported

FIXTURES = Path(__file__).parents[3] / "fixtures"


def written(city, folder):
    write_cds(Exported(city, "Tu", 1_700_000_000_000, None), folder)
    return folder / "zones.json"


def responses(folder):
    return [json.loads((folder / f"{name}.json").read_bytes()) for name in ("zones", "policies")]


def assert_meets_the_specification(folder):
    both = responses(folder)
    for envelope in both:
        assert envelope["version"] == "1.0"
        assert zoneinfo.ZoneInfo(envelope["time_zone"])
        assert re.fullmatch("[A-Z]{3}", envelope["currency"])
        assert type(envelope["last_updated"]) is int
    zones = both[0]["data"]["zones"]
    policies = {policy["curb_policy_id"]: policy for policy in both[1]["data"]["policies"]}
    ids = [*(zone["curb_zone_id"] for zone in zones), *policies]
    assert len({uuid.UUID(one) for one in ids}) == len(ids)
    for zone in zones:
        stamps = (zone[key] for key in ("published_date", "last_updated_date", "start_date"))
        assert all(type(stamp) is int and stamp > 1e12 for stamp in stamps)
        priorities = [policies[one]["priority"] for one in zone["curb_policy_ids"]]
        assert len(set(priorities)) == len(priorities) > 0
    for policy in policies.values():
        assert type(policy["published_date"]) is int
        for rate in (rate for rule in policy["rules"] for rate in rule.get("rate", ())):
            assert all(type(value) is int for key, value in rate.items() if key != "rate_unit")
    shapes = [shapely.geometry.shape(zone["geometry"]) for zone in zones]
    assert all(s.geom_type == "Polygon" and s.is_valid and s.exterior.is_ccw for s in shapes)
    assert not any(one.intersects(other) for one, other in combinations(shapes, 2))


def test_helsinki_reads_back_as_the_same_city(tmp_path):
    city = build_city()
    feed = written(city, tmp_path)
    assert_meets_the_specification(tmp_path)
    assert_same_city(build_city(inventory=feed, cache=False), city)


@pytest.fixture(scope="module")
def drawn():
    return Map().grid(2, tags={})


@pytest.fixture(scope="module")
def town(drawn, tmp_path_factory):
    return drawn.city(tmp_path_factory.mktemp("town"))


def test_bays_and_faces_that_lie_on_one_another(drawn, town, tmp_path):
    face = town.facilities["facility"][0]
    city = with_bays(town, [Bay(facility=face, first=3, spaces=2, loading="07:00-10:00")])
    twin = city.facilities.iloc[[1]].assign(facility="twin", use="disabled", capacity=1)
    city = city.with_facilities(pd.concat([city.facilities, twin]))
    back = drawn.city(tmp_path, inventory=written(city, tmp_path))
    assert_meets_the_specification(tmp_path)
    columns = ["facility", "capacity", "stops", "side"]
    pd.testing.assert_frame_equal(back.facilities[columns], city.facilities[columns])
    np.testing.assert_equal(asdict(back.timetable), asdict(city.timetable))


def test_edits_to_the_standard_fields_come_before_what_curbwise_noted(drawn, town, tmp_path):
    written(town.with_facilities(town.facilities.assign(fee_per_h=1.234, fee_hours="")), tmp_path)
    zones, policies = responses(tmp_path)
    policies["data"]["policies"][0]["rules"][0]["rate"][0]["rate"] = 500
    first, second = zones["data"]["zones"][:2]
    first["geometry"], second["geometry"] = second["geometry"], first["geometry"]
    saved(policies, tmp_path / "policies.json")
    back = drawn.city(tmp_path, inventory=saved(zones, tmp_path / "zones.json"))
    assert set(back.facilities["fee_per_h"]) == {5}
    links = [city.facilities["stops"].str.partition("@")[0].tolist() for city in (back, town)]
    assert links[0][:2] == links[1][1::-1]


def test_an_export_without_its_policies_is_not_taken_as_free(drawn, town, tmp_path):
    feed = written(town, tmp_path)
    (tmp_path / "policies.json").unlink()
    back = drawn.city(tmp_path, inventory=feed, untagged_fee="paid", inventory_mode="amend")
    assert set(back.facilities["fee_per_h"]) == {3}


HOURS = st.sampled_from(["", "08:00-18:00", "22:00-03:00", "07:00-09:00, 16:00-24:00"])
AMOUNTS = st.sampled_from([0.0, 0.0, 0.5, 2.0, 3.333, 1200.0])
CHANGES = st.sampled_from([*USES, *ACCESSES, "fee 1.25", "fee none", "max_stay 7.5"])
ANY_TERMS = st.fixed_dictionaries(
    {
        "use": st.sampled_from(USES),
        "access": st.sampled_from(ACCESSES),
        **dict.fromkeys(("fee_per_h", "flat_fee", "daily_max"), AMOUNTS),
        **dict.fromkeys(("fee_hours", "max_stay_hours", "tariff_hours"), HOURS),
        **dict.fromkeys(("max_stay_min", "free_min"), st.sampled_from([0, 0, 0.5, 20, 60, 3000])),
        "fee_steps": st.sampled_from(["", "", "60: 2; 120: 5", "15: 0; 45: 0.1; 1440: 9.99"]),
        "exceptions": st.lists(
            st.tuples(CHANGES, HOURS.filter(bool)).map(" ".join), max_size=3
        ).map("; ".join),
    }
)


@pytest.fixture(scope="module")
def grid():
    city = grid_city(2)
    return city.with_facilities(city.facilities.iloc[:4])


def with_terms(grid, terms):
    return grid.with_facilities(grid.facilities.assign(**{c: list(terms[c]) for c in TERMS}))


def prices(city):
    ids, arrive_s = city.facilities["facility"].to_numpy()[:, None, None], [[0], [30_000], [63_000]]
    return city.stay_fees(ids, arrive_s, [600, 2400, 5400, 30_000, 200_000])


@settings(derandomize=True, max_examples=5, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(ANY_TERMS, min_size=4, max_size=4))
def test_any_terms_read_back(grid, tmp_path, terms):
    city = with_terms(grid, pd.DataFrame(terms))
    back = with_terms(grid, read(written(city, tmp_path))[0])
    assert_meets_the_specification(tmp_path)
    np.testing.assert_equal(asdict(back.timetable), asdict(city.timetable))
    np.testing.assert_allclose(prices(back), prices(city))


def test_the_standard_fields_alone_give_the_terms(grid, tmp_path):
    terms = [
        {"fee_per_h": 2, "fee_hours": "08:00-18:00", "max_stay_min": 120, "daily_max": 12},
        {"fee_per_h": 1.2, "free_min": 30, "exceptions": "permit 20:00-06:00"},
        {"fee_per_h": 1, "fee_steps": "45: 0.5; 120: 5"},
        {"flat_fee": 5, "use": "disabled"},
    ]
    blank = grid.facilities.drop(columns=TERMS)
    city = grid.with_facilities(blank.join(pd.DataFrame(terms)))
    written(city, tmp_path)
    zones, policies = responses(tmp_path)
    for rule in (rule for policy in policies["data"]["policies"] for rule in policy["rules"]):
        rule.pop("curbwise", None)
    saved(policies, tmp_path / "policies.json")
    table, _ = read(tmp_path / "zones.json")
    for row in range(4):
        ours, theirs = hours_of(city.facilities, row), hours_of(table, row)
        assert [hour[:4] for hour in theirs] == [hour[:4] for hour in ours]
    np.testing.assert_allclose(prices(with_terms(grid, table)), prices(city))
    assert [zone["num_spaces"] for zone in zones["data"]["zones"]] == city.facilities[
        "capacity"
    ].tolist()


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["export", *map(str, arguments)])
    return stop.value.code


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_the_command_on_a_run_of_each_format(name, tmp_path, capsys):
    run, out = FIXTURES / name / "run", tmp_path / "out"
    assert command(run, "--to", "cds", "--out", out, "--quiet") == 0
    assert capsys.readouterr() == ("", "")
    assert_meets_the_specification(out)
    spaces = json.loads((run / "summary.json").read_bytes())["curb_spaces"]
    assert read(out)[0]["capacity"].sum() == spaces
    assert responses(export(run, tmp_path / "again", to="CDS", quiet=True)) == responses(out)


def test_refusals(tmp_path, capsys):
    run = shutil.copytree(FIXTURES / "format-2" / "run", tmp_path / "run")
    out = export(run, tmp_path / "out", to="cds", quiet=True)
    for arguments, message in (
        ((run, "--to", "cds", "--out", out), "Add --overwrite"),
        ((run, "--to", "cds", "--out", run, "--overwrite"), "not from `export`"),
        ((run, "--to", "matsim"), "write cds or sumo"),
        ((out, "--to", "cds"), "`curbwise run` or"),
        ((tmp_path, "--to", "cds"), "not a folder of results"),
    ):
        assert command(*arguments) == 2
        assert message in capsys.readouterr().err
