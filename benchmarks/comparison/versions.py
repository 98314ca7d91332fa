"""Giving this version of curbwise and an earlier one the same work."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from curbwise.agents import ModelSettings

OURS, FORMAT_1, OTHER = "curbwise", "curbwise_format_1", "other_version"
"""`FORMAT_1` is this version with the smaller model of the first release."""


def add_options(parser: argparse.ArgumentParser, repeats: int) -> None:
    parser.add_argument("--out", type=Path, metavar="FILE.json", help="saved after each case")
    parser.add_argument("--repeats", type=_positive, default=repeats, metavar="N")
    parser.add_argument(
        "--other",
        type=_python,
        metavar="PYTHON",
        help="the Python of an environment with another version of curbwise, as one more peer",
    )


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("give 1 or more")
    return int(text)


def _python(text: str) -> Path:
    # Following the link would lead out of the environment.
    python = Path(text).expanduser().absolute()
    if not python.with_name("curbwise").is_file():
        raise argparse.ArgumentTypeError(f"curbwise is not installed beside {python}")
    return python


def known(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Without the keys that this version lacks. Use those only to switch later features off."""
    sections = {name: field.default for name, field in ModelSettings.model_fields.items()}
    return {
        name: {key: value for key, value in keys.items() if hasattr(sections[name], key)}
        for name, keys in settings.items()
        if name in sections
    }
