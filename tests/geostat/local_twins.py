"""Slow and literal versions of the neighbourhood methods, for one target and step at a time."""

from functools import cache

import numpy as np
import pandas as pd

from rainnet_geo.geostat.variogram import Variogram

INDICATOR = Variogram("exponential", 0.85, 30_000, 0.15)
CONDITIONAL = Variogram("exponential", 0.95, 18_000, 0.05)


def showers(steps, gauges, missing=0.15):
    """Readings in tenths of a mm, from nearly dry to wet throughout, and the gauges' places."""
    random = np.random.default_rng(gauges)
    xy = random.uniform(0, 100_000, (gauges, 2))
    factor = np.linalg.cholesky(np.exp(-separation(xy[:, None], xy) / 30_000))
    latent = random.standard_normal((steps, gauges)) @ factor.T
    values = 10 * np.maximum(latent + np.resize([0.0, 2.0, -0.8], steps)[:, None], 0)
    return np.where(random.random(values.shape) < missing, np.nan, values.round(1)), xy


@cache
def network(folder):
    """The first 3,000 steps of a real network, and its gauges in rough metres."""
    rain = pd.read_csv(next(folder.glob("rain.csv*")), index_col=0, nrows=3000)
    gauges = pd.read_csv(folder / "gauges.csv", dtype={"id": str}, index_col="id")
    gauges = gauges.drop_duplicates(["lon", "lat"])
    east = gauges["lon"] * np.cos(np.radians(gauges["lat"].mean()))
    return rain[gauges.index].to_numpy(float), 111_195 * np.column_stack([east, gauges["lat"]])


def assert_agree(found, expected, values):
    """Rainfall and std within 1e-4 of the step's largest reading, and probability within 1e-4."""
    largest = np.fmax.reduce(values, axis=1, initial=0.0, keepdims=True)
    largest[largest == 0] = 1.0
    for ours, theirs, scale in zip(found, expected, (largest, largest, 1.0), strict=False):
        np.testing.assert_allclose(ours / scale, theirs / scale, rtol=0, atol=1e-4)
    assert len(found) == len(expected)


def each_neighbourhood(estimator, values, gauges, targets, neighbors, exclude=None, model=None):
    """`estimator(readings, gauges, target)` everywhere, as an array `(outputs, steps, m)`.

    Neighbours are the nearest by the anisotropy of `model`, or else on the ground.
    """
    results = {}
    for step, readings in enumerate(values):
        for column, target in enumerate(targets):
            distance = separation(gauges, target, model)
            usable = ~np.isnan(readings)
            if exclude is not None:
                usable[exclude[column]] = False
            ranking = np.lexsort((gauges[:, 1], gauges[:, 0], distance.round(6)))
            nearest = ranking[usable[ranking]][:neighbors]
            if len(nearest):
                results[step, column] = estimator(readings[nearest], gauges[nearest], target)
    outputs = np.full((len(next(iter(results.values()))), len(values), len(targets)), np.nan)
    for (step, column), result in results.items():
        outputs[:, step, column] = result
    return outputs


def separation(first, second, model=None):
    """The distance, or with a variogram the equivalent one along its long axis."""
    lag = first - second
    if model is None:
        return np.linalg.norm(lag, axis=-1)
    off_axis = np.arctan2(lag[..., 0], lag[..., 1]) - np.radians(model.angle)
    return np.linalg.norm(lag, axis=-1) * np.hypot(np.cos(off_axis), np.sin(off_axis) / model.ratio)


def inverse_distance(z, u, u0, power=2.0):
    distance = separation(u, u0)
    if distance[0] == 0:
        return (z[0],)
    return (np.average(z, weights=(distance / distance[0]) ** -power),)


def ordinary_kriging(z, u, u0, variogram):
    matrix = np.pad(variogram(separation(u[:, None], u, variogram)), (0, 1), constant_values=1.0)
    matrix[-1, -1] = 0.0
    right = np.append(variogram(separation(u, u0, variogram)), 1.0)
    solution = np.linalg.solve(matrix, right)
    return max(solution[:-1] @ z, 0.0), np.sqrt(max(solution @ right, 0.0))


def rho(correlogram, h):
    """Seo (1998), eq. 34, or the Gaussian model that section 5 allows."""
    exponent = {"exponential": 1, "gaussian": 2}[correlogram.kind]
    return np.where(h == 0, 1.0, correlogram.sill * np.exp(-((h / correlogram.range) ** exponent)))


def moments(z):
    """Section 6, with σ_R = m_R for one wet gauge."""
    z_p = z[z > 0]
    n_p = len(z_p)
    m_R = z_p.sum() / n_p
    if n_p == 1:
        return n_p / len(z), m_R, m_R**2
    return n_p / len(z), m_R, (z_p**2).sum() / (n_p - 1) - z_p.sum() ** 2 / (n_p * (n_p - 1))


def is_uniform(z):
    """Whether the variance is zero, which leaves the paper's systems singular."""
    return not z.any() or (len(z) > 1 and z.min() == z.max())


def single_optimal(z, u, u0, indicator, conditional):
    if is_uniform(z):
        return z[0], 0.0
    m_I, m_R, var_R = moments(z)

    def covariance(h):  # eq. 33
        rho_I, rho_R = rho(indicator, h), rho(conditional, h)
        return (
            var_R * m_I * (1 - m_I) * rho_R * rho_I
            + m_R**2 * m_I * (1 - m_I) * rho_I
            + var_R * m_I**2 * rho_R
        )

    C, C0 = (
        covariance(separation(u[:, None], u, indicator)),
        covariance(separation(u, u0, indicator)),
    )
    weights = C0 @ np.linalg.inv(C)  # eq. 30
    m = m_I * m_R  # eq. 14e
    sigma2 = m_I * (var_R + m_R**2 * (1 - m_I))  # eq. 15c
    return max(m + weights @ (z - m), 0.0), np.sqrt(max(sigma2 - weights @ C0, 0.0))  # eq. 29, 31


def conditional_covariances(z, u, u0, indicator, conditional):
    """Q, Q0 and E[Z_i | z_0 > 0]."""
    m_I, m_R, var_R = moments(z)
    h, h0 = separation(u[:, None], u, indicator), separation(u, u0, indicator)
    r, r0 = rho(indicator, h), rho(indicator, h0)
    given_0 = (1 - m_I) * r0 + m_I  # eq. 19
    Q = np.empty_like(h)
    for i, j in np.ndindex(Q.shape):
        if i == j:
            both_given_0 = given_0[i]
        else:
            omega_i = (r0[i] - r[i, j] * r0[j]) / (1 - r[i, j] ** 2)  # eq. 27
            omega_j = (r0[j] - r[i, j] * r0[i]) / (1 - r[i, j] ** 2)  # eq. 28
            given_both = m_I + (omega_i + omega_j) * (1 - m_I)  # eq. 26
            both_given_0 = given_both * ((1 - m_I) * r[i, j] + m_I)  # eq. 25
        Q[i, j] = both_given_0
    Q = (var_R * rho(conditional, h) + m_R**2) * Q - m_R**2 * np.outer(given_0, given_0)  # eq. 24
    return Q, var_R * rho(conditional, h0) * given_0, m_R * given_0  # eq. 20, 23b


def double_optimal(z, u, u0, indicator, conditional):
    if is_uniform(z):
        return z[0], 0.0, float(z[0] > 0)
    m_I, m_R, var_R = moments(z)
    # σ_I² of eq. 9 cancels in eq. 6.
    P, P0 = (
        rho(indicator, separation(u[:, None], u, indicator)),
        rho(indicator, separation(u, u0, indicator)),
    )
    chance = np.clip(m_I + P0 @ np.linalg.inv(P) @ ((z > 0) - m_I), 0, 1)  # eq. 5, 6
    Q, Q0, expected = conditional_covariances(z, u, u0, indicator, conditional)
    weights = Q0 @ np.linalg.inv(Q)  # eq. 12
    amount = max(m_R + weights @ (z - expected), 0.0)  # eq. 11
    spread = max(var_R - weights @ Q0, 0.0)  # eq. 13
    variance = spread * chance + amount**2 * chance * (1 - chance)  # eq. 2c
    return amount * chance, np.sqrt(variance), chance  # eq. 1d
