"""Whether the simulated city answers policies as theory and common sense say that it must.

    python benchmarks/responses.py [grid | helsinki | MAP_OR_SCENARIO] [--seeds N] [--rows 1,7]

Rows 11 and 13 are about one driver on one street, and are in the tests.
"""

import argparse
import sys

from responding.rows import ROWS
from responding.trials import Trials

from curbwise.network import grid_city
from curbwise.runs import Case, Executor, load_scenario
from curbwise.runs.compiling import ensure_compiled


def case_of(name: str, seed: int) -> Case:
    if name == "grid":
        city = grid_city(5, garages=2, garage_capacity=150, curb_fee_per_h=2, garage_fee_per_h=3)
        return Case.of(load_scenario(changes={"seed": seed}), city)
    return Case.of(load_scenario(name, {"seed": seed}))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("city", nargs="?", default="grid")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--rows", default=",".join(map(str, ROWS)))
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    rows = {int(number): ROWS[int(number)] for number in arguments.rows.split(",")}
    ensure_compiled()
    missed = 0
    with Executor(arguments.workers) as executor:
        policies = {name for row in rows.values() for name in row.policies}
        trials = Trials(
            case_of(arguments.city, arguments.seed), executor, arguments.seeds, policies
        )
        for number, row in rows.items():
            holds, figures = row.check(trials)
            missed += not holds
            print(
                f"{number:2} {'holds' if holds else 'MISSED'}  {row.change}: {figures}", flush=True
            )
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
