"""Setting the engine's world up for a day."""

import time
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ...network import City
from ...network.core.jit import Table, copy_rows
from ...strategies.rule import Strategy
from ...strategies.view import View
from ..engine import loop
from ..engine import records as r
from ..engine.knowledge import Expectation
from ..settings import ModelSettings
from .buses import BusNetwork

# Users' pickles look for `Live` and `Replay` here.
from .exchange import (  # noqa: F401
    Controller,
    EngineInput,
    EngineOutput,
    Listener,
    Live,
    Replay,
    Stress,
)
from .garages import forget_scarce_garages
from .lanes import TakenLanes
from .session import Session
from .trips import cars_for, undriven
from .world import empty_world

_MARKS_AT_A_TIME = 65_536
_PAGES_A_VEHICLE = 8


class Simulator:
    """One city under one set of settings, ready to run any number of days."""

    def __init__(self, city: City, settings: ModelSettings) -> None:
        self.city, self.traffic = city, settings.traffic
        self.empty = empty_world(city, settings)
        forget_scarce_garages(self.empty, settings.search.scarce_garages)
        self.buses = BusNetwork.of(city, settings, self.empty.links)

    def run(
        self,
        engine_input: EngineInput,
        controller: Controller | None = None,
        traced: Collection[int] = (),
        listener: Listener | None = None,
    ) -> EngineOutput:
        """Drive until every trip has ended. `traced` cars leave marks, and tell the `listener`."""
        world = self._world(engine_input)
        world.cars["traced"][list(traced)] = True
        world.cars["overheard"] = world.cars["traced"] & (listener is not None)
        trips, passages = world.trips[: len(engine_input.trips)], world.passages[:]
        output = EngineOutput(trips, world.memories, world.tallies, passages.T)
        output.leg_runs = world.leg_runs
        output.controller_memory = {
            k: v.copy()[()] for k, v in engine_input.controller_memory.items()
        }
        loop.advance(self.empty, 0)  # Loading the engine is not driving.
        started_s = time.perf_counter()
        loop.start(world)
        lanes = TakenLanes(self.city, self.traffic)
        Session(self.city, world, engine_input, output, controller, listener, lanes).run()
        loop.finish(world)
        output.engine_s = time.perf_counter() - started_s
        output.traversals = int(world.clock["traversals"][0])
        return output

    def estimator(
        self, availability: Table, fee_per_h: np.ndarray | None
    ) -> Callable[[Table], Table]:
        """What gives an `Expectation` for each `PlannedTrip`, which arrives at its `depart_s`.

        Nothing is driven. `fee_per_h` holds a controller's prices, by facility and hour, in place
        of the city's.
        """
        tariffs = copy_rows(self.empty.tariffs)
        if fee_per_h is not None:
            tariffs["fee_by"][:, 1:] = np.cumsum(fee_per_h, axis=1)

        def estimate(trips: Table) -> Table:
            world = self.empty._replace(
                clock=copy_rows(self.empty.clock),
                tariffs=tariffs,
                availability=availability,
                trips=undriven(trips),
                tastes=copy_rows(self.empty.tastes),
                views=View.table(1),
                searches=r.Search.table(1),
            )
            expected = Expectation.table(len(trips))
            loop.estimate(world, expected)
            return expected

        return estimate

    def _world(self, engine_input: EngineInput) -> r.World:
        empty, count = self.empty, len(engine_input.drivers)
        links, known = copy_rows(empty.links), engine_input.availability
        if (timed := engine_input.streets) is not None:
            links["green_start_s"] += timed.green_start_s - self.city.streets.green_start_s
            links["green_s"] = timed.green_s
        regions = (
            np.zeros(len(links), int) if engine_input.regions is None else engine_input.regions
        )
        beyond = regions.max() + 1
        links["region"] = np.where(self.city.streets.outside, beyond, regions)
        tallies = r.Tally.table((beyond + 1, r.BINS))
        trips, buses = engine_input.trips, engine_input.buses
        vehicles = count + (len(buses.buses) if buses else 0)
        # Each vehicle has one live event, and each trip can leave a void one at a garage's queue.
        events = vehicles + len(trips) + 1
        trips = buses.after(trips, count) if buses else undriven(trips)
        world = empty._replace(
            clock=copy_rows(empty.clock),
            parameters=_parameters(empty.parameters, engine_input.stress),
            links=links,
            holes=np.zeros(len(empty.holes)),
            spots=copy_rows(empty.spots),
            faces=copy_rows(empty.faces),
            tastes=copy_rows(empty.tastes),
            facilities=copy_rows(empty.facilities),
            tariffs=copy_rows(empty.tariffs),
            availability=empty.availability if known is None else known,
            trees=engine_input.routes.trees,
            hops=engine_input.routes.hops,
            turns=engine_input.routes.turns,
            rules=_rules(
                engine_input.strategies, np.bincount(engine_input.trips["rule"], minlength=1)
            ),
            cars=cars_for(trips, vehicles),
            trips=trips,
            memories=engine_input.memories.copy(),
            # Views are reused last in, first out, so only those of the busiest moment are touched.
            views=View.table(count),
            searches=r.Search.table(count),
            spare_views=np.arange(count, dtype=np.int32),
            pages=np.full(max(_PAGES_A_VEHICLE * vehicles, 2**15), r.NOBODY, np.int32),
            events=r.Event.table(events),
            agenda=r.Event.table(2 * events),
            tallies=tallies,
            passages=r.Passage.table((24, len(links))),
            marks=r.Mark.table(_MARKS_AT_A_TIME + 2 * count),
        )
        return self.buses.added_to(world, buses) if self.buses and buses else world


def _parameters(usual: Table, stress: Stress | None) -> Table:
    parameters = copy_rows(usual)
    if stress:
        parameters["crowded_cars"] = np.inf
        if not stress.forces_moves:
            parameters["squeeze_after_s"] = parameters["pull_out_after_s"] = np.inf
    return parameters


def _rules(strategies: Sequence[Strategy], uses: np.ndarray) -> Table:
    rules = r.Rule.table(len(strategies), memory=[strategy.memory for strategy in strategies])
    for number in np.flatnonzero(uses).tolist():
        strategy = strategies[number]
        rules["address"][number] = strategy.address()
        rules["only_cruises"][number] = strategy.built_in and strategy.compiled
        rules["weighs"][number] = strategy.weighs or not rules["only_cruises"][number]
        rules["parameters"][number, : len(strategy.parameters)] = list(strategy.parameters.values())
    return rules
