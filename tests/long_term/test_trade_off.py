from itertools import product

import numpy as np
import pytest

import rainnet_geo as rg
from tests.long_term.long_term_twins import NUGGET, SILL, SQUARE, VARIOGRAM, covariance, deviations

VENEZUELA = (30_000e6, "bessel:sill=54400,range=42735")


@pytest.mark.parametrize(("layout", "gauges"), [("random", 4), ("stratified", 3)])
def test_venezuela_trades_one_gauge_for_twenty_years_against_a_few_for_ten(layout, gauges):
    plan = rg.trade_off(*VENEZUELA, layout=layout)
    curve = plan.curves[plan.curves["std"] == plan.target_error].set_index("n_gauges")["years"]
    assert plan.target_error == pytest.approx(52.16, abs=0.01)
    assert curve[1] == 20
    assert curve.index[curve <= 10][0] == gauges


def test_no_number_of_gauges_does_in_five_years_what_one_does_in_twenty():
    plan = rg.trade_off(*VENEZUELA, max_years=5, install_cost=1)
    assert plan.elbow is None
    assert plan.cheapest is None
    assert plan.summary.startswith("No number of gauges can reach")
    assert "at least 7 years" in plan.summary  # r̄ / 0.05, where Table 2 ends near r̄ = 0.33


def test_a_target_that_more_gauges_would_reach_is_not_called_impossible():
    assert "more than 2 gauges" in str(rg.trade_off(*VENEZUELA, max_years=10, max_gauges=2))


@pytest.mark.parametrize(("install", "yearly"), [(5000, 100), (0, 300), (100, 5000), (1, 0)])
def test_the_cheapest_design_and_the_elbow_beat_every_other_that_reaches_the_target(
    install, yearly
):
    plan = rg.trade_off(
        *VENEZUELA, target_error=35, rho=0.1, install_cost=install, yearly_cost=yearly
    )
    std = plan.errors["std"].values
    enough = [(n, t) for n, t in product(range(1, 201), range(1, 51)) if std[n - 1, t - 1] <= 35]
    assert plan.cheapest.cost == min(n * install + n * t * yearly for n, t in enough)
    assert plan.cheapest[:2] in enough
    assert sum(plan.elbow[:2]) == min(map(sum, enough))


@pytest.mark.parametrize("rho", [-0.4, 0.5])
def test_simulated_networks_have_the_predicted_error(rho):
    random = np.random.default_rng(0)
    gauges, years, noise, levels = 5, 8, 8000.0, (3000.0, 20_000.0)
    lattice = np.stack(np.meshgrid(*2 * [np.arange(5000, 100_000, 10_000)]), -1).reshape(-1, 2)
    errors = []
    for _ in range(300):
        xy = random.uniform(0, 100_000, (gauges, 2))
        level = deviations(random, covariance(np.vstack([xy, lattice]), *levels, 0), 1, 0, 20)[:, 0]
        rain = deviations(random, covariance(xy), years, rho, 20) + level[:, None, :gauges]
        rain += random.normal(0, np.sqrt(noise), rain.shape)
        errors.append(rain.mean(axis=(1, 2)) - level[:, gauges:].mean(axis=1))
    plan = rg.trade_off(
        SQUARE,
        VARIOGRAM,
        rho=rho,
        error_variance=noise,
        levels=rg.Variogram("exponential", *levels),
        layout="random",
    )
    assert plan.errors["std"].sel(n_gauges=gauges, years=years) == pytest.approx(
        np.std(errors), rel=0.03
    )


def test_one_gauge_for_one_year_has_the_variance_of_a_point():
    assert rg.trade_off(SQUARE, VARIOGRAM).errors["std"][0, 0] ** 2 == pytest.approx(SILL + NUGGET)


@pytest.mark.parametrize(
    ("change", "why"),
    [
        ({"rho": -1}, "strictly between"),
        ({"target_error": 0}, "above 0"),
        ({"install_cost": -5}, "0 or more"),
        ({"levels": "power:sill=1,exponent=1"}, "unbounded"),
    ],
)
def test_an_impossible_request_says_why(change, why):
    with pytest.raises(rg.InputError, match=why):
        rg.trade_off(*VENEZUELA, **change)
