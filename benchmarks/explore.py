"""How soon `curbwise explore` answers on Helsinki, and how near its estimate is to the agents.

python benchmarks/explore.py RUN           the times, in about 4 minutes
python benchmarks/explore.py RUN --score   the estimate's hits as well, in about 9 minutes
python benchmarks/explore.py RUN --score --drawn 7   the same for six changes drawn with that seed
"""

import argparse
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
import requests
from comparison.repeating import Spread
from random_policies import drawn

from curbwise.runs.experiments.validate_policy.effects import is_hit
from curbwise.runs.paired.readable import scale_of

SOUTH_WEST = [[24.9365, 60.1665], [24.941, 60.1695], [24.9452, 60.1668], [24.94, 60.1642]]
SOUTH = [[24.935, 60.164], [24.935, 60.17], [24.954, 60.17], [24.954, 60.164]]
CURB = {"kind": "curb"}
CHANGES = {
    "The curb is 50% dearer": {"where": CURB, "fee_factor": 1.5},
    "All parking in the south-west costs 6 EUR": {"where": {"polygon": SOUTH_WEST}, "fee_per_h": 6},
    "Garages are 30% cheaper": {"where": {"kind": "garage"}, "fee_factor": 0.7},
    "The southern curb has a limit of 60 minutes": {
        "where": CURB | {"polygon": SOUTH},
        "max_stay_min": 60,
        "hours": "08:00-18:00",
    },
    "Three streets lose their curb": {
        "where": CURB | {"streets": ["Fabianinkatu", "Bulevardi", "Lönnrotinkatu"]},
        "capacity": 0,
    },
    "One space of each southern face is for loading": {
        "where": CURB | {"polygon": SOUTH},
        "spaces": 1,
        "use": "loading",
        "hours": "07:00-18:00",
    },
    "A garage of 400 spaces is built": {
        "new": {"facility": "New garage", "capacity": 400, "street": "Mikonkatu"},
        "fee_per_h": 3,
    },
}


def ask(address: str, path: str, change: dict[str, Any] | None = None) -> dict[str, Any]:
    sent = {"json": {"policies": [change]}, "headers": {"Origin": address}}
    reply = requests.request("POST" if change else "GET", f"{address}/{path}", timeout=600, **sent)
    reply.raise_for_status()
    return reply.json()


def question(address: str, change: dict[str, Any], whole: bool) -> dict[str, Any]:
    """The page's own requests, from the moment at which the change is added."""
    began_s, slowest_s, first_s = time.perf_counter(), 0.0, None
    ask(address, "changes", change)
    estimate = ask(address, "estimate", change)["figures"]
    estimate_s = time.perf_counter() - began_s
    job = ask(address, "agents", change)
    while job["state"] == "running" and (whole or first_s is None):
        time.sleep(0.25)
        asked_s = time.perf_counter()
        job = ask(address, f"agents/{job['number']}")
        slowest_s = max(slowest_s, time.perf_counter() - asked_s)
        first_s = first_s or (time.perf_counter() - began_s if job["answer"] else None)
    if job["error"]:
        raise RuntimeError(job["error"])
    times = {"estimate_s": estimate_s, "first_seed_s": first_s, "slowest_reply_s": slowest_s}
    times |= {"all_seeds_s": time.perf_counter() - began_s} if whole else {}
    return {"times": times, "estimate": estimate, "folder": job["folder"]}


def scored(answers: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """Hits as `curbwise validate --policy` counts them, beside those of predicting no change."""
    rows = []
    for name, answer in answers.items():
        agents = pd.read_csv(Path(answer["folder"], "differences.csv")).query("group == 'all'")
        agents = agents.set_index("measure")[["difference", "low", "high"]]
        for measure, text in answer["estimate"].items():
            seen = scale_of(measure) * agents.loc[measure]
            rows.append((name, measure, float(text.replace(",", "")), *seen))
    table = pd.DataFrame(rows, columns=["change", "measure", "predicted", "agents", "low", "high"])
    return table.assign(
        hit=is_hit(table),
        no_change_hit=is_hit(table.assign(predicted=0.0)),
        clear=table["low"] * table["high"] > 0,
    ).eval("right_sign = clear & (predicted * agents > 0)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="the folder of the default run")
    parser.add_argument("--score", action="store_true", help="wait for all seeds, and score")
    parser.add_argument("--drawn", type=int, metavar="SEED", help="draw the changes at random")
    parser.add_argument("--out", help="keep the comparisons in this folder")
    options = parser.parse_args()
    changes = CHANGES if options.drawn is None else drawn(options.drawn)
    # A job in the background ignores Ctrl-C. The server would inherit that, and never stop.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-c", "from curbwise.runs.cli import main; main()", "explore"]
        command += [options.run, "--port", "0", "--no-browser", "--quiet"]
        began_s = time.perf_counter()
        with subprocess.Popen(
            [*command, "--out", options.out or scratch], stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                (address,) = re.findall(r"http://[\d.:]+", server.stdout.readline())
                print(f"The page opens after {time.perf_counter() - began_s:.0f} s.")
                answers = {n: question(address, one, options.score) for n, one in changes.items()}
            finally:
                server.send_signal(signal.SIGINT)
        times = pd.DataFrame({name: answer["times"] for name, answer in answers.items()}).T
        print(times.round(2).to_string())
        print(times.apply(lambda column: pd.Series(Spread.of(column)._asdict())).round(2))
        if options.score:
            table = scored(answers)
            print(table.round(2).to_string(index=False))
            counts = ["hit", "no_change_hit", "clear", "right_sign"]
            print(table.groupby("measure")[counts].sum().assign(of=table["measure"].value_counts()))


if __name__ == "__main__":
    main()
