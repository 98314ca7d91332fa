"""The reference pages and the snapshot of the public API, made from the code."""

import dataclasses
import enum
import importlib
import inspect
import json
import re
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from curbwise.aggregate.family import studies
from curbwise.runs import Scenario
from curbwise.runs.cli import make_app
from curbwise.runs.config import schema

ROOT = Path(__file__).parents[1]
NOTICE = (
    "<!-- Made from the code by `python tests/regenerate.py`. Edit the code, not this page. -->"
)
PACKAGES = ["runs", "network", "strategies", "agents", "aggregate", "calibration"]
MADE_BY_CURBWISE = {
    "Allocation": "",
    "Calibration": "",
    "Case": "files checksums with_scenario with_policies city_on resolved save restore",
    "City": "streets roads walks stops is_curb",
    "Comparison": "base policy changed_keys same_people prices write",
    "CurbRun": "",
    "CurbScore": "fit",
    "Day": "stage agenda outcome replay known_utility other_modes made utility by_driver "
    "planned_stay_s",
    "Driver": "",
    "FamilyRun": "",
    "Live": "",
    "MfdFit": "labels",
    "Observations": "tallies without_fold at means mean_counts mean_searches",
    "OccupancyFit": "",
    "Population": "people activities provenance first_activity main_activity of_saved check_within",
    "PriceStudy": "fit predictions overlays trial",
    "Run": "",
    "SearchFit": "",
    "Trace": "",
    "Validation": "fit",
}
"""Classes whose constructors are not public, with the members that only the project's code uses."""
INTERNAL = MADE_BY_CURBWISE | {
    "Executor": "outcomes",
    "ObservedDay": "as_one_zone",
    "Scenario": "digest last_policy_day",
    "Stays": "gone_by remaining",
}
KINDS = {int: "whole number", float: "number", str: "text", bool: "true or false", Path: "file"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def generated():
    """The text of each generated file, by its path."""
    return {
        ROOT / "docs/reference-scenario.md": page("Scenario keys", scenario_keys()),
        ROOT / "docs/reference-commands.md": page("Commands", commands()),
        ROOT / "docs/reference-api.md": page("Python API", api()),
        ROOT / "tests/fixtures/api.txt": "\n".join(snapshot()) + "\n",
    }


def page(title, blocks):
    return "\n\n".join([f"# {title}", NOTICE, *filter(None, blocks)]) + "\n"


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def own_doc(thing):
    """A docstring that was written for this very thing, and not inherited or made up."""
    text = inspect.cleandoc(thing.__doc__ or "")
    return "" if text.startswith(f"{getattr(thing, '__name__', '')}(") else text


def scenario_keys():
    yield (
        "Every key is optional. [Scenario files](scenarios.md) explains `base`, `format`, paths "
        'and `--set`. The text `"none"` stands for no value.'
    )
    yield from section(Scenario, "")


def section(kind, name, heading="The top of the file"):
    rows, below = [], []
    for key, field in kind.model_fields.items():
        path = f"{name}.{key}".lstrip(".")
        forms = [
            (field.annotation, f"`[{path}]`", path),
            (schema.inside(field.annotation, "NAME"), f"`[{path}.NAME]`", f"{path}.NAME"),
            (schema.inside(field.annotation, 0), f"`[[{path}]]`", path),
        ]
        tables = [(inner, *form[:0:-1]) for form in forms for inner in schema.sections(form[0])]
        below += tables
        if not tables:
            rows.append([f"`{key}`", default(field), allowed(field), meaning(kind, key)])
    yield f"## {heading}"
    yield own_doc(kind) if name else ""
    yield table(["Key", "Default", "Takes", "Meaning"], rows) if rows else ""
    for inner, path, title in sorted(below, key=lambda entry: entry[1] != "city"):
        yield from section(inner, path, title)


def meaning(kind, key):
    fields = (getattr(parent, "model_fields", {}).get(key) for parent in kind.__mro__)
    return next((field.description for field in fields if field and field.description), "")


def default(field):
    if field.is_required():
        return "needed"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Mapping):
        return "`{" + ", ".join(f"{k} = {json.dumps(v)}" for k, v in value.items()) + "}`"
    return "none" if value is None else f"`{json.dumps(value, default=str)}`"


def allowed(field):
    kinds = [kind for kind in schema.alternatives(field.annotation) if kind is not type(None)]
    limits = [
        f"{sign} {getattr(rule, bound):,.10g}"
        for rule in constraints(field.annotation, field.metadata)
        for bound, sign in BOUNDS.items()
        if hasattr(rule, bound)
    ]
    return " ".join([" or ".join(map(kind_name, kinds)), ", ".join(limits)])


def constraints(annotation, rules):
    """A field's limits, also when they are inside an optional type."""
    extras = [extra for arm in get_args(annotation) for extra in getattr(arm, "__metadata__", ())]
    is_plain = all(get_origin(kind) is None for kind in schema.alternatives(annotation))
    inner = [rule for extra in extras for rule in getattr(extra, "metadata", ())]
    return [*rules, *inner] if is_plain else rules


def kind_name(kind):
    if get_origin(kind) is Literal:
        return ", ".join(f"`{json.dumps(choice)}`" for choice in get_args(kind))
    return KINDS.get(kind) or ("table" if get_origin(kind) in (dict, Mapping) else "list")


def subcommands():
    return sorted(typer.main.get_command(make_app()).commands.items())


def commands():
    yield (
        "A command ends with status 0 when it is done, 2 on bad input, 130 after Ctrl-C and 1 on "
        "any other failure. Progress goes to standard error and findings to standard output."
    )
    for name, command in subcommands():
        yield f"## `curbwise {name}`"
        yield inspect.cleandoc(command.help)
        yield table(["Argument", "Meaning"], map(parameter_row, command.params))


def parameter_row(parameter):
    is_option = parameter.param_type_name == "option"
    words = [*(parameter.opts if is_option else ()), parameter.metavar or ""]
    usual = f" Default: {parameter.default}." if parameter.default else ""
    return [
        f"`{' '.join(words).strip() or parameter.name.upper()}`",
        (parameter.help or "") + usual,
    ]


def public():
    """Each package with an `__all__`, and what it lists."""
    for folder in PACKAGES:
        for file in sorted((ROOT / folder).rglob("__init__.py"), key=lambda file: file.parts[:-1]):
            name = ".".join(["curbwise", *file.parent.relative_to(ROOT).parts])
            module = importlib.import_module(name)
            if names := getattr(module, "__all__", ()):
                yield module, {name: getattr(module, name) for name in names}
    yield studies, {name: getattr(studies, name) for name in studies.__all__}


def is_public(kind, member):
    return not member.startswith("_") and member not in INTERNAL.get(kind.__name__, "").split()


class Shown(str):
    __repr__ = str.__str__


def call(thing):
    """The arguments without their types, which each version of Python writes differently."""
    thing = getattr(thing, "py_func", thing)
    is_data = inspect.isclass(thing) and issubclass(thing, BaseModel | enum.Enum | Exception)
    if (
        is_data
        or getattr(thing, "__name__", "") in MADE_BY_CURBWISE
        or not (inspect.isfunction(thing) or inspect.ismethod(thing) or inspect.isclass(thing))
    ):
        return ""
    arguments = [
        argument.replace(annotation=argument.empty, default=shown(argument.default))
        for argument in inspect.signature(thing).parameters.values()
        if argument.name != "self"
    ]
    return str(inspect.Signature(arguments))


def shown(value):
    plain = value is inspect.Parameter.empty or isinstance(value, int | float | str | None)
    return value if plain else Shown("...")


def members(kind):
    """The public methods and properties that curbwise itself gives a class."""
    found = {}
    for parent in reversed(kind.__mro__ if inspect.isclass(kind) else ()):
        for name, member in (
            vars(parent).items() if parent.__module__.startswith("curbwise") else ()
        ):
            is_code = isinstance(member, property | cached_property | classmethod | staticmethod)
            if is_public(kind, name) and (is_code or inspect.isfunction(member)):
                found[name] = getattr(kind, name)
    return found


def fields(kind):
    if not inspect.isclass(kind):
        return []
    if issubclass(kind, enum.Enum):
        return list(kind.__members__)
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    else:
        names = getattr(kind, "model_fields", None) or inspect.get_annotations(kind)
    return [name for name in names if is_public(kind, name)]


def prose(text):
    """A Google-style docstring as Markdown."""
    text = re.sub(r"^(Args|Returns|Raises|Yields|Attributes):\n", r"\1:\n\n", text, flags=re.M)
    before, mark, rest = re.split(
        r"(^(?:Args|Returns|Raises|Yields|Attributes):$|\Z)", text, maxsplit=1, flags=re.M
    )
    rest = re.sub(r"^    (\*{0,2}\w+): ", r"- `\1`: ", rest, flags=re.M)
    return (before + mark + re.sub(r"^    ( {2})?( {2})?", r"\1", rest, flags=re.M)).strip()


def api():
    yield (
        "These names, and the fields and members listed with them, are public and stay as they "
        "are. Anything else may change. A result's class is shown without arguments."
    )
    for module, things in public():
        yield f"## `{module.__name__}`"
        yield own_doc(module)
        for name, thing in things.items():
            yield f"### `{name}{call(thing)}`"
            yield prose(own_doc(thing)) if callable(thing) else ""
            if names := fields(thing):
                yield "Fields: " + ", ".join(f"`{field}`" for field in names) + "."
            if rows := [
                [f"`{key}{call(member)}`", own_doc(member).split("\n\n")[0]]
                for key, member in members(thing).items()
            ]:
                yield table(["Member", "Meaning"], rows)


def snapshot():
    """A line for each name, command, flag and scenario key that users may rely on."""
    for module, things in public():
        for name, thing in things.items():
            full = f"{module.__name__}.{name}"
            yield full + call(thing)
            yield from (f"{full}.{field}" for field in fields(thing))
            yield from (f"{full}.{key}{call(member)}" for key, member in members(thing).items())
    for name, command in subcommands():
        yield from (f"command {name} {parameter.opts[0]}" for parameter in command.params)
    yield from (f"key {key}" for key in keys(Scenario))


def keys(kind, prefix=""):
    """Every scenario key, also within lists of tables and tables of named ones."""
    for key, annotation in schema.keys_of(kind).items():
        yield prefix + key
        for inner in (annotation, schema.inside(annotation, 0), schema.inside(annotation, "NAME")):
            yield from keys(inner, f"{prefix}{key}.")
