"""Mesa's habits: subclasses, copies, agents of one's own, seeds and batches."""

import copy
import inspect
import pickle

import mesa
import numpy as np
import pandas as pd
import pytest
from mesamodels import SMALL, Patrolled, Thrifty, Warden

from curbwise.agents import Driver, ParkingModel, copying
from curbwise.agents import model as module
from curbwise.network import InputError, grid_city

CITY = grid_city(2, curb_fee_per_h=2.0, spaces_per_face=3)
COPIES = {
    "method": lambda model: model.copy(),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda model: pickle.loads(pickle.dumps(model)),
}
each_way_of_copying = pytest.mark.parametrize("copied", COPIES.values(), ids=list(COPIES))
with_events = pytest.mark.skipif(not hasattr(mesa.Model, "run_for"), reason="needs Mesa 3.5")


def stepped(model, days):
    for _ in range(days):
        model.step()
    return model


def assert_same(first, second):
    assert (type(first), first.steps, first.running) == (type(second), second.steps, second.running)
    tables = [lambda m: m.days(), lambda m: m.datacollector.get_model_vars_dataframe()]
    if first.datacollector.agent_reporters:
        tables.append(lambda m: m.datacollector.get_agent_vars_dataframe())
    for table in tables:
        pd.testing.assert_frame_equal(table(first), table(second), check_exact=True)


@pytest.fixture(scope="module")
def unbroken():
    model = Patrolled(CITY, wardens=3)
    model.run_model()
    return model


@each_way_of_copying
def test_a_copy_of_a_subclass_goes_on_alone_as_if_it_had_not_stopped(copied, unbroken):
    model = stepped(Patrolled(CITY, wardens=3), 2)
    twin = copied(model)
    pd.testing.assert_frame_equal(twin.last_day.tracks(range(9)), model.last_day.tracks(range(9)))
    assert {agent.model for agent in twin.agents} == {twin}
    twin.run_model()
    assert (model.steps, model.day, len(model.takings)) == (2, 2, 1)
    model.run_model()
    for branch in (twin, model):
        assert_same(branch, unbroken)
        assert branch.takings == unbroken.takings
    twin.agents[0].income = 1.0
    assert model.agents[0].income != 1.0
    assert Warden(twin).unique_id == Warden(model).unique_id == 203


@each_way_of_copying
def test_the_copy_of_a_finished_model_is_finished(copied):
    model = ParkingModel(CITY, SMALL)
    model.run_model()
    twin = copied(model)
    twin.run_model()
    assert_same(twin, model)
    assert (twin.steps, twin.day, twin.last_day) == (4, 4, None)


def test_an_agent_that_is_pickled_brings_its_model():
    warden = pickle.loads(pickle.dumps(Patrolled(CITY, wardens=1).agents[200]))
    assert warden is warden.model.agents[200]


def test_a_model_may_look_ahead_with_a_copy_in_the_middle_of_its_step():
    class Prophet(ParkingModel):
        foreseen = None

        def step(self):
            super().step()
            if self.day == 1:
                self.foreseen = stepped(self.copy(), 1).days()

    model = stepped(Prophet(CITY, SMALL), 2)
    pd.testing.assert_frame_equal(model.foreseen, model.days())


def test_a_model_steps_again_after_an_interruption(monkeypatch):
    model = ParkingModel(CITY, SMALL)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(module, "replan", lambda *_: 1 / 0)
        model.step()
    assert stepped(model, 2).day == 2


def test_an_earlier_pickle_and_a_saved_folder_get_their_clock_and_collector(tmp_path):
    class Quiet(ParkingModel):
        pass

    model = stepped(ParkingModel(CITY, SMALL, 3), 2)
    model.save(tmp_path)

    class AsPickledEarlier:
        def __reduce__(self):
            parts = (CITY, model.settings, 3, model.population, model.model_state.learned, {})
            return module._restore, parts, {"controller": None}

    earlier = pickle.loads(pickle.dumps(AsPickledEarlier()))
    loaded = ParkingModel.load(tmp_path, CITY, model.settings)
    assert type(Quiet.load(tmp_path, CITY, model.settings)) is Quiet
    with pytest.warns(UserWarning, match="plain ParkingModel"):
        assert type(Patrolled.load(tmp_path, CITY, model.settings)) is ParkingModel
    for resumed in (model, earlier, loaded):
        resumed.run_model()
        assert_same(resumed, model)


@pytest.mark.parametrize(
    ("version", "message"),
    [((mesa, "__version__", "3.99.0"), "Mesa 3.99"), ((copying, "_PYTHON", "3.2"), "Python 3.2")],
)
def test_a_pickle_that_cannot_work_here_is_refused(monkeypatch, version, message):
    with monkeypatch.context() as patch:
        patch.setattr(*version)
        packed = pickle.dumps(Patrolled(CITY, wardens=1))
    with pytest.raises(InputError, match=message):
        pickle.loads(packed)


def test_a_pickle_that_lacks_the_parts_of_this_mesa_gets_them(unbroken):
    model = stepped(Patrolled(CITY, wardens=3), 2)
    del model._agents_by_type
    twin = pickle.loads(pickle.dumps(model))
    twin.run_model()
    assert_same(twin, unbroken)


def test_a_model_that_was_told_to_stop_stays_stopped():
    model = stepped(ParkingModel(CITY, SMALL), 1)
    model.running = False
    model.set_city(CITY)
    assert not stepped(model, 1).running
    learning = model.settings.learning.model_copy(update={"days": 9})
    model.set_settings(model.settings.model_copy(update={"learning": learning}))
    assert model.running


def test_collecting_twice_a_day_is_pointed_out():
    model = stepped(ParkingModel(CITY, SMALL), 1)
    model.datacollector.collect(model)
    with pytest.warns(UserWarning, match="a second row"):
        model.step()


def test_a_removed_driver_travels_no_more():
    model = stepped(ParkingModel(CITY, SMALL), 1)
    model.agents.select(lambda driver: driver.unique_id % 2).do("remove")
    for branch in (model.copy(), model):
        assert branch.agents.get("unique_id") == list(range(0, 200, 2))
        assert set(stepped(branch, 1).last_day.trips["driver"] % 2) == {0}


def test_with_all_agents_removed_the_streets_are_empty():
    model = ParkingModel(CITY, SMALL)
    model.remove_all_agents()
    model.run_model()
    assert (len(model.agents), len(model.last_day.trips), model.day) == (0, 0, 4)


def test_agents_of_ones_own_are_numbered_and_listed_after_the_drivers():
    model = ParkingModel(CITY, SMALL)
    Warden.create_agents(model, 2)
    model.agents[201].remove()
    Warden(model)
    assert model.agents.get("unique_id") == [*range(201), 202]
    assert {kind: len(own) for kind, own in model.agents_by_type.items()} == {
        Driver: 200,
        Warden: 2,
    }
    with pytest.raises(AttributeError, match="another name"):
        model.agents = []


def test_a_subclass_of_driver_takes_a_persons_place_and_nobody_can_be_added():
    model = ParkingModel(CITY, SMALL)
    attendance = Thrifty(model, 7).attendance
    model.agents.shuffle_do("step")
    assert sorted(model.agents.get("unique_id")) == list(range(200))
    assert model.population.people["attendance"][7] == attendance / 2 > 0
    with pytest.raises(InputError, match="none can be added"):
        Driver(model, 200)


def test_sets_of_agents_group_and_sum_as_the_tables_do():
    model = stepped(ParkingModel(CITY, SMALL), 1)
    searched_s = model.agents.groupby("group").agg("search_s", np.nansum)
    trips = model.last_day.trips.query("mode == 'car' and group == 'shopper'")
    assert searched_s["shopper"] == pytest.approx(trips["search_s"].sum())
    assert model.agents.agg("age", max) == model.population.people["age"].max()


def test_every_way_to_give_a_seed():
    def seed(**given):
        return ParkingModel(CITY, {"demand": {"drivers": 5}}, **given).seed

    assert seed() == 0
    assert seed(seed=5) == seed(rng=5) == seed(rng=None, seed=np.int64(5)) == seed(rng=5, seed=None)
    assert seed(seed=0.5) == seed(seed=0.5) != seed(seed=0.25)
    assert seed(rng=np.random.default_rng(1)) == seed(rng=np.random.default_rng(1))
    assert len({seed(seed=None) for _ in range(3)}) > 1
    with pytest.raises(InputError, match="not both"):
        seed(rng=0, seed=1)
    with pytest.raises(TypeError, match="no argument 'drivers'"):
        seed(drivers=5)


def test_resetting_the_generator_says_that_drivers_do_not_use_it():
    model = ParkingModel(CITY, SMALL)
    with pytest.warns(UserWarning, match="only your own draws"):
        model.reset_rng(5)
    assert model.rng.random() == np.random.default_rng(5).random()


def batch(iterations=1, **parameters):
    parameters |= {"city": [CITY], "settings": [SMALL | {"learning": {"days": 1}}]}
    runs = mesa.batch_run(ParkingModel, parameters, iterations=iterations, display_progress=False)
    return [run["mean_utility"] for run in runs]


@pytest.mark.filterwarnings("ignore:The `iterations` keyword")
def test_the_iterations_of_a_batch_differ():
    assert len(set(batch(iterations=3))) == 3
    first, again, other = batch(seed=[1, 1, 2])
    assert first == again != other
    if "rng" not in inspect.signature(mesa.batch_run).parameters:
        with pytest.warns(UserWarning, match="the same seed"):
            batch(iterations=2, rng=[1])


@with_events
@each_way_of_copying
def test_scheduled_events_and_observers_follow_a_copy(copied):
    model = Patrolled(CITY, wardens=1)
    model.schedule_event(model.hire, at=2.5)
    model.observe("agents", "agent_added", model.note)
    model.run_for(1)
    twin = copied(model)
    twin.run_until(3)
    assert (twin.day, len(twin.agents), twin.noted) == (3, 202, 1)
    assert (model.day, len(model.agents), model.noted) == (1, 201, 0)


@with_events
def test_mesas_scenario_gives_the_seed():
    from mesa.experimental.scenarios import Scenario

    model = ParkingModel(CITY, SMALL, scenario=Scenario(rng=7, fine=80))
    assert (model.seed, model.copy().scenario.fine) == (7, 80)
