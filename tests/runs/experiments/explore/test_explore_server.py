"""The server of `curbwise explore`, asked as its page asks it, and as other pages might."""

import os
import signal
import socket
import sys
import tomllib

import pandas as pd
import psutil
import pytest
from browser import MARKUP
from hypothesis import given, settings
from hypothesis import strategies as st
from osmfiles import lonlat
from processes import wait_until

from curbwise.network import InputError
from curbwise.network.policy.settings import Policy
from curbwise.runs import compare, explore
from curbwise.runs.experiments.explore.routes import make_app
from curbwise.runs.experiments.explore.workbench import Workbench

HERE = "http://localhost"
STREET = {"streets": [MARKUP]}
DEARER = {"where": {"kind": "curb"}, "fee_per_h": 6.0}
GARAGE = {"new": {"facility": "G", "capacity": 50, "at": lonlat(60, 125)}}


class Client:
    def __init__(self, workbench):
        self.bench, self.http = workbench, make_app(workbench).test_client()

    def post(self, path, *policies, **others):
        sent = {"policies": policies, **others}
        return self.http.post(path, json=sent, headers={"Origin": HERE})

    def open(self, content):
        return self.http.post("/open", data=content, headers={"Origin": HERE})

    def job(self, number):
        return self.http.get(f"/agents/{number}").json

    def ended(self, number):
        return wait_until(lambda: (job := self.job(number))["state"] != "running" and job)


@pytest.fixture(scope="module")
def client(settled, tmp_path_factory, hasty_fits):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("curbwise.runs.paired.going_on.ADAPTING_DAYS", 8)
        with Workbench(settled, tmp_path_factory.mktemp("kept"), [0, 1], 1, quiet=True) as bench:
            yield Client(bench)


def same_as_compare(client, folder, tmp_path):
    job = client.ended(client.post("/agents", DEARER).json["number"])
    assert (job["state"], job["share_done"], len(job["answer"]["seeds"])) == ("finished", 1, 2)
    file = client.post("/save", DEARER, name="dearer").json["file"]
    compare(folder, file, tmp_path / "again", seeds=2, workers=1, quiet=True)
    for name in ("differences.csv", "seeds.csv", "streets.csv", "facilities.csv"):
        own, again = (pd.read_csv(f"{f}/{name}") for f in (job["folder"], tmp_path / "again"))
        pd.testing.assert_frame_equal(own, again, check_exact=True)
    return job


def test_a_saved_policy_gives_the_same_answer_in_compare(client, settled, tmp_path):
    job = same_as_compare(client, settled.folder, tmp_path)
    assert job["answer"]["figures"]["curb_occupancy"]["effect"].startswith("-")
    assert client.job(job["number"])["answer"]["maps"]["parked"]["shapes"]
    assert client.http.get(f"/agents/{job['number']}?seen=2").json["answer"] is None
    with client.http.get(f"/agents/{job['number']}/report") as report:
        assert "went on from day 32" in report.text
        assert "sandbox" in report.headers["Content-Security-Policy"]
    # The same question is answered from memory, and writes no second folder.
    assert client.post("/agents", DEARER).json["folder"] == job["folder"]


@pytest.mark.slow
def test_so_it_does_when_the_drivers_must_learn_anew(finished, tmp_path, hasty_fits):
    with Workbench(finished, tmp_path, [5, 6], 1, quiet=True) as bench:
        assert "had not settled" in Client(bench).http.get("/").text
        same_as_compare(Client(bench), finished.folder, tmp_path)


def test_one_job_runs_at_a_time_and_a_cancelled_one_can_go_on(client):
    first, second = (client.post("/agents", {"fee_per_h": fee}).json["number"] for fee in (3, 4))
    assert [client.job(number)["state"] for number in (first, second)] == ["cancelled", "running"]
    client.post(f"/agents/{second}/cancel")
    assert (client.job(second)["state"], client.job(second)["folder"]) == ("cancelled", None)
    assert client.post("/agents", {"fee_per_h": 4}).json["number"] == second
    assert client.ended(second)["state"] == "finished"
    assert client.job(first)["folder"] is None


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_worker_that_dies_fails_its_job_and_is_replaced(client):
    client.ended(client.post("/agents", DEARER).json["number"])
    (pool,) = (worker._pool for worker in client.bench.jobs._workers)
    (pid,) = pool._processes
    os.kill(pid, signal.SIGKILL)
    wait_until(lambda: not psutil.pid_exists(pid))
    job = client.ended(client.post("/agents", GARAGE).json["number"])
    assert job["state"] == "failed"
    assert "worker process" in job["error"]
    assert client.ended(client.post("/agents", GARAGE).json["number"])["state"] == "finished"


def test_the_estimate_has_the_sign_of_a_price_and_is_zero_for_no_change(client):
    def effects(policy):
        figures = client.post("/estimate", policy).json["figures"]
        return {name: float(text.replace(",", "")) for name, text in figures.items()}

    dearer, free, same = (effects({"where": {"kind": "curb"}, "fee_factor": x}) for x in (3, 0, 1))
    assert dearer["curb_occupancy"] < 0 < free["curb_occupancy"]
    assert free["revenue"] < 0
    assert set(same.values()) == {0}


def test_the_fit_allows_for_drivers_who_had_no_time_to_adapt(client):
    assert "habit" in client.bench.estimator._fitted.family.fitted


@pytest.mark.parametrize(
    "policy", [{"bus_lane": "parking"}, {"frequency_factor": 2}, {"guidance_share": 0.5}]
)
def test_a_change_that_the_aggregate_cannot_see_gets_no_estimate(client, policy):
    answer = client.post("/estimate", DEARER, policy).json
    assert answer["figures"] == {}
    assert "does not cover" in answer["note"]


def test_search_is_not_estimated_when_the_curb_loses_spaces(client):
    answer = client.post("/estimate", {"where": STREET, "capacity": 0}).json
    assert "revenue" in answer["figures"]
    assert "search_h" not in answer["figures"]


def test_net_welfare_is_not_estimated_when_a_fee_mostly_moves_money(client):
    fee = client.post("/estimate", {"fee_added_per_h": 0.2}).json
    assert fee["figures"]["revenue"].startswith("+")
    assert "net_welfare" not in fee["figures"]
    assert "largely cancel" in fee["note"]
    fewer_spaces = client.post("/estimate", {"where": {"kind": "curb"}, "capacity": 1}).json
    assert fewer_spaces["figures"]["net_welfare"].startswith("-")


def test_changes_are_put_in_words_and_marked_on_the_map(client, settled):
    faces = settled.facilities.query("street == @MARKUP")
    spaces = faces["capacity"].sum()
    edited = client.post("/changes", {"where": STREET, "capacity": 0}, GARAGE).json
    assert edited["words"] == [
        f"At each of {len(faces)} curb faces on {MARKUP} ({spaces} spaces), the number of spaces "
        f"is 0. That is {spaces} fewer in all.",
        f"A garage of 50 spaces is built on {MARKUP}.",
    ]
    assert len(edited["changed"]) == len(faces) + 1
    assert len(edited["facilities"]["facility"]) == len(settled.facilities) - len(faces) + 1
    assert [policy["from_day"] for policy in edited["policies"]] == [33, 33]
    assert client.post("/changes").json["changed"] == []


@pytest.mark.parametrize(
    ("policy", "field", "said"),
    [
        ({"fee_per_h": "1,000"}, "fee_per_h", "This should be a valid number"),
        ({"fee_per_h": -1}, "fee_per_h", "This should be greater than or equal to 0"),
        ({"fee_per_h": float("nan")}, "fee_per_h", "finite"),
        ({"capacity": 1.5}, "capacity", "integer"),
        ({"use": "closed", "hours": "soon"}, "hours", "Write them as 09:00-21:00"),
        ({"new": GARAGE["new"] | {"capacity": ""}}, "new.capacity", "integer"),
        ({"new": GARAGE["new"] | {"at": [0, 0]}}, "new.at", "No street is near enough"),
        ({"where": {"streets": "Avenu 0"}, "capacity": 0}, "where.streets", '"Avenue 0"'),
        ({"where": STREET, "bus_lane": "lane"}, "bus_lane", "Take the curb parking instead"),
        ({"capacity": 100_000}, "", "The limit is 20,000"),
        ({"name": "x" * 301, "fine": 1}, "", "at most 300 letters"),
        ({"name": "\ud800", "fine": 1}, "", "broken character"),
        ({"where": {"streets": ["a"] * 5001}, "fine": 1}, "", "at most 5,000"),
    ],
)
def test_bad_input_names_its_field(client, policy, field, said):
    reply = client.post("/changes", policy)
    assert (reply.status_code, reply.json["field"]) == (422, field)
    assert said in reply.json["message"]


def test_a_new_change_comes_after_those_that_the_page_has(client):
    (first,) = client.post("/changes", DEARER).json["policies"]
    assert client.post("/changes", first, GARAGE).json["policies"][0] == first


def test_sizes_are_limited(client):
    assert "at most 50" in client.post("/changes", *[DEARER] * 51).json["message"]
    assert "10 times" in client.post("/changes", *[{"frequency_factor": 10}] * 2).json["message"]
    assert client.open(b"#" * 1_000_001).status_code == 413
    nested = "[" * 100_000 + "]" * 100_000
    reply = client.http.post(
        "/changes", data=nested, content_type="application/json", headers={"Origin": HERE}
    )
    assert reply.status_code == 422


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["polygon", "streets", "at", "facility", "capacity", "x"]),
            inner,
            max_size=3,
        )
    ),
    max_leaves=6,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dictionaries(st.sampled_from(list(Policy.model_fields)), ANYTHING, max_size=3))
def test_whatever_is_sent_is_applied_or_refused_in_words(client, policy):
    reply = client.post("/changes", policy)
    assert reply.status_code in (200, 422), reply.json


@pytest.mark.parametrize("key", ["polygon", "Polygon"])
def test_the_browser_cannot_name_a_file(client, tmp_path, key):
    """A file that exists and one that does not get the same answer."""
    (tmp_path / "area.geojson").write_text("{}")
    for name in ("area.geojson", "absent.geojson"):
        path = (tmp_path / name).as_posix()
        replies = [
            client.post("/changes", {"where": {key: path}, "capacity": 0}),
            client.open(f"[[policy]]\nwhere.{key} = '{path}'\ncapacity = 0\n"),
        ]
        assert all("cannot be read from a file" in reply.json["message"] for reply in replies)


@pytest.mark.parametrize(
    "line", ["base = 'a.toml'", "strategies.mine.file = 'rules.py'", "seed = 1"]
)
def test_a_file_may_hold_nothing_but_policies(client, line):
    assert "Only [[policy]]" in client.open(f"{line}\n[[policy]]\nfine = 1\n").json["message"]
    assert client.post("/changes", DEARER, **tomllib.loads(line)).status_code == 422


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_opens_as_people_save_it(client, encoding):
    text = "[[Policy]]\r\nfrom_day = 9\r\nUse = “Loading”\r\n\r\n"
    text += "[[Policy]]\r\nname = 'Ö'\r\nfine = 5\r\n"
    assert client.open(text.encode(encoding)).json["policies"] == [
        {"name": "Ö", "fine": 5, "from_day": 33},
        {"use": "loading", "from_day": 33},
    ]


def test_a_saved_policy_opens_again_and_is_not_replaced_unasked(client):
    tables = client.post("/changes", {"where": STREET, "capacity": 0}, GARAGE).json["policies"]
    assert "Töölö 2" in client.post("/save", *tables, name=" Töölö 2").json["saved"]
    assert client.post("/save", DEARER, name="Töölö 2").json["taken"]
    assert client.http.get("/saved?name=Töölö 2").json["policies"] == tables
    client.post("/save", DEARER, name="Töölö 2", replace=True)
    assert len(client.http.get("/saved?name=Töölö 2").json["policies"]) == 1


@pytest.mark.parametrize(
    "name", ["", "../up", "a/b", "a\\b", "C:a", ".hidden", "-x", "NUL", "a" * 61, 7]
)
def test_a_name_is_never_a_path(client, name):
    before = set(client.bench.saved.folder.parent.rglob("*.toml"))
    assert client.post("/save", DEARER, name=name).json["field"] == "name"
    assert client.http.get("/saved", query_string={"name": name}).status_code == 422
    assert set(client.bench.saved.folder.parent.rglob("*.toml")) == before


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/", {"Host": "127.0.0.1:8750"}, 200),
        ("GET", "/", {"Sec-Fetch-Site": "cross-site"}, 200),
        ("GET", "/", {"Host": "other.example:8750"}, 403),
        ("GET", "/", {"Host": "localhost.other.example"}, 403),
        ("GET", "/", {"Origin": "http://other.example"}, 403),
        ("GET", "/saved", {"Sec-Fetch-Site": "same-site"}, 403),
        ("GET", "/report/../page.py", {}, 404),
        ("POST", "/changes", {"Origin": HERE}, 200),
        ("POST", "/changes", {}, 403),
        ("POST", "/changes", {"Origin": "null"}, 403),
        ("POST", "/changes", {"Origin": f"{HERE}:9999"}, 403),
        ("POST", "/changes", {"Host": "other.example", "Origin": "http://other.example"}, 403),
    ],
)
def test_other_hosts_and_origins_are_refused(client, method, path, headers, status):
    reply = client.http.open(path, method=method, headers=headers, json={"policies": []})
    assert reply.status_code == status
    assert "frame-ancestors 'none'" in reply.headers["Content-Security-Policy"]


def test_bad_arguments_are_refused_before_any_work(settled, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        explore(settled, tmp_path, port=taken.getsockname()[1])
    for arguments, said in [
        ({"run": tmp_path}, "no summary.json"),
        ({"run": tmp_path / "absent"}, "no such file"),
        ({"run": settled, "out": settled.folder}, "results of another command"),
        ({"seeds": 33}, "from 1 to 32"),
    ]:
        with pytest.raises(InputError, match=said):
            explore(**{"out": tmp_path / "kept", "port": 0} | arguments)
    assert not (tmp_path / "kept").exists()
