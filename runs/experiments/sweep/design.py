"""Which runs a sweep makes: a grid of values, crossed with a Latin hypercube and with seeds."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

from scipy.stats import qmc

from ....network import InputError
from ...config import schema
from ...config.scenario import Scenario
from ...config.toml_text import plain_key
from ...storage.folder import plain

MAX_RUNS = 100_000

Changes = dict[str, Any]
Grid = Mapping[str, Sequence[Any]]
Ranges = Mapping[str, tuple[float, float]]


def design(
    scenario: Scenario, grid: Grid, ranges: Ranges, samples: int | None, seeds: int
) -> list[Changes]:
    """Each run's changes to the scenario, checked. Every point has the same seeds."""
    _check(grid, ranges, samples, seeds)
    lists = {key: plain(list(values)) for key, values in grid.items()}
    seed_list = lists.pop("seed", range(scenario.seed, scenario.seed + seeds))
    count = math.prod(map(len, [*lists.values(), seed_list])) * (samples or 1)
    if count > MAX_RUNS:
        raise InputError(f"This sweep has {count:,} runs, and the most is {MAX_RUNS:,}. Vary less.")
    sampled = _hypercube(ranges, samples, scenario.seed) if samples else [{}]
    points = [
        dict(zip(lists, values, strict=True)) | sample
        for values in product(*lists.values())
        for sample in sampled
    ]
    for changes in [*points, *({"seed": seed} for seed in seed_list)]:
        scenario.changed(changes)
    return [point | {"seed": seed} for point in points for seed in seed_list]


def _check(grid: Grid, ranges: Ranges, samples: int | None, seeds: int) -> None:
    if ranges and not samples:
        raise InputError(f"{next(iter(ranges))} has a range: add --samples N, or list its values.")
    if samples is not None and (not ranges or samples < 1):
        raise InputError("--samples draws 1 or more points from ranges, such as --vary KEY=1..5.")
    if seeds < 1 or "seed" in ranges or ("seed" in grid and seeds > 1):
        raise InputError("Give either --seeds, with 1 or more, or a list such as --vary seed=1,2.")
    for key, values in grid.items():
        if key in ranges or isinstance(values, str) or len(values) == 0:
            raise InputError(f"Give {key} either one list of values or one range.")
    for key, (low, high) in ranges.items():
        if not -math.inf < low < high < math.inf:
            raise InputError(f"The range of {key} must rise, not go from {low:g} to {high:g}.")


def _hypercube(ranges: Ranges, samples: int, seed: int) -> list[Changes]:
    def value(key: str, share: float) -> float:
        low, high = ranges[key]
        if schema.is_whole(Scenario, plain_key(key)):
            return math.ceil(low) + int(share * (math.floor(high) - math.ceil(low) + 1))
        return low + share * (high - low)

    cube = qmc.LatinHypercube(len(ranges), seed=seed).random(samples).tolist()
    return [{key: value(key, x) for key, x in zip(ranges, row, strict=True)} for row in cube]
