"""Builds the manual as a site: `sphinx-build -W docs build/site`."""

import importlib.metadata
import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils.nodes import Node
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from public_api import MADE_BY_CURBWISE, fields, members, public

project = "curbwise"
release = importlib.metadata.version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False

myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
default_role = "code"
highlight_language = "text"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_numpy_docstring = False
python_maximum_signature_line_length = 88

_PUBLIC = {module.__name__: things for module, things in public()}
_CONSTANTS = "curbwise.strategies.view"
"""Where the public constants are defined, which is where autodoc finds their docstrings."""


class PublicApi(SphinxDirective):
    """Autodoc for a package's public names. `automodule` would show internal members too."""

    required_arguments = 1

    def run(self) -> list[Node]:
        lines = ["```{eval-rst}", *_directives(self.arguments[0]), "```"]
        return self.parse_text_to_nodes("\n".join(lines))


def _directives(package: str) -> Iterator[str]:
    yield f".. module:: {package}\n"
    for name, thing in _PUBLIC[package].items():
        if inspect.isclass(thing):
            yield f".. {'autoexception' if issubclass(thing, Exception) else 'autoclass'}:: {name}"
            if names := [*fields(thing), *members(thing), *_calls(thing)]:
                yield f"   :members: {', '.join(names)}"
        elif inspect.isfunction(thing):
            yield f".. autofunction:: {name}"
        elif not inspect.ismodule(thing):
            yield f".. autodata:: {_CONSTANTS}.{name}\n   :no-value:"
        yield ""


def _calls(kind: type) -> list[str]:
    return ["__call__"] if "__call__" in vars(kind) else []


def _hide_constructors(_: Sphinx, what: str, name: str, thing: Any, *rest: Any) -> Any:
    """Users do not make results themselves, and the fields of settings are listed below them."""
    if what != "class":
        return None
    written_by_us = inspect.isfunction(vars(thing).get("__init__"))
    return None if written_by_us and thing.__name__ not in MADE_BY_CURBWISE else ("", None)


def setup(app: Sphinx) -> None:
    app.add_directive("public-api", PublicApi)
    app.connect("autodoc-process-signature", _hide_constructors)
