"""Compiling the engine ahead of its first use."""

from ..network import grid_city
from ..network.core.jit_cache import is_ready
from .engine import loop
from .model import ParkingModel


def is_compiled() -> bool:
    """Whether the engine is loaded, or lies whole on disk for this Python, Numba and processor.

    If not, its first use compiles it.
    """
    entry_points = (loop.measure_walks, loop.start, loop.advance, loop.finish, loop.estimate)
    return all(map(is_ready, entry_points))


def _tiny_model() -> ParkingModel:
    return ParkingModel(grid_city(2), {"demand": {"drivers": 300}, "learning": {"regret_every": 0}})


def compile_engine() -> None:
    """Compile the engine and the default rules now, or load them if they are compiled already.

    The first simulated day does this by itself. Call it before starting processes of your own, so
    that each does not compile for itself.
    """
    compile_around_event_loop()
    compile_event_loop()


def compile_event_loop() -> None:
    """Compile the larger half of the engine."""
    loop.advance(_tiny_model().model_state.inputs.simulator.empty, 0)


def compile_around_event_loop() -> None:
    """Compile the other half: routes, rules, foresight, and the start and end of a day."""
    state = _tiny_model().model_state
    state.learned.routes.joined()
    for strategy in state.inputs.strategies:
        strategy.address()
    empty = state.inputs.simulator.empty
    state.inputs.simulator.estimator(empty.availability, None)(state.inputs.trips[:0])
    loop.start(empty)
    loop.finish(empty)
