"""Bras and Colón: gauges at the centres of a grid's cells on a square."""

from functools import cache

import numpy as np
import pandas as pd

import rainnet_geo as rg
from benchmarks.papers.comparison import PRINTED, Comparison, markdown

GRIDS = {2: (2, 1), 4: (2, 2), 6: (3, 2), 8: (4, 2), 16: (4, 4), 28: (7, 4), 32: (8, 4)}
RANGE = 1000 / 0.0156


@cache
def variances(count, area, rho, prior):
    """In m², after 1 to 20 steps, on a square of `area` m²."""
    x, y = np.meshgrid(*((np.arange(cells) + 0.5) / cells for cells in GRIDS[count]))
    return rg.long_term_variance(
        np.sqrt(area) * np.column_stack([x.ravel(), y.ravel()]),
        rg.Variogram("exponential", sill=0.0544, range=RANGE),
        steps=20,
        rho=rho,
        error_variance=0.005,
        prior_variance=prior,
    )


@cache
def table_1():
    printed = pd.read_csv(PRINTED / "bras_colon_table_1.csv", index_col=[0, 1, 2])
    ours = [
        [variances(int(count), km2 * 1e6, 0.25, prior)[step - 1] for count in printed]
        for km2, prior, step in printed.index
    ]
    return Comparison(printed.rename_axis(["km²", "prior", "t"]).add_prefix("N = "), ours, 3)


@cache
def tables_2_to_10():
    printed = pd.read_csv(PRINTED / "bras_colon_tables_2_to_10.csv", index_col=[0, 1, 2, 3])
    ours = [
        [variances(int(count), size * RANGE**2, rho, 50)[step - 1] for count in printed]
        for _, size, rho, step in printed.index
    ]
    printed = printed.rename_axis(["Table", "Aα²", "ρ", "t"]).add_prefix("N = ")
    return Comparison(printed, ours, 4)


def fifth_step_of_table_1():
    whole = table_1()
    return whole.rows(whole.printed.index.get_level_values("t") == 5)


def fifth_steps():
    whole = tables_2_to_10()
    return whole.rows(whole.printed.index.get_level_values("t") == 5)


def largest_differences():
    differences = {
        1: table_1().differences,
        **dict(list(tables_2_to_10().differences.groupby("Table"))),
    }
    return markdown(
        ["Table", *differences],
        [
            ["legible values", *(part.count().sum() for part in differences.values())],
            ["largest difference", *(f"{part.max().max():.5f}" for part in differences.values())],
        ],
    )
