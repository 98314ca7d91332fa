import numpy as np
import pytest
from browser import MARKUP
from osmfiles import Map

from curbwise.network import add_bus_line
from curbwise.runs import load_scenario, run
from curbwise.runs.coupling.assess import Assessment
from curbwise.runs.coupling.traced import TracedMfd

PARKING = {"parking:both": "lane", "parking:both:orientation": "parallel"}


@pytest.fixture(scope="session")
def settled(tmp_path_factory):
    """A settled run on nine junctions. The middle street has markup for a name, and a bus line."""
    folder, town = tmp_path_factory.mktemp("explore"), Map().grid(block_m=120, tags=PARKING)
    for _, tags in town.ways.values():
        tags["name"] = MARKUP if tags["name"] == "Street 120" else tags["name"]
    garage = {"amenity": "parking", "parking": "multi-storey", "capacity": "80", "name": "Tötö"}
    town.node((180, 20), garage)
    city = town.city(folder, name=MARKUP)
    spaces = np.where(city.is_curb, 4, 80)
    city = city.with_facilities(city.facilities.assign(fee_per_h=2.0, capacity=spaces))
    links = city.links().query("name == @MARKUP and not outside")
    east = [
        link.Index
        for link in links.itertuples()
        if link.geometry.coords[0] < link.geometry.coords[-1]
    ]
    way = sorted(east, key=lambda link: links.geometry[link].coords[0])
    city = add_bus_line(city, "7", way, range(21_600, 79_200, 900))
    changes = {"demand.drivers": 700, "learning.days": 32, "plans.start_day": 4}
    changes |= {"learning.explore_every": 5, "learning.regret_every": 0}
    nothing = Assessment(TracedMfd(None), None, None, None, "Left out, to save time.", [])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("curbwise.runs.experiments.run.study.assess", lambda *_, **__: nothing)
        finished = run(load_scenario(None, changes), folder / "run", city=city, quiet=True)
    assert finished.summary["convergence"]["converged"]
    return finished
