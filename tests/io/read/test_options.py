"""The reading options are declared once, and what repeats them keeps up."""

import inspect
from dataclasses import fields

import rainnet_geo as rg
from rainnet_geo.io.read.meaning.layouts import LAYOUTS
from rainnet_geo.io.read.options import Options

DECLARED = {part.name: part.metadata for part in fields(Options) if part.metadata}


def test_read_rainfall_takes_every_declared_option_and_no_other():
    assert set(inspect.signature(rg.read_rainfall).parameters) == {"source", *DECLARED}


def test_the_help_names_every_layout():
    for layout in LAYOUTS:
        assert layout in DECLARED["layout"]["help"]
        assert f'"{layout}"' in rg.read_rainfall.__doc__
