"""Choosing how many spaces each use gets."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import DataError
from . import methods
from .methods import Problem
from .model import CurbModel
from .plans import read_epochs, read_plan
from .results import CurbRun

Method = Literal["best", "fixed", "solver", "heuristic", "local_search", "enumeration"]

_FROM_SCRATCH: dict[str, Callable[[Problem], np.ndarray]] = {
    "fixed": methods.fixed_policy,
    "solver": methods.nonlinear_solver,
    "heuristic": methods.heuristic,
    "enumeration": methods.enumeration,
}


def allocate(
    model: CurbModel,
    method: Method = "best",
    *,
    epochs: int | Sequence[float] = 1,
    start: ArrayLike | pd.DataFrame | None = None,
) -> CurbRun:
    """Share the curb among parking, pick-up and loading so as to maximise the model's profit.

    Args:
        model: The district and its demand.
        method: How the plan is found. `fixed` gives 70% of the spaces to parking, 20% to pick-up
            and 10% to loading. `solver` (SLSQP) and `heuristic` (greedy) are the methods of Yu and
            Bayram (2021). `local_search` improves on a starting plan. `best` keeps the better of
            `local_search` and `solver`. Only `enumeration`, which tries every plan of one epoch, is
            sure to find the optimum.
        epochs: The periods that each get an allocation of their own. Give a number of equal
            periods, or the minutes at which they begin, the first being 0.
        start: The plan that `local_search` and `best` improve on, in whole spaces. It has one row,
            or one for each epoch, in a form that `CurbModel.simulate` takes. By default it is the
            best plan of one epoch that can be found quickly.

    Returns:
        The run under the chosen plan. Its `plan` gives the spaces of each use in each epoch.

    Raises:
        DataError: If the method is unknown; if the epochs do not begin at whole steps that rise
            from 0 and lie before the horizon; if `start` is not a plan of whole spaces for this
            model and these epochs, or is given to a method that takes none; or if `enumeration` is
            asked for several epochs, or plans times steps would exceed 200 million.

    Example:
        >>> from curbwise.aggregate.curb import allocate, detroit
        >>> model = detroit()
        >>> best = allocate(model, epochs=2)
        >>> best.plan.index.tolist(), best.plan.columns.tolist()
        ([0.0, 180.0], ['parking', 'pickup', 'loading'])
        >>> best.profit > allocate(model, "fixed").profit
        True
    """
    problem = Problem(model, read_epochs(epochs, model.steps, model.step_min))
    if method in ("best", "local_search"):
        plan = methods.local_search(problem, _starting_plan(problem, start))
        if method == "best":
            plan = problem.best_of(plan, methods.nonlinear_solver(problem))
        return problem.simulate(plan)
    if method not in _FROM_SCRATCH:
        known = ", ".join(["best", "local_search", *_FROM_SCRATCH])
        raise DataError(f"There is no method {method!r}. The methods are {known}.")
    if start is not None:
        raise DataError(f"The method {method!r} takes no start; 'local_search' and 'best' do.")
    return problem.simulate(_FROM_SCRATCH[method](problem))


def _starting_plan(problem: Problem, start: ArrayLike | pd.DataFrame | None) -> np.ndarray:
    model, epochs = problem.model, problem.epochs
    if start is None:
        static = Problem(model, problem.starts[:1])
        quick = static.best_of(methods.heuristic(static), methods.nonlinear_solver(static))
        plan = methods.local_search(static, quick)
    else:
        plan, _ = read_plan(start, model.spaces, model.steps, model.step_min, problem.starts)
        if not np.array_equal(plan, plan.round()):
            raise DataError("start must give whole spaces.")
    return plan.astype(np.int64).repeat(epochs // len(plan), axis=0)
