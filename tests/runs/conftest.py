import pytest
from browser import MARKUP

from curbwise.network import grid_city
from curbwise.runs import load_scenario, run

RULES = """\
from curbwise.strategies import rule
from curbwise.strategies.rules import street


@rule()
def mine(view):
    return street(view)
"""


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A scenario file for a crowded little grid, with a user's rule and a street with markup."""
    folder = tmp_path_factory.mktemp("town")
    city = grid_city(3, spaces_per_face=3, garages=1, garage_capacity=10)
    city.with_facilities(city.facilities.assign(street=MARKUP)).save(folder / "grid")
    (folder / "rules.py").write_text(RULES)
    (folder / "town.toml").write_text(
        "seed = 5\n"
        "city.map = 'grid'\n"
        "demand.drivers = 500\n"
        "learning.days = 6\n"
        "learning.adopt.mine = 0.05\n"
        "plans.start_day = 2\n"
        "strategies.mine.file = 'rules.py'\n"
    )
    return folder / "town.toml"


@pytest.fixture(scope="session")
def finished(town):
    return run(load_scenario(town), town.parent / "run", quiet=True)


@pytest.fixture(scope="module")
def hasty_fits():
    """The family model is fitted on drivers who relearn for a few days, and in few rounds."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("curbwise.runs.experiments.validate.RELEARNING_DAYS", 6)
        patch.setattr("curbwise.runs.coupling.fitted_city._DAYS_PER_LEVEL", 2)
        patch.setattr("curbwise.runs.coupling.fitted_city._SAMPLES", 2)
        patch.setattr("curbwise.aggregate.validation.fitting._SAMPLES", 1)
        patch.setattr("curbwise.aggregate.validation.descent._MOST_ROUNDS", 2)
        yield
