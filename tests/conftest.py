import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def sample_data():
    """The folder of real city files, which the project may not redistribute."""
    folder = os.environ.get("CURBWISE_SAMPLE_DATA")
    if not folder:
        pytest.skip("CURBWISE_SAMPLE_DATA is not set")
    return Path(folder)
