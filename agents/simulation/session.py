"""Running the compiled engine through a day, and answering when it needs Python."""

import ctypes
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ...network import City
from ...network.core.jit import Table
from ...strategies.catalogue import describe_failure
from ...strategies.rule import RuleError
from ...strategies.view import name_action, name_moment
from ..engine import loop
from ..engine import records as r
from .exchange import Controller, EngineInput, EngineOutput, Listener, Live
from .lanes import TakenLanes

_structure = cache(np.ctypeslib.as_ctypes_type)


def _as_structures(table: Table) -> Any:
    """The same memory through ctypes, whose fields Python reads many times faster than NumPy's."""
    return ctypes.cast(table.ctypes.data, ctypes.POINTER(_structure(table.dtype)))


class Session:
    """One pass through a day: the engine runs, hands back, and is resumed."""

    def __init__(
        self,
        city: City,
        world: r.World,
        engine_input: EngineInput,
        output: EngineOutput,
        controller: Controller | None,
        listener: Listener | None,
        lanes: TakenLanes,
    ) -> None:
        self.city, self.world, self.engine_input, self.output = city, world, engine_input, output
        self.controller, self.listener, self.lanes = controller, listener, lanes
        self.clock, self.cars, self.views, self.trips = (
            _as_structures(table) for table in (world.clock, world.cars, world.views, world.trips)
        )
        self.calls = [(s.function, tuple(s.parameters.values())) for s in engine_input.strategies]
        self.control_s = 0.0 if controller else np.inf
        self.watch_s = engine_input.stress.start_s if engine_input.stress else np.inf
        self.clock[0].pause_s = min(self.control_s, self.watch_s, lanes.next_change_s)

    def run(self) -> None:
        answer, clock = 0, self.clock[0]
        with _compiled_errors.caught() as errors:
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
        """See to the lanes, the controller and the watch, as is due. Returns whether to stop."""
        stress, is_over = self.engine_input.stress, False
        if clock.pause_s >= self.lanes.next_change_s:
            self.lanes.change(self.world)
        if self.controller and clock.pause_s >= self.control_s:
            self._control(self.controller, clock)
            self.control_s += max(self.controller.interval_s, 1.0)
        if stress and clock.pause_s >= self.watch_s:
            is_over = stress.is_over(self.world.tallies, clock.traversals)
            self.watch_s += r.BIN_S
        clock.pause_s = min(self.control_s, self.watch_s, self.lanes.next_change_s)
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


class _CompiledErrors:
    """A compiled rule cannot raise. Numba has it report its exception as unraisable instead.

    The hook for that belongs to the whole process, in which several threads may be driving days.
    """

    def __init__(self) -> None:
        self._lock, self._hook_before = threading.Lock(), sys.unraisablehook
        self._by_thread: dict[int, list[BaseException]] = {}

    @contextmanager
    def caught(self) -> Iterator[list[BaseException]]:
        """The errors of this thread's rules within the block."""
        thread = threading.get_ident()
        with self._lock:
            if not self._by_thread:
                self._hook_before, sys.unraisablehook = sys.unraisablehook, self._keep
            # A controller or a rule may drive a day of its own, within this one.
            is_outermost = thread not in self._by_thread
            errors = self._by_thread.setdefault(thread, [])
        try:
            yield errors
        finally:
            with self._lock:
                if is_outermost:
                    del self._by_thread[thread]
                if not self._by_thread:
                    sys.unraisablehook = self._hook_before

    def _keep(self, report: Any) -> None:
        errors = self._by_thread.get(threading.get_ident())
        if errors is not None and "numba" in str(report.object) and report.exc_value is not None:
            errors.append(report.exc_value)
        else:
            self._hook_before(report)


_compiled_errors = _CompiledErrors()
