"""The manual's examples run, its scenarios load and its links lead somewhere."""

import functools
import itertools
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from public_api import public
from reference import subcommands

from curbwise.agents.settings.kinds import KINDS
from curbwise.runs import Scenario
from curbwise.runs.config import schema
from curbwise.runs.config.checking import Origin, tidy, validate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    """Each fenced block, with its first line's number."""
    text = page.read_text("utf-8")
    found = re.finditer(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    return [(text.count("\n", 0, block.start(1)) + 1, block[1]) for block in found]


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, tmp_path, monkeypatch, unassessed):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for line, code in blocks(page, "python"):
        exec(compile("\n" * (line - 1) + code, str(page), "exec"), namespace)


def test_links_lead_somewhere():
    links = [
        (page, target)
        for page in PAGES
        for target in re.findall(r"\]\(([^)#:\s]+)(?:#[^)]*)?\)", page.read_text("utf-8"))
    ]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_api_pages_name_everything_public_also_as_plain_markdown():
    for module, things in public():
        text = (ROOT / f"docs/api/{module.__name__.split('.')[1]}.md").read_text("utf-8")
        assert f"```{{public-api}} {module.__name__}\n" in text
        assert [name for name in things if f"`{name}`" not in text] == []


def test_the_manual_gives_each_kind_of_vehicle_its_traits():
    lines = (ROOT / "docs/model.md").read_text("utf-8").splitlines()
    for kind in KINDS:
        (row,) = (line for line in lines if line.startswith("| `") and f"`{kind.name}`" in line)
        assert row.endswith(f"| {'yes' if kind.chooses_mode else 'no'} | {kind.pcu} |")


@pytest.mark.parametrize("page", pages_with("toml"))
def test_scenario_examples_are_valid(page):
    for line, text in blocks(page, "toml"):
        data = tomllib.loads(text)
        origin = Origin(page, "\n" * (line - 1) + text)
        overlay = {key: value for key, value in data.items() if key not in ("base", "format")}
        validate(Scenario, tidy(Scenario, overlay, origin), origin)


@pytest.mark.parametrize("page", pages_with("(?:sh|bash|console)"))
def test_command_examples_use_real_commands_flags_and_keys(page):
    commands = dict(subcommands())
    for _, text in blocks(page, "(?:sh|bash|console)"):
        for line in re.findall(r"^(?:\$ )?curbwise (\w.*)", text.replace("\\\n", " "), re.M):
            name, *words = shlex.split(line, comments=True)
            flags = {flag for parameter in commands[name].params for flag in parameter.opts}
            assert {word for word in words if word.startswith("--")} <= {*flags, "--help"}, line
            for flag, value in itertools.pairwise(words):
                if flag == "--set":
                    key = value.partition("=")[0].split(".")
                    assert functools.reduce(schema.inside, key, Scenario), line
