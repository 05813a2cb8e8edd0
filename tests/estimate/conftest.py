import pytest

import rainnet_geo as rg
from tests.estimate.made import network


@pytest.fixture(scope="session")
def showers():
    """Two years of patchy daily rain at 40 gauges, a tenth of it missing."""
    return network(40, 730, seed=7, missing=0.1, dryness=0.3)


@pytest.fixture(scope="session")
def model(showers):
    return rg.fit(showers)
