"""What the project says about installing it, and the versions that it pins."""

import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
BY_NAME = re.compile(
    r"""\b(?:(?:pip3?|pipx|conda|mamba|micromamba|tool)\ (?:install|download|run)
            |(?:uv|poetry|pdm|pixi)\ add|uvx)
        (?:\ +[^\s`&;|#]+)*?\ +\\?["']?curbwise(?![\w/-]|(?:\[[\w,]*\])?\ ?@)
      | (?<![\w/.])curbwise\[[\w,]+\](?!\ ?@)
      | (?:pypi\.org/project|pypi/v)/curbwise""",
    re.VERBOSE | re.IGNORECASE,
)
"""The project is not on PyPI, so its name finds nothing there, or a stranger's package."""


@pytest.mark.parametrize(
    ("text", "by_name"),
    [
        ('pip install "curbwise[cluster]"', True),
        ("python -m pip install -U numpy curbwise==0.1", True),
        ("uv add curbwise", True),
        ("needs curbwise[cluster]", True),
        ("pip install '.[cluster]' && curbwise run", False),
        ("pip install 'curbwise[cluster] @ git+file:///clone'", False),
        ("pip install ./curbwise", False),
    ],
)
def test_an_install_by_name_is_recognised(text, by_name):
    assert bool(BY_NAME.search(text)) == by_name


def test_nothing_installs_the_project_by_name():
    folders = [path for path in ROOT.iterdir() if path.is_dir() and path.name[0] != "."]
    folders = [path for path in folders if path.suffix != ".egg-info" and path.name != "build"]
    files = [*ROOT.glob("*"), *(file for folder in folders for file in folder.rglob("*"))]
    kinds = {".py", ".md", ".ipynb", ".toml", ".txt", ".html", ".cff"}
    files = [file for file in files if file.suffix in kinds and file != Path(__file__)]
    assert ROOT / "docs/sweeps.md" in files
    assert [f for f in [*files, *ROOT.glob(".ci/*")] if BY_NAME.search(f.read_text("utf-8"))] == []


def test_every_dependency_is_pinned_within_its_bounds():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert not any(pin.url for pin in pins)
    extras = (text for extra in PROJECT["optional-dependencies"].values() for text in extra)
    for wanted in map(Requirement, [*PROJECT["dependencies"], *extras]):
        own = [pin for pin in pins if canonicalize_name(pin.name) == canonicalize_name(wanted.name)]
        versions = [part.version for pin in own for part in pin.specifier]
        fits = versions and all(version in wanted.specifier for version in versions)
        assert fits, f"{wanted} is not met by constraints.txt. Run .ci/versions pin."
