"""Write the reference pages and the API snapshot again: `python tests/regenerate.py`.

With `--fixtures`, also the run folder that stands for today's file format. Once a format has been
released its folder stays as it is, and a new format gets a folder of its own.
"""

import argparse
import shutil
from pathlib import Path

from reference import generated

from curbwise.network import grid_city
from curbwise.runs import load_scenario, run
from curbwise.runs.storage.folder import FORMAT

FIXTURES = Path(__file__).parent / "fixtures"


def write_run_folder():
    folder = FIXTURES / f"format-{FORMAT}" / "run"
    if folder.exists():
        raise SystemExit(f"{folder} exists. A released format keeps its fixture as it is.")
    scenario = load_scenario(changes={"seed": 1, "demand.drivers": 60, "learning.days": 3})
    run(scenario, folder, city=grid_city(2, spaces_per_face=2, garages=1), quiet=True)
    shutil.rmtree(folder / "figures")
    (folder / "report.html").unlink()
    print(f"Wrote {folder}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fixtures", action="store_true")
    arguments = parser.parse_args()
    for file, text in generated().items():
        file.write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {file}")
    if arguments.fixtures:
        write_run_folder()
