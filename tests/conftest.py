import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def measured():
    """The folder of public measurements, which is not part of the project."""
    folder = Path(os.environ.get("THERMIV_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("measured data not found at ../shared/data or $THERMIV_TEST_DATA")
    return folder
