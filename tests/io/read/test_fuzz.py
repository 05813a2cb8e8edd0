"""A short run of `benchmarks/fuzz.py`."""

import pytest

pytest.importorskip("resource", reason="the caps on time and memory need Unix")

from benchmarks import fuzz


@pytest.mark.parametrize("parser", fuzz.PARSERS)
def test_a_damaged_file_gives_a_record_or_an_input_error(parser):
    counts, faults = fuzz.fuzz(parser, range(60))
    assert not faults
    assert counts["record"] and counts["refused"]
