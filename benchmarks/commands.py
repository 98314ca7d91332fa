"""The wall time of whole commands on Helsinki, on all cores, as users run them."""

import argparse
import sys
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from calibration_seattle import udistrict_scenario
from comparison import versions
from comparison.metering import meter
from comparison.repeating import Figures, Repeats, Spread, interleaved, ratio, spread_of
from comparison.reporting import Report, Target
from comparison.versions import FORMAT_1, OTHER, OURS

UNCOMPILED, ONE_WORKER = "first_use", "one_worker"
CASES = ("run", "compare", "tournament", "sweep", "calibrate")
MOST_OF_THE_OTHERS_TIME = {"run": 0.8, "compare": 0.5, "tournament": 0.5}
MORE_WORDS: dict[str, list[object]] = {
    "run": [],
    "compare": ["higher-curb-price", "--seeds", 2],
    "tournament": ["--seeds", 2],
}
"""Two seeds keep two cores busy, in half the time of the usual four."""


def timed(python: Path, words: Sequence[object], *, uncompiled: bool = False) -> Figures:
    """With `uncompiled`, the command finds neither compiled code nor a built city."""
    with tempfile.TemporaryDirectory() as name:
        empty = [f"{cache}={name}" for cache in ("NUMBA_CACHE_DIR", "CURBWISE_CACHE_DIR")]
        command = [python.with_name("curbwise"), *words, "--quiet", "--out", Path(name, "out")]
        run = meter(["env", *empty * uncompiled, *command])
    return {"wall_s": run.wall_s, "cpu_s": run.cpu_s, "largest_process_mb": run.peak_mb}


def _own_commands(case: str, folder: Path, data: Path | None) -> dict[str, list[object]]:
    """The words of each command of this version."""
    if case == "sweep":
        words = ["sweep", "--seeds", 4, "--days", 60]
        return {OURS: words, ONE_WORKER: [*words, "--workers", 1]}
    if case == "calibrate":
        assert data
        scenario = folder / "udistrict.toml"
        scenario.write_text(udistrict_scenario(data).to_toml(folder), encoding="utf-8")
        counted = data / "udistrict/counted.csv"
        return {OURS: ["calibrate", scenario, "--observed", counted, "--folds", 5]}
    (earlier := folder / "format-1.toml").write_text("format = 1\n", encoding="utf-8")
    more = MORE_WORDS[case]
    commands = {OURS: [case, *more], FORMAT_1: [case, earlier, *more]}
    if case == "run":
        commands[UNCOMPILED] = [case]
    return commands


def _targets(case: str, repeats: Repeats) -> Iterator[Target]:
    if OTHER in repeats:
        for name, most in ((OURS, MOST_OF_THE_OTHERS_TIME[case]), (FORMAT_1, None)):
            share = ratio(repeats, name, OTHER, "wall_s")
            yield Target(f"{name} over the other version, wall time", share, most=most)
    if UNCOMPILED in repeats:
        pairs = zip(repeats[UNCOMPILED], repeats[OURS], strict=True)
        extra_s = Spread.of(first["wall_s"] - later["wall_s"] for first, later in pairs)
        yield Target("the first use takes longer by, s", extra_s, most=25)
    if ONE_WORKER in repeats:
        gain = ratio(repeats, ONE_WORKER, OURS, "wall_s")
        yield Target("times as fast as on one worker", gain)
    if case == "calibrate":
        yield Target("wall time, s", spread_of(repeats, OURS, "wall_s"), most=300)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument(
        "--data",
        type=lambda text: Path(text).resolve(),
        help="for calibrate: the folder that calibration_seattle.py reads",
    )
    versions.add_options(parser, repeats=3)
    options, ours = parser.parse_args(), Path(sys.executable)
    if "calibrate" in options.cases and not options.data:
        parser.error("calibrate needs --data")
    # So that no timed command compiles, or builds the city.
    for python in filter(None, (ours, options.other)):
        timed(python, ["run", "--days", 31, "--drivers", 3000])
    report = Report(options.out)
    for case in options.cases:
        with tempfile.TemporaryDirectory() as name:
            commands = _own_commands(case, Path(name), options.data)
            contestants = {
                who: partial(timed, ours, words, uncompiled=who == UNCOMPILED)
                for who, words in commands.items()
            }
            if options.other and case in MOST_OF_THE_OTHERS_TIME:
                contestants[OTHER] = partial(timed, options.other, commands[OURS])
            repeats = interleaved(contestants, options.repeats)
        report.add(case, repeats, list(_targets(case, repeats)))
    report.conclude()


if __name__ == "__main__":
    main()
