"""Ways to share out the curb. Each returns a plan: whole spaces, a row an epoch, a column a use."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from ..errors import DataError
from .model import CurbModel, profit
from .records import LOADING, PARKING, PICKUP, USE_COUNT, USES
from .results import CurbRun

# Plans times steps: about a minute's work, or 1,000 spaces over six hours of one-minute steps.
MAX_ENUMERATED_STEPS = 200_000_000


@dataclass(frozen=True)
class Problem:
    """A model, and the steps at which its epochs begin."""

    model: CurbModel
    starts: np.ndarray

    @property
    def epochs(self) -> int:
        return len(self.starts)

    def value(self, plan: np.ndarray, last_epoch: int | None = None) -> float:
        """The plan's profit, to the end of an epoch or to the horizon."""
        steps = self.model.steps
        if last_epoch is not None and last_epoch + 1 < self.epochs:
            steps = int(self.starts[last_epoch + 1])
        return profit(self.model, plan, self.starts, steps)

    def best_of(self, *plans: np.ndarray) -> np.ndarray:
        """The most profitable of some plans; the first of equals."""
        return max(plans, key=self.value)

    def simulate(self, plan: np.ndarray) -> CurbRun:
        start_min = pd.Index(self.starts * self.model.step_min, name="start_min")
        return self.model.simulate(pd.DataFrame(plan, start_min, USES))


def fixed_policy(problem: Problem) -> np.ndarray:
    """70% parking, 20% pick-up and 10% loading; the last two are rounded half up."""
    total = problem.model.spaces
    pickup, loading = (2 * total + 5) // 10, (total + 5) // 10
    return np.tile([total - pickup - loading, pickup, loading], (problem.epochs, 1))


def nonlinear_solver(problem: Problem) -> np.ndarray:
    """SLSQP on fractional spaces from the fixed policy, rounded. Never worse than that policy."""
    model, epochs = problem.model, problem.epochs
    fixed = fixed_policy(problem)
    scale = max(1.0, abs(problem.value(fixed)))

    def plan_of(fractions: np.ndarray) -> np.ndarray:
        bays = fractions.reshape(epochs, 2)
        shares = np.maximum(np.column_stack([1 - bays.sum(axis=1), bays]), 0)
        return model.spaces * shares / shares.sum(axis=1, keepdims=True)

    bays_by_epoch = np.kron(np.eye(epochs), np.ones(2))
    found = minimize(
        lambda fractions: -problem.value(plan_of(fractions)) / scale,
        fixed[:, [PICKUP, LOADING]].ravel() / model.spaces,
        method="SLSQP",
        bounds=[(0, 1)] * (2 * epochs),
        constraints={
            "type": "ineq",
            "fun": lambda fractions: 1 - bays_by_epoch @ fractions,
            "jac": lambda _: -bays_by_epoch,
        },
        options={"eps": 1e-4, "ftol": 1e-8, "maxiter": 100},
    )
    return problem.best_of(round_plan(plan_of(found.x), model.spaces), fixed)


def round_plan(plan: np.ndarray, spaces: int) -> np.ndarray:
    """Round each epoch by largest remainder."""
    whole = np.floor(plan).astype(np.int64)
    rank = np.argsort(whole - plan, axis=1, kind="stable").argsort(axis=1)
    return whole + (rank < spaces - whole.sum(axis=1, keepdims=True))


def heuristic(problem: Problem) -> np.ndarray:
    """Yu and Bayram's greedy method. It settles each epoch in turn, blind to the later ones."""
    plan = np.tile([problem.model.spaces, 0, 0], (problem.epochs, 1))

    def profit_so_far(epoch: int, spaces: tuple[int, ...]) -> float:
        plan[epoch] = spaces
        return problem.value(plan, last_epoch=epoch)

    for epoch in range(problem.epochs):
        plan[epoch] = _convert_greedily(problem.model.spaces, cache(partial(profit_so_far, epoch)))
    return plan


def _convert_greedily(total: int, value: Callable[[tuple[int, ...]], float]) -> tuple[int, ...]:
    """Start with parking only, and hand spaces to the other uses for as long as that pays."""
    spaces: tuple[int, ...] = (total, 0, 0)

    def moved(use: int) -> tuple[int, ...]:
        return tuple(n + (each == use) - (each == PARKING) for each, n in enumerate(spaces))

    def gain(use: int) -> float:
        return value(moved(use)) - value(spaces) if spaces[PARKING] > 0 else -np.inf

    while gain(use := max(PICKUP, LOADING, key=gain)) > 1e-9:
        taken = 0.0
        while gain(use) >= taken:
            taken, spaces = gain(use), moved(use)
    return spaces


def local_search(problem: Problem, start: np.ndarray) -> np.ndarray:
    """Shift spaces between uses, in ever smaller lots, until no shift raises the profit."""
    model, epochs = problem.model, problem.epochs
    blocks = [slice(epoch, epoch + 1) for epoch in range(epochs)]
    blocks += [slice(epoch, epochs) for epoch in range(epochs - 1)]
    # Lots halve from 32 spaces, or from about an eighth of a larger curb.
    lots = [2**power for power in reversed(range(max(6, (model.spaces // 8).bit_length())))]
    plan, best = start, problem.value(start)
    tried: set[bytes] = set()

    def shift_all(lot: int) -> bool:
        nonlocal plan, best
        before = best
        for block in blocks:
            for giver, taker in permutations(range(USE_COUNT), 2):
                trial = plan.copy()
                trial[block, giver] -= lot
                trial[block, taker] += lot
                if trial.min() < 0 or trial.tobytes() in tried:
                    continue
                tried.add(trial.tobytes())
                if (value := problem.value(trial)) > best + 1e-6:
                    plan, best = trial, value
        return best > before

    improved = True
    while improved:
        improved = False
        for lot in lots:
            while shift_all(lot):
                improved = True
    return plan


def enumeration(problem: Problem) -> np.ndarray:
    """Try every static allocation. Of equals, the one with the most parking wins."""
    model = problem.model
    if problem.epochs != 1:
        raise DataError("Enumeration is for one epoch only. Use the method 'best' for more.")
    total = model.spaces
    plans = (total + 1) * (total + 2) // 2
    if plans * model.steps > MAX_ENUMERATED_STEPS:
        raise DataError(
            f"{plans:,} allocations of {model.steps:,} steps each are too many to enumerate"
            f" (the limit is {MAX_ENUMERATED_STEPS:,} steps in all). Use the method 'best'."
        )
    allocations = (
        np.array([[total - bays, bays - loading, loading]])
        for bays in range(total + 1)
        for loading in range(bays + 1)
    )
    return max(allocations, key=problem.value)
