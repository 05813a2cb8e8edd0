import warnings

import pytest

from rainnet_geo import RainnetWarning
from rainnet_geo.io.read import grids


@pytest.fixture(autouse=True)
def no_unexpected_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RainnetWarning)
        warnings.filterwarnings("ignore", "The record has only")  # where a map is made to be read
        yield


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(grids, "_HELD_CELLS", 0)
