"""The real networks that the benchmarks read. Most may not be redistributed."""

import os
from pathlib import Path

import rainnet_geo as rg

ROOT = Path(__file__).resolve().parent.parent


def folder(name):
    """A network's folder, under RAINNET_DATA."""
    found = Path(os.environ.get("RAINNET_DATA", ROOT.parent / "shared" / "data")) / name
    if not found.is_dir():
        raise SystemExit(f"The network {name} is missing: set RAINNET_DATA to its parent folder.")
    return found


def readings(name):
    return next(folder(name).glob("rain.csv*"))


def record(name, **options):
    return rg.read_rainfall(readings(name), gauges=folder(name) / "gauges.csv", **options)
