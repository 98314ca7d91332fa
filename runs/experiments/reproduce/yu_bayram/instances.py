"""The paper's instances, the inputs that it leaves open, and the policies tried on them."""

import time
from itertools import product
from typing import Any, NamedTuple

from .....aggregate.curb import CurbModel, CurbRun, Gamma, allocate, detroit
from .....aggregate.curb.allocation import Method
from .....aggregate.curb.records import USES

EPOCHS = 6
# Enumerating takes ten times as long as all other methods together. A stride that is prime to the
# grid's sides still meets every level of every factor.
ENUMERATE_EVERY = 19

# The four means were fitted to the paper's four mean delays under the fixed policy.
FITTED_STAYS = {"parking": Gamma(92.6), "pickup": Gamma(42.7), "loading": Gamma(19.5)}
FITTED_ARRIVALS = Gamma(288, shape=1)
SMALL_DISTRICT = {"length_km": 1, "spaces": 22, "horizon_min": 180, "arrivals": Gamma(75, shape=4)}

_THROUGH_SHARES = (0.5, 0.6, 0.7)
_SHARES = (
    (0.6, 0.1, 0.3),
    (0.6, 0.2, 0.2),
    (0.6, 0.3, 0.1),
    (0.7, 0.1, 0.2),
    (0.7, 0.2, 0.1),
    (0.8, 0.1, 0.1),
)
_SPEEDS_KMH = (20, 30, 40)
_LARGE = list(product((3500, 4500, 6000), _THROUGH_SHARES, _SHARES, _SPEEDS_KMH, (5, 10, 15)))
_SMALL = list(product((600, 800), _THROUGH_SHARES, _SHARES, _SPEEDS_KMH, (5,)))
_GRIDS = {"assumed": _LARGE, "fitted": _LARGE, "giving up": _LARGE, "small": _SMALL}

POLICIES: dict[str, tuple[Method, int]] = {
    "fixed": ("fixed", 1),
    "static solver": ("solver", 1),
    "static heuristic": ("heuristic", 1),
    "dynamic solver": ("solver", EPOCHS),
    "dynamic heuristic": ("heuristic", EPOCHS),
    "dynamic local search": ("local_search", EPOCHS),
    "enumeration": ("enumeration", 1),
}


class Instance(NamedTuple):
    """One point of the paper's grid, under one set of the inputs that it does not give."""

    inputs: str
    instance: int
    vehicles: int
    through_share: float
    shares: tuple[float, float, float]
    free_speed_kmh: int
    cruising_limit_min: int

    def model(self) -> CurbModel:
        """The curb model of this instance."""
        changes: dict[str, dict[str, Any]] = {
            "assumed": {},
            "fitted": {"stays": FITTED_STAYS, "arrivals": FITTED_ARRIVALS},
            "giving up": {"patience_min": self.cruising_limit_min},
            "small": SMALL_DISTRICT,
        }
        return detroit(
            self.vehicles,
            self.through_share,
            self.shares,
            free_speed_kmh=self.free_speed_kmh,
            approach_limit_min=self.cruising_limit_min,
            **changes[self.inputs],
        )

    def policies(self) -> list[str]:
        """The policies to try."""
        if self.inputs == "giving up":
            return ["fixed", "static heuristic"]
        if self.inputs == "small":
            return [name for name, (_, epochs) in POLICIES.items() if epochs == 1]
        if self.inputs == "fitted":
            return [
                name for name in POLICIES if name not in ("dynamic local search", "enumeration")
            ]
        exact = self.instance % ENUMERATE_EVERY == 0
        return [name for name in POLICIES if exact or name != "enumeration"]


def everything() -> list[Instance]:
    """Every instance, under each set of inputs."""
    return [
        Instance(inputs, number, *point)
        for inputs, grid in _GRIDS.items()
        for number, point in enumerate(grid, start=1)
    ]


def solve(instance: Instance, policies: list[str] | None = None) -> list[dict[str, Any]]:
    """A row of figures for each policy."""
    model, rows = instance.model(), []
    described = instance._asdict()
    described |= zip([f"{use}_share" for use in USES], described.pop("shares"), strict=True)
    for policy in policies or instance.policies():
        method, epochs = POLICIES[policy]
        started_s = time.process_time()
        run = allocate(model, method, epochs=epochs)
        cpu_s = time.process_time() - started_s
        rows.append(described | {"policy": policy, **_figures(run), "cpu_s": cpu_s})
    return rows


def _figures(run: CurbRun) -> dict[str, Any]:
    summary = run.summary()
    return {
        "plan": "; ".join(" + ".join(map(str, spaces)) for spaces in run.plan.to_numpy()),
        "profit": run.profit,
        "nonsearch_delay_min": summary["mean_nonsearch_delay_min"],
        **{f"{use}_search_min": summary["mean_search_min"][use] for use in USES},
        "summed_delay_min": summary["summed_delay_min"],
        "mean_delay_min": summary["mean_delay_min"],
        **{f"{use}_search_km": summary["mean_search_km"][use] for use in USES},
        "gave_up_share": summary["gave_up_share"],
        "gridlock": summary["gridlock_min"] is not None,
    }
