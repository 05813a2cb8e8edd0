"""What the report keeps of the maps while they stream to their files."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr


class Digest:
    """The `total` of the maps that are not blank, and the whole `field` of the step at `time`."""

    def __init__(self, time: Any) -> None:
        self.time = time
        self.field: xr.Dataset | None = None
        self.total: xr.DataArray | None = None
        self.summed = self.blank = 0

    def tap(self, blocks: Iterable[xr.Dataset]) -> Iterator[xr.Dataset]:
        """The same blocks, each looked at on its way."""
        return map(self._note, blocks)

    def _note(self, block: xr.Dataset) -> xr.Dataset:
        rain = block["rainfall"]
        maps = rain.values.reshape(-1, *rain.shape[-2:])
        drawn = ~np.isnan(np.fmax.reduce(maps, axis=(1, 2)))
        total = maps.sum(axis=0, dtype=float, where=drawn[:, None, None])
        if self.total is None:
            self.total = rain.isel(time=0, drop=True, missing_dims="ignore").copy(data=total)
        else:
            self.total.values += total
        self.summed += int(drawn.sum())
        self.blank += int((~drawn).sum())
        if "time" not in block.dims:
            self.field = block
        elif (found := np.flatnonzero(block.get_index("time") == self.time)).size:
            self.field = block.isel(time=found[0]).copy(deep=True)
        return block
