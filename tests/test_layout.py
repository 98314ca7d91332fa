"""The shape of the code: imports run one way, and everything is packaged."""

import ast
import subprocess
import sys
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import networkx as nx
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
ROOMS = {
    "agents": [
        "__init__",
        "compiling contract relearning",
        "model",
        "mesa_base",
        "copying driver",
        "daily",
        "behaviour",
        "demand",
        "simulation",
        "engine",
        "settings",
    ],
    "runs": [
        "cli",
        "commands",
        "__init__",
        "experiments",
        "coupling paired",
        "warm_start",
        "results",
        "case",
        "compiling",
        "config",
        "policy pricing",
        "executor report storage",
        "bus_measures intervals measures progress",
    ],
}
"""From the top down. A room imports only from the lines below its own."""


def files(pattern):
    found = (file for folder in MAY_IMPORT for file in (ROOT / folder).rglob(pattern))
    return [
        file.relative_to(ROOT)
        for file in found
        if file.is_file() and "__pycache__" not in file.parts
    ]


def imports(file):
    """What a file imports from curbwise, as parts of paths within the package."""
    package = ["curbwise", *file.parent.parts]
    tree = ast.parse((ROOT / file).read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            start += node.module.split(".") if node.module else []
            names = [[*start, alias.name] for alias in node.names]
        else:
            continue
        yield from (tuple(name[1:]) for name in names if name[0] == "curbwise" and len(name) > 1)


def module_of(parts):
    """The file that an import names, or whose name it imports."""
    for end in range(len(parts), 0, -1):
        path = Path(*parts[:end])
        for file in (path.with_suffix(".py"), path / "__init__.py"):
            if file in SOURCES:
                return file
    raise AssertionError(f"{parts} is no module")


SOURCES = set(files("*.py"))
TYPE_HINT = Path("agents/driver.py"), Path("agents/model.py")
"""The one import upward, which never runs: a Mesa agent names the class of its model."""
USED = {(file, module_of(parts)) for file in SOURCES for parts in imports(file)} - {TYPE_HINT}
"""Each file, with each file that it imports from."""


def room(file):
    return Path(file.parts[1]).stem


def test_imports_run_one_way():
    assert (Path("runs/storage/folder.py"), Path("network/errors.py")) in USED
    assert {
        (file, other)
        for file, other in USED
        if other.parts[0] not in {file.parts[0], *MAY_IMPORT[file.parts[0]]}
    } == set()


@pytest.mark.parametrize("folder", ROOMS)
def test_imports_run_one_way_between_the_rooms_of_a_folder(folder):
    level = {name: line for line, names in enumerate(ROOMS[folder]) for name in names.split()}
    assert {room(file) for file in SOURCES if file.parts[0] == folder} == set(level)
    inside = [pair for pair in USED if {file.parts[0] for file in pair} == {folder}]
    between = {(room(file), room(other)) for file, other in inside if room(file) != room(other)}
    assert {(upper, lower) for upper, lower in between if level[upper] >= level[lower]} == set()


def test_the_core_and_the_readers_of_files_know_nothing_of_a_city():
    for name, beneath in (("core", set()), ("io", {"errors", "geometry"})):
        used = {room(other) for file, other in USED if file.parts[:2] == ("network", name)}
        assert used == {name, *beneath}


def test_no_two_modules_import_each_other_even_by_a_detour():
    graph = nx.DiGraph(list(USED))
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_other_folders_read_a_day_and_a_model_through_their_tables():
    outside = [file for file in SOURCES if file.parts[0] in ("calibration", "runs")]
    assert [
        (file, node.lineno)
        for file in outside
        for node in ast.walk(ast.parse((ROOT / file).read_bytes()))
        if isinstance(node, ast.Attribute) and node.attr in ("record", "model_state")
    ] == []
    engine = Path("agents/engine")
    assert [file for file, other in USED if file in outside and engine in other.parents] == []


def test_tests_mirror_the_source():
    folders = {
        file.parent.relative_to(ROOT / "tests") for file in ROOT.glob("tests/*/**/test_*.py")
    }
    assert [folder for folder in folders if folder / "__init__.py" not in SOURCES] == []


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
