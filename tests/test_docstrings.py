"""Everything public says what it takes, returns and raises, and its examples run."""

import ast
import doctest
import inspect
import re
import textwrap

import pytest
from public_api import MADE_BY_CURBWISE, attribute_docs, fields, members, public


def everything():
    """Each public function, class, method and property, by its full name."""
    for module, things in public():
        for name, thing in things.items():
            if inspect.isclass(thing) or inspect.isfunction(thing):
                yield f"{module.__name__}.{name}", thing
                for key, member in members(thing).items():
                    yield f"{module.__name__}.{name}.{key}", member


PUBLIC = dict(everything())
MAIN = [
    "runs.run",
    "runs.compare",
    "runs.sweep",
    "runs.load_scenario",
    "runs.Case",
    "network.build_city",
    "network.grid_city",
    "strategies.rule",
    "agents.ParkingModel",
    "agents.check_rule",
    "aggregate.fit_mfd",
    "aggregate.family.Downtown",
    "aggregate.curb.allocate",
    "calibration.read_observations",
]


def section(thing, title):
    found = re.search(rf"^{title}:\n((?: .*\n?)+)", inspect.getdoc(thing), re.MULTILINE)
    return found[1] if found else ""


def code_of(thing):
    """The function that a docstring describes: for a class, the constructor that we wrote."""
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        return thing
    if inspect.isclass(thing) and thing.__name__ not in MADE_BY_CURBWISE:
        constructor = vars(thing).get("__init__")
        if constructor and "def __init__" in inspect.getsource(thing):
            return constructor
    return None


def gaps(thing):
    if not thing.__doc__ or thing.__doc__.startswith(f"{getattr(thing, '__name__', '')}("):
        yield "no docstring"
        return
    yield from (f"field {name}" for name in fields(thing) if name not in attribute_docs(thing))
    if (code := code_of(thing)) is None:
        return
    signature = inspect.signature(code)
    described = re.findall(r"^    \**(\w+): \S", section(thing, "Args"), re.MULTILINE)
    if described != [name for name in signature.parameters if name != "self"]:
        yield "Args"
    if (signature.return_annotation is None) == bool(section(thing, "Returns")):
        yield "Returns"
    source = ast.parse(textwrap.dedent(inspect.getsource(code)))
    for node in ast.walk(source):
        if isinstance(node, ast.Raise) and not section(thing, "Raises"):
            yield "Raises"


def test_everything_public_is_described():
    assert "curbwise.agents.ParkingModel.probe" in PUBLIC
    assert {name: found for name, thing in PUBLIC.items() if (found := [*gaps(thing)])} == {}


def test_an_incomplete_docstring_is_noticed():
    def vague(size, speed) -> float:
        """Do something.

        Args:
            size: How large.
        """
        raise ValueError

    assert [*gaps(vague)] == ["Args", "Returns", "Raises"]


def test_the_main_names_have_an_example():
    assert [name for name in MAIN if not section(PUBLIC[f"curbwise.{name}"], "Example")] == []


@pytest.mark.parametrize(
    "name", [n for n, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")]
)
def test_examples_run(name, tmp_path, monkeypatch, unassessed):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, None)
    result = doctest.DocTestRunner(verbose=False).run(test)
    assert (result.failed, result.attempted) == (0, len(test.examples))
