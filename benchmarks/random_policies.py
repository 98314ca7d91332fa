"""Write policies drawn at random for central Helsinki, to test the family model's predictions.

python benchmarks/random_policies.py drawn --seed 2
curbwise validate RUN --policy drawn/random-1.toml --policy drawn/random-2.toml ...
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from curbwise.network import build_city

HOURS = (None, "08:00-18:00", "07:00-12:00", "12:00-20:00", "16:00-23:00")


def draw(kind: int, streets: list[str], draws: np.random.Generator) -> dict[str, Any]:
    """A `[[policy]]` table of one of six kinds, with a random size, place and time."""

    def between(low: float, high: float) -> float:
        return round(float(draws.uniform(low, high)), 2)

    def away_from_one() -> float:
        return round(float(np.exp(draws.choice([-1, 1]) * draws.uniform(0.3, 0.9))), 2)

    count = int(len(streets) * draws.uniform(0.25, 0.75))
    curbs = {"kind": "curb", "streets": sorted(draws.choice(streets, count, False).tolist())}
    hours = HOURS[draws.integers(len(HOURS))]
    site = {"capacity": int(draws.integers(100, 600)), "street": str(draws.choice(streets))}
    tables = [
        {"where": curbs, "fee_factor": away_from_one()},
        {"where": curbs, "fee_added_per_h": between(0.5, 3), "hours": hours},
        {"where": {"kind": "garage"}, "fee_factor": away_from_one(), "hours": hours},
        {"where": curbs, "capacity_factor": between(0, 0.7)},
        {"where": {"kind": "garage"}, "capacity_factor": away_from_one()},
        {"new": {"facility": "New garage", **site}, "fee_per_h": between(0, 4)},
    ]
    return {key: value for key, value in tables[kind].items() if value is not None}


def drawn(seed: int) -> dict[str, dict[str, Any]]:
    """One policy of each kind, by name."""
    curbs = build_city().facilities.query("kind == 'curb' and street != ''")
    streets, draws = sorted(set(curbs["street"])), np.random.default_rng(seed)
    return {f"random-{kind + 1}": draw(kind, streets, draws) for kind in range(6)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=2)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, policy in drawn(arguments.seed).items():
        text = tomli_w.dumps({"policy": [policy]})
        (arguments.folder / f"{name}.toml").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
