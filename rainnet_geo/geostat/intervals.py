"""Skewed intervals that never go below zero."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri


def squared_normal_interval(mean: NDArray, std: NDArray, level: float) -> tuple[NDArray, NDArray]:
    """The interval of Y², for the normal Y that gives it this mean and standard deviation.

    Y² has mean μ² + σ² and variance 4μ²σ² + 2σ⁴. Where no μ can match both, it is zero.
    """
    centre_squared = np.sqrt(np.maximum(mean**2 - std**2 / 2, 0))
    variance = np.where(centre_squared > 0, mean - centre_squared, std / 2**0.5)
    reach = float(ndtri((1 + level) / 2)) * np.sqrt(np.maximum(variance, 0))
    centre = np.sqrt(centre_squared)
    lower, upper = np.maximum(centre - reach, 0) ** 2, (centre + reach) ** 2
    return np.minimum(lower, mean), np.maximum(upper, mean)
