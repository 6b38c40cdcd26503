"""Fixtures and settings for every test."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    """The folder that holds `recordings/` and `formats/`."""
    if not os.environ.get("POS_FILTER_DATA"):
        pytest.skip("needs real recordings: set POS_FILTER_DATA to their folder")
    return Path(os.environ["POS_FILTER_DATA"])
