"""The printed tables of the four design papers."""

import numpy as np
import pytest

from benchmarks.papers import bastin, bras_colon, eagleson, rodriguez_iturbe
from benchmarks.papers.__main__ import PAGE, filled


@pytest.mark.parametrize(
    ("table", "tolerance"),
    [
        (rodriguez_iturbe.mean_distances, 0.0005),
        (rodriguez_iturbe.table_2, 0.02),
        (rodriguez_iturbe.table_3, 0.003),
        (rodriguez_iturbe.table_4, 0.02),
        (rodriguez_iturbe.table_7, 0.02),
        (rodriguez_iturbe.table_8, 0.02),
        (rodriguez_iturbe.table_9, 0.02),
        (rodriguez_iturbe.cyclonic, 0.001),
    ],
)
def test_rodriguez_iturbe_and_mejias_values_are_met_as_well_as_a_graph_can_be_read(
    table, tolerance
):
    np.testing.assert_allclose(table().ours, table().printed, atol=tolerance)


def test_table_2_meets_the_exact_integrals():
    table = rodriguez_iturbe.table_2()
    exact = [
        [0.664, 0.597, 0.651, 0.596],
        [0.463, 0.400, 0.441, 0.390],
        [0.395, 0.353, 0.372, 0.336],
        [0.335, 0.329, 0.309, 0.303],
    ]
    ours = table.rows(table.printed.index.isin([2, 5, 10, 100])).ours
    np.testing.assert_allclose(ours, exact, atol=0.0007)


def test_bras_and_colons_tables_2_to_10_are_met_to_one_unit_in_the_last_place():
    differences = bras_colon.tables_2_to_10().differences.stack().dropna()
    assert len(differences) == 9 * 120 - 3
    assert differences.max() < 0.00015


def test_bras_and_colons_table_1_is_met_but_for_two_cells_of_its_garbled_half():
    differences = bras_colon.table_1().differences.stack().dropna()
    missed = differences.index[differences > 0.001]
    assert list(missed) == [(40000, 50, 1, "N = 4"), (40000, 5, 2, "N = 2")]


def test_the_default_start_does_not_throw_away_the_first_year():
    area = 0.1 * bras_colon.RANGE**2
    ours = [bras_colon.variances(count, area, 0.25, None)[4] for count in (2, 4, 8, 16, 28, 32)]
    np.testing.assert_allclose(ours, [0.0153, 0.0143, 0.0138, 0.0133, 0.0131, 0.0131], atol=1e-4)


def test_bastins_table_5_gives_table_6():
    table = bastin.table_6()
    np.testing.assert_allclose(table.ours[0], [31.88, 19.46, 31.16, 12.74, 11.07], atol=0.015)
    np.testing.assert_allclose(table.ours[1], table.printed.loc["error"], rtol=0.021)


def test_eaglesons_first_example_is_met_up_to_four_storm_radii():
    table = eagleson.example_1()
    recomputed = [[3.4, 7.2, 28, 122], [1.8, 3.5, 11, 37], [1.2, 2.1, 5.9, 17]]
    np.testing.assert_allclose(table.ours, recomputed, rtol=0.04)
    np.testing.assert_allclose(np.array(table.ours)[:, :3], table.printed.iloc[:, :3], rtol=0.25)


def test_eaglesons_second_example_is_met():
    table = eagleson.example_2()
    np.testing.assert_allclose(np.array(table.ours)[:, 0], [0.664, 0.317], atol=0.0005)
    np.testing.assert_allclose(table.ours, table.printed, rtol=0.06)


def test_the_manual_shows_todays_values():
    page = PAGE.read_text(encoding="utf-8")
    assert page.count("<!--") >= 14
    assert filled(page) == page, "run python -m benchmarks.papers"
