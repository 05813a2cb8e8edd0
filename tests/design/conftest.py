import pytest

from tests.design.network_twins import POINTS


@pytest.fixture
def coarse_catchments(monkeypatch):
    """Integrate catchments by as few points as the slow twin does, which keeps both quick."""
    monkeypatch.setattr("rainnet_geo.methods.terrain._POINTS_EACH", (POINTS, POINTS))
