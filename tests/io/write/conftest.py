import os
import shutil
import subprocess

import pytest

PACKAGES = {"cdo": "cdo", "ncks": "nco", "ncrcat": "nco", "ncatted": "nco", "gdalinfo": "gdal-bin"}


@pytest.fixture(scope="session")
def program():
    """Run another program that users open our files with, and give what it prints."""

    def run(name, *arguments):
        if not shutil.which(name):
            reason = f"needs {name}: on Debian, install {PACKAGES[name]}"
            (pytest.fail if os.environ.get("RAINNET_REQUIRE_ALL") else pytest.skip)(reason)
        done = subprocess.run([name, *map(str, arguments)], capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
