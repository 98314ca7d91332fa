"""The snapshot of the public API, and the reference pages that autodoc cannot make."""

import enum
import inspect
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer
from public_api import MADE_BY_CURBWISE, attribute_docs, fields, members, public
from pydantic import BaseModel

from curbwise.network.core.settings import InFormat1
from curbwise.runs import Scenario
from curbwise.runs.cli import make_app
from curbwise.runs.config import schema
from curbwise.strategies import Offer, Turn, Values, View

ROOT = Path(__file__).parents[1]
API = ROOT / "tests/fixtures/api.txt"
"""All that was ever promised. Lines are added to it, and none is changed."""
NOTICE = (
    "<!-- Made from the code by `python tests/regenerate.py`. Edit the code, not this page. -->"
)
KINDS = {int: "whole number", float: "number", str: "text", bool: "true or false", Path: "file"}
BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def generated():
    """The text of each generated file, by its path."""
    return {
        ROOT / "docs/reference-scenario.md": page("Scenario keys", scenario_keys()),
        ROOT / "docs/reference-commands.md": page("Commands", commands()),
        ROOT / "docs/reference-view.md": page("What a rule sees", view_fields()),
        API: "\n".join(dict.fromkeys([*API.read_text("utf-8").splitlines(), *snapshot()])) + "\n",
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
        if not tables or Path in schema.alternatives(field.annotation):
            rows.append(
                [f"`{key}`", default(field), allowed(field), meaning(kind, key) + earlier(field)]
            )
    yield f"## {heading}"
    yield own_doc(kind) if name else ""
    yield table(["Key", "Default", "Takes", "Meaning"], rows) if rows else ""
    for inner, path, title in sorted(below, key=lambda entry: entry[1] != "city"):
        yield from section(inner, path, title)


def meaning(kind, key):
    fields = (getattr(parent, "model_fields", {}).get(key) for parent in kind.__mro__)
    return next((field.description for field in fields if field and field.description), "")


def earlier(field):
    marks = [mark for mark in field.metadata if isinstance(mark, InFormat1)]
    return "".join(f" With `format = 1` the default is `{json.dumps(m.value)}`." for m in marks)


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


def view_fields():
    yield (
        "A [search rule](rules.md) is given a `View` at each decision. The view holds `Offer`, "
        "`Turn` and `Values` records. Read their fields as attributes, as in `view.space.fee`."
    )
    for record in (View, Offer, Turn, Values):
        docs, hints = attribute_docs(record), get_type_hints(record)
        yield f"## `{record.__name__}`"
        yield own_doc(record)
        rows = [[f"`{name}`", field_kind(hints[name]), docs[name]] for name in fields(record)]
        yield table(["Field", "Holds", "Meaning"], rows)


def field_kind(hint):
    if get_origin(hint) is list:
        (item,) = get_args(hint)
        return f"list of {'numbers' if item is float else field_kind(item)}"
    return KINDS.get(hint) or f"`{hint.__name__}`"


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
