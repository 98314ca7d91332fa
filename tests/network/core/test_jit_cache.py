"""Compiled code is kept under the content of all that it is made from, and of nothing else."""

from pathlib import Path

from curbwise.network.core.jit_cache import digest, sources

ROOT = Path(__file__).parents[3]


def test_a_change_to_any_imported_module_changes_the_digest(tmp_path):
    texts = {
        "engine/loop.py": "from . import steps\nfrom ..shared import limits\nimport math\n",
        "engine/steps.py": "from .loop import run\nfrom ..shared.units import METRE\n",
        "shared/limits/__init__.py": "MOST = 1\n",
        "shared/units.py": "METRE = 1\n",
        "engine/report.py": "from .loop import run\n",
    }
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    noticed = set()
    for name, text in texts.items():
        before = digest(tmp_path / "engine/loop.py")
        (tmp_path / name).write_text(text + "# Changed.\n")
        if digest(tmp_path / "engine/loop.py") != before:
            noticed.add(name)
    assert noticed == set(texts) - {"engine/report.py"}


def test_the_engine_is_made_from_its_own_files_and_not_from_the_python_around_it():
    found = sources(ROOT / "agents/engine/loop.py")
    assert {file for file in found if ROOT / "agents" in file.parents} == set(
        (ROOT / "agents/engine").glob("[!_]*.py")
    )
    assert {ROOT / "strategies/view.py", ROOT / "network/arrays.py"} <= found
    assert ROOT / "network/city.py" not in found
