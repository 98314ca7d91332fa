"""The reference pages say what the code does, and nothing public goes missing unnoticed."""

from reference import ROOT, generated, snapshot

MEND = "run `python tests/regenerate.py`"


def test_nothing_public_is_removed_or_changed():
    promised = (ROOT / "tests/fixtures/api.txt").read_text("utf-8").splitlines()
    assert "command run --out" in promised
    broken = sorted(set(promised) - set(snapshot()))
    assert broken == [], f"if users' code still works, {MEND}"


def test_generated_files_are_up_to_date():
    stale = [file.name for file, text in generated().items() if file.read_text("utf-8") != text]
    assert stale == [], MEND
