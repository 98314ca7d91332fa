import csv
import errno
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from curbwise.network.errors import InputError
from curbwise.runs.storage.folder import Output, read_summary, write_csv, write_summary


def write(out, text="one", command="run", **options):
    output = Output(out, command, **options)
    with output as folder:
        (folder / "table.txt").write_text(text)
        write_summary(folder, command, {"text": text})
    return output.path


def interrupt(out, **options):
    output = Output(out, "run", **options)
    with pytest.raises(KeyboardInterrupt), output as folder:
        (folder / "table.txt").write_text("half")
        write_summary(folder, "run", {})
        if "key" in options:
            (output.checkpoint / "saved").write_text("day 7")
        raise KeyboardInterrupt


def names(folder):
    return sorted(entry.name for entry in folder.iterdir())


def test_default_folders_are_numbered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [write(None).as_posix() for _ in range(2)] == ["results/run", "results/run-2"]
    assert names(tmp_path / "results/run") == ["summary.json", "table.txt"]


def test_earlier_results_are_replaced_only_when_asked_and_only_by_complete_ones(tmp_path):
    write(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        write(tmp_path, "two")
    with pytest.raises(InputError, match="not from `compare`"):
        write(tmp_path, "two", "compare", overwrite=True)
    interrupt(tmp_path, overwrite=True)
    assert read_summary(tmp_path)["text"] == (tmp_path / "table.txt").read_text() == "one"

    write(tmp_path, "two", overwrite=True)
    assert (tmp_path / "table.txt").read_text() == "two"
    assert names(tmp_path) == ["notes.txt", "summary.json", "table.txt"]


def test_overwriting_leaves_no_table_of_the_earlier_results(tmp_path):
    with Output(tmp_path, "run") as folder:
        (folder / "prices.txt").write_text("only some runs have it")
        write_summary(folder, "run", {})
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, overwrite=True)
    assert names(tmp_path) == ["notes.txt", "summary.json", "table.txt"]


@pytest.mark.parametrize("out", [".", "table.txt", "table.txt/below"])
def test_other_files_are_never_replaced(tmp_path, out):
    (tmp_path / "table.txt").write_text("mine")
    with pytest.raises(InputError, match="--out"):
        write(tmp_path / out, overwrite=True)
    assert names(tmp_path) == ["table.txt"]
    assert (tmp_path / "table.txt").read_text() == "mine"


def test_failed_work_leaves_nothing(tmp_path):
    interrupt(tmp_path / "out")
    assert names(tmp_path) == []


def test_saved_work_waits_for_the_same_key(tmp_path):
    interrupt(tmp_path, key="a")
    assert not list(tmp_path.rglob("summary.json"))
    with pytest.raises(InputError, match="not finished"):
        read_summary(tmp_path)
    with pytest.raises(InputError, match="other settings"):
        write(tmp_path, key="b")
    output = Output(tmp_path, "run", key="a")
    with output as folder:
        assert (output.checkpoint / "saved").read_text() == "day 7"
        write_summary(folder, "run", {})
    assert names(tmp_path) == ["summary.json"]


def test_a_folder_is_held_while_its_writer_lives_and_freed_by_a_kill(tmp_path):
    script = (
        "import sys; from curbwise.runs.storage.folder import Output\n"
        "with Output(sys.argv[1], 'run') as folder:\n"
        "    (folder / 'half.txt').touch(); print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="another command"):
            write(tmp_path, overwrite=True)
        writer.kill()
    assert names(tmp_path) == ["unfinished"]
    assert names(write(tmp_path)) == ["summary.json", "table.txt"]


def test_a_summary_is_strict_json(tmp_path):
    write_summary(tmp_path, "run", {"a": np.float32("nan"), "b": np.array([1, np.inf])})
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert (summary["format"], summary["a"], summary["b"]) == (2, None, [1, None])


def test_a_spreadsheet_gets_text_as_text(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", " @x", "-3", "Töölö"], "value": [-1, 2, 3, 4]})
    write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.reader(file))
    assert [row[0] for row in rows] == ["'=name", "'=1+1", "' @x", "-3", "Töölö"]
    assert rows[1][1] == "-1"


@pytest.mark.parametrize("cause", ["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_a_drive_without_locks_is_written_and_resumed(tmp_path, monkeypatch, recwarn, cause):
    def refuse(*_):
        raise OSError(getattr(errno, cause), "No locks here")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    interrupt(tmp_path, key="a")
    assert names(write(tmp_path, key="a")) == ["summary.json", "table.txt"]
    assert not recwarn


def test_one_process_cannot_claim_a_folder_twice(tmp_path):
    with Output(tmp_path, "run") as folder:
        with pytest.raises(InputError, match="another command"):
            write(tmp_path)
        write_summary(folder, "run", {})
