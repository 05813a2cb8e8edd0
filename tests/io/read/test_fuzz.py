"""A short run of `benchmarks/fuzz.py`."""

import pytest

pytest.importorskip("resource", reason="the caps on time and memory need Unix")

import rainnet_geo as rg
from benchmarks import fuzz


@pytest.mark.parametrize("parser", fuzz.PARSERS)
def test_a_damaged_file_gives_a_record_or_an_input_error(parser):
    counts, faults = fuzz.fuzz(parser, range(60))
    assert not faults
    assert counts["record"] and counts["refused"]


@pytest.mark.parametrize(
    "text",
    [
        "id,lon,lat,rain\nA,10,45,1\nB,{},45,2\n",
        "date,hour,rain\n1990-01-13,1,1\n1990-01-13,{},2\n1990-01-13,3,2\n",
    ],
)
def test_a_number_too_long_to_hold_is_refused(text):
    assert fuzz.outcome("a.csv", text.format("9" * 400).encode(), {}) == "refused"


@pytest.mark.parametrize("run", ["9", "."])
def test_a_very_long_name_or_note_is_read_like_any_other(run):
    text = f"p: rain {run * 50_000}\ndate,p,{run * 50_000}\n1990-01-13,1,2\n"
    assert fuzz.outcome("a.csv", text.encode(), {"value_column": "p"}) == "record"


@pytest.mark.parametrize(
    ("last", "options"),
    [("2261-12-31", {"step": "year"}), ("2090-01-13", {"readings": "tips", "step": "1min"})],
)
def test_a_mistyped_year_is_refused_where_its_steps_cannot_be_held(read, last, options):
    with pytest.raises(rg.InputError, match="mistyped"):
        read(f"date,rain\n1990-01-13,0.2\n{last},0.2\n", **options)
