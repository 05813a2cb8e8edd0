"""What readers and writers agree on: the version of a converted record, and times as text."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

VERSION_ATTRIBUTE = "rainnet_format_version"
# Of a record in NetCDF; it goes up when older releases would misread it. In version 2 the time
# bounds, `timezone` or `day_start` say what the times alone do not.
RECORD_FORMAT_VERSION = 2


def iso_times(times: pd.Index | None) -> NDArray:
    """Each step's label as text: the date alone if all fall at midnight, and "" for one event."""
    if times is None:
        return np.array([""], dtype=object)
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        labels = [time.isoformat() if hasattr(time, "isoformat") else str(time) for time in times]
        return np.where(times.isna(), "", np.array(labels, dtype=object))
    known = times.dropna()
    unit: Any = next((u for u in ("D", "s", "ms") if (known == known.floor(u)).all()), "us")
    return np.where(times.isna(), "", np.datetime_as_string(times.values, unit)).astype(object)
