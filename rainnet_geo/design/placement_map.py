"""A map of what one more gauge would be worth."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from rainnet_geo.data.crs import transform
from rainnet_geo.data.grid import Grid, default_grid
from rainnet_geo.data.options import Progress
from rainnet_geo.data.results import field_dataset
from rainnet_geo.design.search.subsets import gains
from rainnet_geo.design.study import Study
from rainnet_geo.errors import InputError
from rainnet_geo.geostat.parallel import in_parallel
from rainnet_geo.io.read.rasters import read_template


def placement_map(
    gauges: Any,
    catchments: Any,
    *,
    resolution: float | None = None,
    bounds: Sequence[float] | None = None,
    like: Any = None,
    model: Any = None,
    variogram: Any = None,
    dem: Any = None,
    weight_by: str = "area",
    active_since: Any = None,
    crs: Any = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> xr.DataArray:
    """The share of the catchments' error variance that a new gauge in each cell would remove.

    Shares run from 0 to 1. The grid covers the catchments, unless `bounds` or a raster `like`
    sets it as in `interpolate`. The other options are those of `gauge_importance`.
    """
    if like is not None and (resolution is not None or bounds is not None):
        raise InputError(
            "A template (like=) sets the whole grid. Leave out the resolution and the bounds."
        )
    study = Study.of(
        gauges,
        catchments,
        model=model,
        variogram=variogram,
        dem=dem,
        weight_by=weight_by,
        active_since=active_since,
        crs=crs,
        threads=threads,
        progress=progress,
    )
    if like is None:
        grid = default_grid(study.network, study.catchments, resolution=resolution, bounds=bounds)
    else:
        grid = read_template(like, gauges_crs=study.network.gauges.crs)
    return share_map(study, grid)


def share_map(study: Study, grid: Grid) -> xr.DataArray:
    """The raster of `placement_map` on this grid."""
    errors = study.site_errors
    in_full = errors.is_cheap(len(grid))
    xy = transform(grid.xy, grid.crs, study.network.crs)
    mapped = np.isfinite(xy).all(axis=1)
    sites = study.terrain.sites_at(xy[mapped])

    def removed(chunk: slice) -> NDArray:
        return gains(*errors.at(sites[chunk], in_full=in_full)[:2])

    advance = study.advance("Mapping sites")
    shares = np.full(len(grid), np.nan, dtype=np.float32)
    found = in_parallel(removed, errors.chunks(len(sites)), study.threads, advance)
    shares[mapped] = np.minimum(np.concatenate(found) / (study.variance or np.inf), 1.0)
    raster = field_dataset({"placement": shares.reshape(1, *grid.shape)}, None, grid, {})
    raster["placement"].attrs |= {
        "long_name": "share of the catchments' error variance that a new gauge would remove",
        "units": "1",
    }
    return raster["placement"]
