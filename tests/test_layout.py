"""The shape of the code: imports run one way, and everything is packaged."""

import ast
import subprocess
import sys
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUPTOOLS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
MAY_IMPORT = {
    "network": set(),
    "aggregate": set(),
    "strategies": {"network"},
    "agents": {"strategies", "network"},
    "calibration": {"agents", "strategies", "network"},
    "runs": {"calibration", "agents", "strategies", "network", "aggregate"},
}


def files(pattern):
    found = (file for folder in MAY_IMPORT for file in (ROOT / folder).rglob(pattern))
    return [
        file.relative_to(ROOT)
        for file in found
        if file.is_file() and "__pycache__" not in file.parts
    ]


def imported_folders(file):
    package = ["curbwise", *file.parent.parts]
    for node in ast.walk(ast.parse((ROOT / file).read_bytes())):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            start += node.module.split(".") if node.module else []
            names = [[*start, alias.name] for alias in node.names]
        else:
            continue
        yield from (name[1] for name in names if name[0] == "curbwise" and len(name) > 1)


def test_imports_run_one_way():
    used = {(file, other) for file in files("*.py") for other in imported_folders(file)}
    assert (Path("runs/storage/folder.py"), "network") in used
    assert {
        (file, other)
        for file, other in used
        if other not in {file.parts[0], *MAY_IMPORT[file.parts[0]]}
    } == set()


def test_every_package_is_listed():
    code = [file for file in files("*.py") if "scenarios" not in file.parts]
    packages = {".".join(["curbwise", *file.parent.parts]) for file in code}
    assert packages == set(SETUPTOOLS["packages"])


def test_every_data_file_is_packaged():
    patterns = [f"*/{pattern}" for pattern in SETUPTOOLS["package-data"]["*"]]
    data = [file for file in files("*") if file.suffix != ".py" and file.name[0] != "."]
    assert [file for file in data if not any(fnmatch(file.as_posix(), p) for p in patterns)] == []


@pytest.mark.parametrize("arguments", [["--help"], ["reproduce", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))\n"
        "from curbwise.runs.cli import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=True
    )
    assert "Usage: curbwise" in done.stdout
    heavy = {"numpy", "pandas", "numba", "matplotlib", "scipy", "mesa", "osmnx", "distributed"}
    assert heavy & set(done.stderr.split()) == set()
