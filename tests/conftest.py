import os
from pathlib import Path

import pytest


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("CURBWISE_SLOW_TESTS"):
        pytest.skip("CURBWISE_SLOW_TESTS is not set")


@pytest.fixture(scope="session")
def sample_data():
    """The folder of real city files, which the project may not redistribute."""
    folder = os.environ.get("CURBWISE_SAMPLE_DATA")
    if not folder:
        pytest.skip("CURBWISE_SAMPLE_DATA is not set")
    return Path(folder)


@pytest.fixture
def unassessed(monkeypatch):
    """Runs leave out the check against the aggregate, which takes most of a small run's time."""
    from curbwise.runs.coupling.assess import Assessment
    from curbwise.runs.coupling.traced import TracedMfd

    nothing = Assessment(TracedMfd(None), None, None, None, "Left out, to save time.", [])
    monkeypatch.setattr("curbwise.runs.experiments.run.study.assess", lambda *_, **__: nothing)
