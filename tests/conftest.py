import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from rainnet_geo.cli.main import main

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slowest files go first, so that no worker is left with one at the end."""
    slow = ("tests/qgis_plugin/", "tests/test_manual.py", "tests/cli/")
    items.sort(key=lambda item: [not item.nodeid.startswith(start) for start in slow])


@pytest.fixture(scope="session")
def networks():
    """The folder of real networks that the project may not redistribute."""
    folder = Path(os.environ.get("RAINNET_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        reason = "needs the real networks: set RAINNET_DATA to the folder that holds them"
        (pytest.fail if os.environ.get("RAINNET_REQUIRE_ALL") else pytest.skip)(reason)
    return folder


@pytest.fixture(scope="session")
def sample_folder():
    return ROOT / "sample_data"


@pytest.fixture(scope="session")
def files():
    return ROOT / "tests" / "files"


@pytest.fixture(scope="session")
def rainnet():
    """Run the command in this process, and check its exit status."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, [str(word) for word in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return run
