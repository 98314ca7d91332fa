"""Bays as a scenario file that people can read and edit."""

from collections.abc import Sequence

import tomli_w

from ....network.policy.bays import Bay
from ...storage.folder import FORMAT


def overlay_text(name: str, bays: Sequence[Bay], *, base: str, from_day: int) -> str:
    """One policy with a line for each bay, laid over the file `base`."""
    lines = _keys({"format": FORMAT, "base": base})
    if bays:
        lines += ["", "[[policy]]", *_keys({"name": name, "from_day": from_day}), "bays = ["]
        for bay in bays:
            given = {key: value for key, value in bay.model_dump().items() if value != ""}
            lines.append(f"    {{ {', '.join(_keys(given))} }},")
        lines.append("]")
    return "\n".join(lines) + "\n"


def _keys(values: dict) -> list[str]:
    return [tomli_w.dumps({key: value}).rstrip("\n") for key, value in values.items()]
