"""Results keep their released layout and values. Only here is our own output the expected value."""

import pytest

from tests.released import results
from tests.released.cases import CASES


@pytest.mark.parametrize("name", CASES)
def test_a_result_is_as_it_was_released(name, rainnet):
    lines, values = results.outcome(name, rainnet)
    pinned = {line for line in results.pinned_lines() if line.startswith(f"{name}:")}
    assert not pinned - lines, "these were released, and must stay"
    assert not results.changes(name, values), "these values differ from the released ones"
    new = (lines - pinned) | (values.keys() - results.kept_values(name).keys())
    assert not new, f"leave these out, or pin them for good: python -m tests.released.keep {name}"


def test_no_case_is_lost():
    assert {line.split(":")[0] for line in results.pinned_lines()} == set(CASES)
