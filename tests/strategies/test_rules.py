"""The contract, the public interface, and what sets each built-in rule apart."""

import numpy as np
import pandas as pd
import pytest
from drives import cars, drive, model_of, parking, ring, road

from curbwise.agents import check_rule
from curbwise.network import InputError, grid_city
from curbwise.strategies import (
    AT_JUNCTION,
    AT_SPACE,
    AT_START,
    DRIVE_ON,
    PARK,
    RuleError,
    head_for,
    rule,
    rules,
    turn,
)
from curbwise.strategies.catalogue import load_rules


@pytest.mark.parametrize("name", rules.__all__)
def test_built_in_rules_meet_the_contract(name):
    assert (check_rule(getattr(rules, name))["gave_up_share"].iloc[:2] <= 0.1).all()


@pytest.mark.parametrize("name", rules.__all__)
def test_a_built_in_rule_misses_nothing_of_what_it_is_not_shown(name):
    """Compiled, it is shown only what it reads. Here constants make it read the known curbs too."""
    city = grid_city(3, spaces_per_face=2, garages=1, garage_capacity=20, curb_fee_per_h=1.0)
    liked = dict.fromkeys(city.facilities["facility"][::3], 0.8)
    visitors = cars(np.arange(70) * 40, place=np.arange(70) % len(city.places))
    compiled, plain = (
        drive(
            city,
            visitors,
            strategy=name,
            utility={"constants": liked},
            strategies={name: {"compiled": compiled}},
        ).trips
        for compiled in (True, False)
    )
    assert compiled.equals(plain)


def test_the_contract_finds_state_outside_the_view():
    calls = []

    def leaky(view):
        calls.append(1)
        return rules.street(view, len(calls) % 173)

    with pytest.raises(RuleError, match="other trips when run again"):
        check_rule(leaky)


def test_the_contract_finds_a_rule_that_takes_garages_for_granted():
    def hasty(view):
        return head_for(view.garages[0].facility)

    with pytest.raises(RuleError, match=r"On a (grid with no garage|busy grid)"):
        check_rule(hasty)


def raises(view):
    return DRIVE_ON if view.moment == AT_START else int(1 / view.search_s)


def parks_anywhere(view):
    return PARK


def turns_nowhere(view):
    return turn(7) if view.moment == AT_JUNCTION else DRIVE_ON


def heads_nowhere(view):
    return head_for(10**6)


def never_parks(view):
    return DRIVE_ON


def forgets(view):
    pass


def uses_pandas(view):
    return int(pd.Series([DRIVE_ON]).max())


def run_rule(function, compiled):
    name, visitors = function.__name__, cars(np.arange(12) * 60 + 30_000, place=9)
    options = {"rules": {name: function}, "strategies": {name: {"compiled": compiled}}}
    return drive(grid_city(3), visitors, strategy=name, **options)


@pytest.mark.parametrize(
    ("function", "compiled", "what"),
    [
        (raises, False, r"raised ZeroDivisionError.*test_rules.py, line \d+"),
        (raises, True, r"raised ZeroDivisionError.*test_rules.py, line \d+"),
        (parks_anywhere, False, "returned PARK, which is impossible AT_START"),
        (parks_anywhere, True, "returned PARK, which is impossible AT_START"),
        (turns_nowhere, False, r"returned turn\(7\), which is impossible AT_JUNCTION"),
        (heads_nowhere, False, r"returned head_for\(1000000\), which is impossible"),
        (forgets, False, "returned None, which is not an action"),
        (never_parks, False, "never parks"),
    ],
)
def test_a_faulty_rule_is_named_with_the_driver_and_the_time(function, compiled, what, capfd):
    with pytest.raises(
        RuleError, match=rf"Rule '{function.__name__}' {what}.*driver \d+ at 08:\d\d"
    ):
        run_rule(function, compiled)
    assert capfd.readouterr().err == ""


def test_a_rule_that_cannot_be_compiled_says_where():
    with pytest.raises(RuleError, match=r"'uses_pandas' cannot be compiled.*line \d+"):
        run_rule(uses_pandas, True)


def test_a_rule_in_a_file_runs_with_the_scenarios_parameters(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(
        "from curbwise.strategies import *\n"
        "def nth(view, skip=0):\n"
        "    return PARK if view.moment == AT_SPACE and view.passed >= skip else DRIVE_ON\n"
    )
    assert list(load_rules(file)) == ["nth"]
    city = road([100], facilities=[{"link": 0, "capacity": 10}], places=[{"link": 0}])
    third = {"file": file, "rule": "nth", "parameters": {"skip": 2}}
    day = drive(city, cars(0, place=0), strategy="third", strategies={"third": third})
    assert parking(day).loc[0, "walk_m"] == 25
    assert day.decisions(0)["action"].tolist() == ["DRIVE_ON"] * 3 + ["PARK"]
    assert day.decisions(0)["moment"].tolist() == ["AT_START"] + ["AT_SPACE"] * 3


@pytest.mark.parametrize(
    ("source", "message"),
    [("def f(view:\n", "SyntaxError"), ("x = 1\n1 / 0\n", "line 2"), ("x = 1\n", "has no rule")],
)
def test_a_broken_file_is_explained(tmp_path, source, message):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        load_rules(tmp_path / "mine.py")


def test_misspelt_rules_and_parameters_are_explained():
    with pytest.raises(RuleError, match="Did you mean 'street'"):
        drive(grid_city(2), cars(0, place=0), strategy="stret")
    with pytest.raises(RuleError, match=r"no parameter 'walk'\. It has: walk_m"):
        drive(grid_city(2), cars(0, place=0), strategies={"street": {"parameters": {"walk": 1}}})


@pytest.mark.parametrize("share", [0, 1])
def test_vacancies_are_seen_only_when_the_scenario_shows_them(share):
    seen = set()

    def peek(view):
        seen.add((view.garages[0].free >= 0, view.best_free.facility >= 0))
        return rules.street(view)

    options = {"rules": {"peek": peek}, "search": {"guidance_share": share}}
    drive(grid_city(3, garages=1), cars([0, 5], place=4), strategy="peek", **options)
    assert seen == {(bool(share), bool(share))}


def test_scratch_lasts_a_trip_and_memory_lasts_from_day_to_day():
    seen = []

    @rule(memory=1)
    def counting(view):
        if view.moment == AT_START:
            seen.append((view.scratch[0], view.memory[0], view.memory[1]))
            view.scratch[0] += 1
            view.memory[0] += 1
            view.memory[1] += 1
        return PARK if view.moment == AT_SPACE else DRIVE_ON

    model = model_of(grid_city(2), cars(0, place=0), strategy="c", rules={"c": counting})
    for _ in range(3):
        model.step()
    assert seen == [(0, 0, 0), (0, 1, 0), (0, 2, 0)]


def two_garages(**near):
    facilities = [
        {"link": 0, "capacity": 60, "kind": "garage", "fee_per_h": 2.0} | near,
        {"link": 1, "capacity": 60, "kind": "garage", "fee_per_h": 2.0},
    ]
    return ring(4, 200, facilities=facilities, places=[{"link": 0, "offset_m": 90}])


@pytest.mark.parametrize(("fee_per_h", "chosen"), [(2.0, "garage:0"), (40.0, "garage:1")])
def test_garage_weighs_price_against_walk(fee_per_h, chosen):
    options = {"strategy": "garage", "utility": {"taste_scale": 0}}
    day = drive(two_garages(fee_per_h=fee_per_h), cars(0, place=0, exit_link=3), **options)
    assert parking(day).loc[0, "facility"] == chosen


def test_garage_goes_on_to_the_next_and_learns_to_skip_a_small_lot():
    visitors = cars([0, 60], place=0, exit_link=3)
    options = {"strategies": {"garage": {"parameters": {"forget": 0}}}, "strategy": "garage"}
    model = model_of(two_garages(capacity=1), visitors, utility={"taste_scale": 0}, **options)
    for search_s in (20, 0):
        model.step()
        late = parking(model.last_day).loc[1]
        assert (late["facility"], late["search_s"]) == ("garage:1", pytest.approx(search_s))


@pytest.mark.parametrize(
    ("name", "patience_s"), [("street_then_garage", 180), ("parkagent", 600), ("sustapark", 358)]
)
def test_chained_rules_turn_to_a_garage_when_their_patience_ends(name, patience_s):
    """SUSTAPARK's threshold of 0.4 is reached at 0.067 a minute."""
    options = {"strategy": name, "utility": {"identical": True}}
    trip = parking(drive(two_garages(), cars(0, place=0, exit_link=3), **options)).loc[0]
    assert trip["kind"] == "garage"
    # One more block at a crawl, and at most a lap.
    assert patience_s < trip["search_s"] < patience_s + 48 + 80


def test_utility_stopping_gives_the_curb_as_long_as_the_cheap_garage_saves():
    def search_s(near_fee_per_h):
        options = {"strategy": "utility_stopping", "utility": {"taste_scale": 0, "identical": True}}
        day = drive(two_garages(fee_per_h=near_fee_per_h), cars(0, place=0, exit_link=3), **options)
        return parking(day).loc[0, "search_s"]

    # Each unit an hour more is 1.05 hours × 0.2 of utility, or 188 s at 0.067 a minute.
    assert search_s(12.0) - search_s(8.0) == pytest.approx(4 * 188, abs=130)


def test_memory_returns_to_where_there_was_room():
    city = grid_city(4, spaces_per_face=1)
    table = city.facilities.assign(capacity=(city.facilities.index == 40).astype(int))
    model = model_of(city.with_facilities(table), cars(0, place=3), strategy="memory")
    searches_s = []
    for _ in range(2):
        model.step()
        searches_s.append(parking(model.last_day).loc[0, "search_s"])
    assert searches_s[0] > 60
    assert searches_s[1] == 0


def test_permit_passes_a_paid_space_of_another_zone():
    facilities = [
        {"link": 0, "capacity": 1, "zone": "B", "fee_per_h": 3.0, "end_m": 20},
        {"link": 0, "capacity": 1, "zone": "A", "fee_per_h": 3.0, "start_m": 80},
    ]
    city = ring(3, 100, facilities=facilities, places=[{"link": 0, "offset_m": 95}])
    resident = cars(0, place=0, purpose="home", permit=1, exit_link=2)
    for name, facility, paid in (("permit", "curb:1", False), ("street", "curb:0", True)):
        trip = parking(drive(city, resident, strategy=name)).loc[0]
        assert (trip["facility"], trip["fee"] > 0) == (facility, paid)


def test_illegal_stops_are_fined_at_the_enforcement_rate():
    visitors = cars(np.arange(4000) * 20, place=0, stay_s=1800)
    day = drive(grid_city(2), visitors, strategy="illegal", enforcement={"patrols_per_h": 1})
    trips = parking(day)
    assert set(trips["fee"]) == {0, 80}
    assert (trips["fee"] > 0).mean() == pytest.approx(1 - np.exp(-0.5), abs=0.025)


def test_a_file_may_mark_its_rules_with_or_without_brackets(tmp_path):
    body = "def {}(view):\n    return PARK\n"
    marks = {"bare": "@rule\n", "called": "@rule()\n", "helper": ""}
    text = "".join(mark + body.format(name) for name, mark in marks.items())
    (tmp_path / "mine.py").write_text("from curbwise.strategies import PARK, rule\n" + text)
    assert list(load_rules(tmp_path / "mine.py")) == ["bare", "called"]
