"""The reference pages say what the code does, and nothing public goes missing unnoticed."""

import re

from reference import API, generated, snapshot

MEND = "run `python tests/regenerate.py`"
WIDENED = {
    # Every earlier call still works: these arguments are given by keyword.
    "*, observed, counts=None": "*, observed=None, paid=None, counts=None",
    # A time limit by default made the result depend on the machine.
    "budget_min=9.0": "budget_min=None",
}


def test_nothing_public_is_removed_or_changed():
    text = API.read_text("utf-8")
    for released, now in WIDENED.items():
        text = text.replace(released, now)
    promised = text.splitlines()
    assert "command run --out" in promised
    today = set(snapshot())
    # A signature may gain arguments at its end, if calls can leave them out.
    optional = r"(, (\*|\*\*\w+|\w+=[^,]+))+\)"
    broken = [
        line
        for line in sorted(set(promised) - today)
        if not any(re.fullmatch(re.escape(line[:-1]) + optional, now) for now in today)
    ]
    assert broken == []


def test_generated_files_are_up_to_date():
    stale = [file.name for file, text in generated().items() if file.read_text("utf-8") != text]
    assert stale == [], MEND
