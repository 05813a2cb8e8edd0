import textwrap
import warnings

import pytest

import rainnet_geo as rg


@pytest.fixture
def write(tmp_path):
    def write(text, name="rain.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(textwrap.dedent(text).encode(encoding))
        return path

    return write


@pytest.fixture
def read(write):
    """Read text as a file, whatever it warns of."""

    def read(text, **options):
        if isinstance(options.get("gauges"), str):
            options["gauges"] = write(options["gauges"], "gauges.csv")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rg.RainnetWarning)
            return rg.read_rainfall(write(text), **options)

    return read
