"""The example notebook runs from top to bottom, and results display in one."""

import base64
import html
import json
import re
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from browser import MARKUP
from matplotlib.colors import to_hex

from curbwise.network import InputError, grid_city
from curbwise.network.drawing import DIVERGING, NO_VALUE
from curbwise.runs import compare, load_run, load_scenario, run
from curbwise.runs.intervals import number

ROOT = Path(__file__).parents[1]
NOTEBOOK = ROOT / "examples" / "tour.ipynb"


def test_the_tour_runs():
    plt.switch_backend("agg")
    namespace = {"__name__": "tour"}
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), namespace)
    plt.close("all")
    assert namespace["shares"]["share_any_space"].min() > 0


def shown(thing):
    """What a notebook displays: its text, and its one picture."""
    view = thing._repr_html_()
    assert MARKUP not in view
    (png,) = re.findall(r'<img src="data:image/png;base64,([^"]+)"', view)
    assert base64.b64decode(png).startswith(b"\x89PNG")
    return html.unescape(re.sub(r"<[^>]+>", " ", view))


def test_a_city_a_run_and_a_comparison_each_show_a_map_and_a_summary(tmp_path, unassessed):
    city = replace(grid_city(3, garages=1, garage_capacity=60), name=MARKUP)
    assert "120 curb spaces and 60 spaces in lots and garages" in shown(city)
    assert MARKUP in shown(city)

    base = load_scenario(changes={"demand.drivers": 300, "learning.days": 2})
    finished = run(base, tmp_path / "run", city=city, quiet=True)
    assert all(finding in shown(finished) for finding in finished.summary["findings"])

    garage = {"new": {"facility": "G", "capacity": 20, "street": "Street 1"}, "fee_per_h": 1}
    policy = base.changed({"policy": [garage]})
    found = compare(base, policy, tmp_path / "compare", city=city, seeds=2, workers=1, quiet=True)
    assert number(found.row("revenue")["difference"], signed=True) in shown(found)


def test_a_run_of_the_first_format_displays_too():
    assert "search" in shown(load_run(ROOT / "tests/fixtures/format-1/run")).lower()


def test_a_plot_colours_each_facility_by_its_own_value():
    city = grid_city(2)
    ids = city.facilities["facility"]
    values = pd.Series([5.0, -5.0], ids[[3, 0]])
    curbs = city.plot(values, diverging=True).axes[0].collections[1]
    colours = [to_hex(colour).upper() for colour in curbs.get_colors()]
    assert colours[:4] == [DIVERGING[0], NO_VALUE, NO_VALUE, DIVERGING[2]]
    with pytest.raises(InputError, match="Index the values by facility"):
        city.plot(city.facilities["capacity"])
