"""Running the compiled engine through a day, and answering when it needs Python."""

import ctypes
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Protocol

import numpy as np

from ...network import City
from ...network.arrays import Streets
from ...network.core.heap import Entry
from ...network.core.jit import Table, copy_rows
from ...network.routing import Routes
from ...strategies.catalogue import describe_failure
from ...strategies.rule import RuleError, Strategy
from ...strategies.view import View, name_action, name_moment
from ..engine import loop
from ..engine import records as r
from ..engine.knowledge import Expectation
from ..settings import ModelSettings
from .garages import forget_scarce_garages
from .world import empty_world

_MARKS_AT_A_TIME = 65_536


@dataclass(frozen=True)
class Live:
    """The state of the city at one moment of the day, as a controller sees it."""

    time_s: float
    """The time, in seconds since midnight."""
    occupied: np.ndarray
    """The number of cars in each row of `City.facilities`."""
    capacity: np.ndarray
    """The spaces of each facility that cars can reach."""
    counts: dict[str, int]
    """The number of cars that are now `running`, `searching`, `outgoing`, in a `garage_queue`,
    `on_street`, in a `garage`, or `stopped` in a bay or a lane."""
    day: int
    """The number of the day, counted from 1."""
    city: City
    """The city as it stands today."""
    memory: dict[str, Any]
    """For the controller's own numbers and arrays. They last from day to day, and are saved with
    the model. What a probe writes here is forgotten."""


class Controller(Protocol):
    """Sets prices within the day. It is called at midnight and then every `interval_s`."""

    @property
    def interval_s(self) -> float:
        """The seconds between calls."""
        ...

    def __call__(self, live: Live) -> np.ndarray | None:
        """Decide the prices from now on.

        Args:
            live: The state of the city.

        Returns:
            A price an hour for each facility, with NaN for its timetable's own, or None for no
            change. A car pays for its whole stay at the price in force when it parks. An array of
            facilities by 24 hours is a new timetable instead, by which each hour of a stay is
            charged.
        """


@dataclass(frozen=True)
class Replay:
    """A controller that sets the prices that another one did."""

    prices: dict[float, np.ndarray]
    interval_s: float

    def __call__(self, live: Live) -> np.ndarray | None:
        return self.prices.get(live.time_s)


@dataclass(frozen=True)
class Stress:
    """How a day that is loaded on purpose differs. Its gates never shut, so that a jam can grow."""

    start_s: float
    is_over: Callable[[Table, int], bool]
    """Asked every five minutes from `start_s`, with the tallies and the links driven so far."""
    forces_moves: bool
    """Without forced moves a lock is for good, and only `is_over` ends the day."""


@dataclass(frozen=True)
class EngineInput:
    """All that decides a day. Running it leaves it as it was, so that it can be replayed."""

    trips: Table
    """Sorted by car, and in each car's own order."""
    drivers: np.ndarray
    """Of each car."""
    strategies: Sequence[Strategy]
    routes: Routes
    regions: np.ndarray | None = None
    memories: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)))
    """A row for each trip whose rule keeps any, by its `memory_row`."""
    most_forced_moves: int | None = None
    """The day is cut short soon after it has more."""
    day: int = 0
    controller_memory: Mapping[str, np.ndarray] = field(default_factory=dict)
    availability: Table = None
    """Facilities by hours. Without it, drivers expect room everywhere."""
    streets: Streets | None = None
    """The city's streets with the day's green times, if those are not the city's own."""
    stress: Stress | None = None


@dataclass
class EngineOutput:
    """What the engine recorded."""

    trips: Table
    memories: np.ndarray
    tallies: Table
    """By region and time bin. The last region is the assumed ways round beyond the map."""
    passages: Table
    traversals: int = 0
    engine_s: float = 0.0
    cut_short_s: float | None = None
    marks: list[Table] = field(default_factory=list)
    prices: dict[float, np.ndarray] = field(default_factory=dict)
    """What the controller set, by the time at which it did."""
    controller_memory: dict[str, Any] = field(default_factory=dict)


Listener = Callable[[Any, Any, int], None]
"""Told the car's record, the view and the action of each decision of a traced car."""


class Simulator:
    """One city under one set of settings, ready to run any number of days."""

    def __init__(self, city: City, settings: ModelSettings) -> None:
        self.city = city
        self.empty = empty_world(city, settings)
        forget_scarce_garages(self.empty, settings.search.scarce_garages)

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
        output = EngineOutput(world.trips, world.memories, world.tallies, world.passages)
        output.controller_memory = {
            k: v.copy()[()] for k, v in engine_input.controller_memory.items()
        }
        loop.advance(self.empty, 0)  # Loading the engine is not driving.
        started_s = time.perf_counter()
        loop.start(world)
        _Session(self.city, world, engine_input, output, controller, listener).run()
        loop.finish(world)
        output.engine_s = time.perf_counter() - started_s
        output.traversals = int(world.clock["traversals"][0])
        return output

    def estimate(self, trips: Table, availability: Table, fee_per_h: np.ndarray | None) -> Table:
        """An `Expectation` for each trip, which arrives at its `depart_s`. Nothing is driven.

        `fee_per_h` holds a controller's prices, by facility and hour, in place of the city's.
        """
        tariffs, expected = copy_rows(self.empty.tariffs), Expectation.table(len(trips))
        if fee_per_h is not None:
            tariffs["fee_by"][:, 1:] = np.cumsum(fee_per_h, axis=1)
        world = self.empty._replace(
            clock=copy_rows(self.empty.clock),
            tariffs=tariffs,
            availability=availability,
            trips=trips,
            views=View.table(1),
            searches=r.Search.table(1),
        )
        loop.estimate(world, expected)
        return expected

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
        # Each car has one live event, and each trip can leave a void one at a garage's queue.
        events = count + len(engine_input.trips) + 1
        return empty._replace(
            clock=copy_rows(empty.clock),
            parameters=_parameters(empty.parameters, engine_input.stress),
            links=links,
            holes=np.zeros(len(empty.holes)),
            spots=copy_rows(empty.spots),
            facilities=copy_rows(empty.facilities),
            tariffs=copy_rows(empty.tariffs),
            availability=empty.availability if known is None else known,
            trees=engine_input.routes.trees,
            hops=engine_input.routes.hops,
            turns=engine_input.routes.turns,
            rules=_rules(
                engine_input.strategies, np.bincount(engine_input.trips["rule"], minlength=1)
            ),
            cars=_cars(engine_input.trips, count),
            trips=copy_rows(engine_input.trips),
            memories=engine_input.memories.copy(),
            # Views are reused last in, first out, so only those of the busiest moment are touched.
            views=View.table(count),
            searches=r.Search.table(count),
            spare_views=np.arange(count, dtype=np.int32),
            soon=Entry.table(events),
            later=Entry.table(events),
            tallies=tallies,
            passages=r.Passage.table((len(links), 24)),
            marks=r.Mark.table(_MARKS_AT_A_TIME + 2 * count),
        )


def _parameters(usual: Table, stress: Stress | None) -> Table:
    parameters = copy_rows(usual)
    if stress:
        parameters["crowded_cars"] = np.inf
        if not stress.forces_moves:
            parameters["squeeze_after_s"] = parameters["pull_out_after_s"] = np.inf
    return parameters


def _cars(trips: Table, count: int) -> Table:
    bounds = np.searchsorted(trips["car"], np.arange(count + 1))
    return r.Car.table(
        count,
        id=np.arange(count),
        trip=bounds[:-1],
        pcu=trips["pcu"][bounds[:-1]],
        end_trip=bounds[1:],
        wake_s=r.ASLEEP,
        blocked_s=np.inf,
        family=r.AWAY,
        **dict.fromkeys(("next_link", "slot", "spot"), r.NOBODY),
    )


def _rules(strategies: Sequence[Strategy], uses: np.ndarray) -> Table:
    rules = r.Rule.table(len(strategies), memory=[strategy.memory for strategy in strategies])
    for number in np.flatnonzero(uses).tolist():
        strategy = strategies[number]
        rules["address"][number] = strategy.address()
        rules["parameters"][number, : len(strategy.parameters)] = list(strategy.parameters.values())
    return rules


_structure = cache(np.ctypeslib.as_ctypes_type)


def _as_structures(table: Table) -> Any:
    """The same memory through ctypes, whose fields Python reads many times faster than NumPy's."""
    return ctypes.cast(table.ctypes.data, ctypes.POINTER(_structure(table.dtype)))


class _Session:
    """One pass through a day: the engine runs, hands back, and is resumed."""

    def __init__(
        self,
        city: City,
        world: r.World,
        engine_input: EngineInput,
        output: EngineOutput,
        controller: Controller | None,
        listener: Listener | None,
    ) -> None:
        self.city, self.world, self.engine_input, self.output = city, world, engine_input, output
        self.controller, self.listener = controller, listener
        self.clock, self.cars, self.views, self.trips = (
            _as_structures(table) for table in (world.clock, world.cars, world.views, world.trips)
        )
        self.calls = [(s.function, tuple(s.parameters.values())) for s in engine_input.strategies]
        self.control_s = 0.0 if controller else np.inf
        self.watch_s = engine_input.stress.start_s if engine_input.stress else np.inf
        self.clock[0].pause_s = min(self.control_s, self.watch_s)

    def run(self) -> None:
        answer, clock = 0, self.clock[0]
        with _catching_compiled_errors() as errors:
            while (reason := loop.advance(self.world, answer)) != r.FINISHED:
                if reason == r.QUESTION:
                    answer = self._answer(self.cars[clock.asked])
                elif reason == r.PAUSED:
                    if self._pause(clock):
                        self.output.cut_short_s = clock.now_s
                        break
                elif reason == r.IMPOSSIBLE:
                    raise self._refusal(self.cars[clock.asked], clock.answer, errors)
                else:
                    self._keep_marks(clock)
                    if self._is_locked():
                        self.output.cut_short_s = clock.now_s
                        break
        self._keep_marks(clock)

    def _pause(self, clock: Any) -> bool:
        """Call the controller and the watch, whichever are due. Returns whether to stop."""
        stress, is_over = self.engine_input.stress, False
        if self.controller and clock.pause_s >= self.control_s:
            self._control(self.controller, clock)
            self.control_s += max(self.controller.interval_s, 1.0)
        if stress and clock.pause_s >= self.watch_s:
            is_over = stress.is_over(self.world.tallies, clock.traversals)
            self.watch_s += r.BIN_S
        clock.pause_s = min(self.control_s, self.watch_s)
        return is_over

    def _is_locked(self) -> bool:
        most = self.engine_input.most_forced_moves
        return most is not None and self.world.tallies["forced_moves"].sum() > most

    def _answer(self, car: Any) -> int:
        view = self.views[car.slot]
        function, parameters = self.calls[self.trips[car.trip].rule]
        try:
            action = function(view, *parameters)
        except Exception as error:
            source = getattr(getattr(function, "__code__", None), "co_filename", "")
            raise self._error(car, f"raised {describe_failure(error, source)}") from error
        if isinstance(action, bool) or not isinstance(action, int | np.integer):
            raise self._error(car, f"returned {action!r}, which is not an action")
        if car.overheard and self.listener:
            self.listener(car, view, int(action))
        return int(action) if abs(action) < 2**62 else -1

    def _refusal(self, car: Any, action: int, errors: list[BaseException]) -> RuleError:
        if errors:
            # The plain function fails in the same way, and can say on which line.
            self._answer(car)
            return self._error(car, f"raised {type(errors[0]).__name__}: {errors[0]}")
        moment = name_moment(self.world.searches["moment"][car.slot])
        return self._error(car, f"returned {name_action(action)}, which is impossible {moment}")

    def _error(self, car: Any, what: str) -> RuleError:
        strategy = self.engine_input.strategies[self.trips[car.trip].rule]
        return rule_error(
            strategy.name, what, int(self.engine_input.drivers[car.id]), self.clock[0].now_s
        )

    def _control(self, controller: Controller, clock: Any) -> None:
        facilities, tariffs = self.world.facilities, self.world.tariffs
        counts = self.world.tallies["steps"][:-1].sum(axis=(0, 1)).tolist()
        live = Live(
            clock.pause_s,
            facilities["occupied"].copy(),
            facilities["capacity"].copy(),
            dict(zip(r.FAMILIES[: r.AWAY], counts, strict=False)),
            self.engine_input.day,
            self.city,
            self.output.controller_memory,
        )
        rates = controller(live)
        if rates is not None:
            by_hour = np.ndim(rates) == 2
            timetable = rates if by_hour else self.city.timetable.fee_per_h
            tariffs["fee_by"][:, 1:] = np.cumsum(timetable, axis=1)
            tariffs["rate_per_h"] = np.nan if by_hour else rates
            self.output.prices[clock.pause_s] = np.array(
                rates if by_hour else tariffs["rate_per_h"], float
            )

    def _keep_marks(self, clock: Any) -> None:
        if clock.marks:
            self.output.marks.append(self.world.marks[: clock.marks].copy())
            clock.marks = 0


def rule_error(name: str, what: str, driver: int, time_s: float) -> RuleError:
    """The error for something that a rule did."""
    minutes, seconds = divmod(int(time_s), 60)
    when = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return RuleError(f"Rule '{name}' {what}, for driver {driver} at {when}.")


@contextmanager
def _catching_compiled_errors() -> Iterator[list[BaseException]]:
    """A compiled rule cannot raise. Numba has it report its exception as unraisable instead."""
    errors: list[BaseException] = []
    before = sys.unraisablehook

    def keep(report: Any) -> None:
        if "numba" in str(report.object) and report.exc_value is not None:
            errors.append(report.exc_value)
        else:
            before(report)

    sys.unraisablehook = keep
    try:
        yield errors
    finally:
        sys.unraisablehook = before
