"""A record in one line, so that a test can state the whole of what it expects."""

import numpy as np


def spelled(rain):
    """As in "A 1990-01-13=1.5 1990-01-14=0; B ...", without the missing readings."""
    times = [""] if "time" not in rain.dims else np.datetime_as_string(rain["time"].values, "m")
    return "; ".join(
        " ".join(
            [gauge]
            + [
                f"{time.removesuffix('T00:00')}={value:g}"
                for time, value in zip(times, series, strict=True)
                if not np.isnan(value)
            ]
        )
        for gauge, series in zip(rain["gauge"].values, np.atleast_2d(rain.values).T, strict=True)
    )
