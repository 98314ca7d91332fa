import codecs
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from curbwise.agents.settings import SearchSettings
from curbwise.network import InputError
from curbwise.runs import Scenario, load_scenario
from curbwise.runs.commands._options import ScenarioFlags
from curbwise.runs.config.scenario import base_of

CLEAN = """\
# Töölö on a weekday
seed = 4

[city]
name = "Töölö"
map = "maps/town.osm"
left_hand = true

[learning]
days = 12
selection = "round_robin"
"""


def load(folder, content, name="scenario.toml"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_scenario(folder / name)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        f"```toml\n{CLEAN}```\n",
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode().replace("# Töölö".encode(), "# Töölö".encode("cp1252")),
        CLEAN.replace('"Töölö"', "“Töölö”"),
        CLEAN.replace("true", "True").replace("days = ", "days\u00a0=\u00a0"),
        CLEAN.replace("[learning]", "[Learning]").replace("left_hand", "Left-Hand"),
        CLEAN.replace("round_robin", "Round robin").replace("12", '"12"'),
        CLEAN.replace("maps/town", "maps\\town"),
        CLEAN.replace("maps/town", ".\\maps\\town"),
    ],
    ids=lambda _: "",
)
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps/town.osm").touch()
    city = {"name": "Töölö", "map": tmp_path / "maps/town.osm", "left_hand": True}
    assert load(tmp_path, content) == Scenario(seed=4, city=city, learning={"days": 12})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "[learning]\ndayz = 3",
            r"line 2: there is no key learning.dayz. Did you mean learning.days",
        ),
        ("\n[lerning]\ndays = 3", r"line 2: .*Did you mean learning\?"),
        ("[demand]\ndays = 3", r"Did you mean learning.days\?"),
        ("[city]\nseed = 3", "Did you mean seed. It goes at the top"),
        ("[search]\ntakeover = 3", "Did you mean search.takeover_m"),
        ("[enforcement]\nxyz = 3", r"The keys of \[enforcement\]: fine, "),
        ("[strategies.mine]\nfiel = 'a.py'", "Did you mean strategies.mine.file"),
        ("seed = 1\n[learning]\ndays = 0", "line 3: learning.days = 0 should be greater than"),
        ("[learning]\ndays = true", "line 2: learning.days should be a number"),
        ("[learning]\ndays = 2\nDays = 3", "learning.days is set twice"),
        ("[learning]\nweight = 0,5", "line 2: .* decimal point"),
        ("[learning]\nselection = fixed", "line 2: .* in quotes"),
        ("[learning]\nselection = 'best'", "should be 'round_robin', "),
        ("[enforcement]\nfine = nan", "enforcement.fine = nan should be a finite number"),
        ("[city]\nbox = [25, 60, 24, 61]", "line 2: city.box: write west, south"),
        ("city = 'Oslo'", r"city is a table of keys: write \[city\]"),
        ("[city]\nname = 'Töölö'".encode("cp1252"), "line 2: .*Save the file as UTF-8"),
        ("format = 99\nfuture = 1", "line 1: .*Upgrade curbwise"),
        ("base = 'scenario.toml'", "circle"),
        ("\n", "is empty"),
        ("base = 'gone.toml'", "line 1: .*no such file"),
    ],
)
def test_a_fault_is_named_with_its_line_and_mend(tmp_path, content, message):
    with pytest.raises(InputError, match=f"scenario.toml.*{message}"):
        load(tmp_path, content)


def test_an_overlay_changes_only_what_it_names_and_paths_start_at_their_own_file(tmp_path):
    load(tmp_path, CLEAN + "[strategies.a]\nfile = 'a.py'", "base.toml")
    overlay = "base = '../base.toml'\n[learning]\nweight = 1\n[strategies.b]\nfile = 'b.py'"
    scenario = load(tmp_path, overlay, "policies/overlay.toml")
    assert (scenario.seed, scenario.learning.days, scenario.learning.weight) == (4, 12, 1)
    assert scenario.city.map == tmp_path / "maps/town.osm"
    files = [strategy.file for strategy in scenario.strategies.values()]
    assert files == [tmp_path / "a.py", tmp_path / "policies/b.py"]


def test_flags_override_the_file_and_their_paths_start_at_the_working_folder(tmp_path):
    load(tmp_path, CLEAN)
    assignments = [
        "city.name=New York",
        "city.left_hand=none",
        "learning.sets.shop=[garage, street]",
        "utility.time_factors.work = 3",
    ]
    scenario = ScenarioFlags(seed=0, days=2, inventory=Path("a.csv"), assignments=assignments).read(
        tmp_path
    )
    assert (scenario.seed, scenario.learning.days, scenario.city.name) == (0, 2, "New York")
    assert scenario.city.left_hand is None
    assert scenario.city.inventory == Path.cwd() / "a.csv"
    assert scenario.learning.sets.shop == ("garage", "street")
    assert scenario.utility.time_factors == Scenario().utility.time_factors | {"work": 3}
    with pytest.raises(InputError, match=r"section\.key=value"):
        ScenarioFlags(assignments=["days"]).read(None)


def test_a_map_file_or_nothing_will_do(tmp_path):
    assert load(tmp_path, "<osm/>", "town.osm") == Scenario(city={"map": tmp_path / "town.osm"})
    assert load_scenario().city.map is None
    with pytest.raises(InputError, match="no such file"):
        load_scenario(tmp_path / "gone.osm")


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    name=st.none() | st.text(max_size=12).filter(lambda name: name.strip().lower() != "none"),
    share=st.none() | st.floats(0, 1),
    factors=st.dictionaries(st.sampled_from(["work", "shop"]), st.floats(0, 9)),
)
def test_a_saved_scenario_reads_back_the_same(tmp_path_factory, name, share, factors):
    scenario = Scenario(
        city={"name": name}, demand={"shopper": {"share": share}}, utility={"time_factors": factors}
    )
    file = tmp_path_factory.getbasetemp() / "saved.toml"
    scenario.save(file)
    assert load_scenario(file) == scenario


def test_an_unknown_section_is_known_by_its_keys():
    with pytest.raises(InputError, match=r"no key population. Did you mean demand\?"):
        load_scenario(None, {"population.drivers": 500})


def test_a_file_of_format_1_gets_the_earlier_modelling_choices(tmp_path):
    (tmp_path / "base.toml").write_text("search.far_side = true\n")
    (tmp_path / "old.toml").write_text("format = 1\nbase = 'base.toml'\nutility.lane_stop = 3\n")
    old = load_scenario(tmp_path / "old.toml")
    assert old.learning.sets.shop == ("garage", "street", "street_then_garage", "memory")
    assert (old.learning.measured_days, old.plans.foresight, old.search.known_curbs) == (
        0,
        False,
        0,
    )
    assert (old.search.far_side, old.utility.lane_stop) == (True, 3)
    assert load_scenario(base_of(tmp_path / "old.toml")).learning == old.learning
    old.save(tmp_path / "saved.toml")
    assert load_scenario(tmp_path / "saved.toml") == old
    assert load_scenario(tmp_path / "base.toml").plans.foresight


def test_settings_pickled_under_format_1_get_the_earlier_choices():
    state = load_scenario().search.__getstate__()
    state["__dict__"] = {k: v for k, v in state["__dict__"].items() if k != "known_curbs"}
    old = SearchSettings.__new__(SearchSettings)
    old.__setstate__(state)
    assert old.known_curbs == 0
