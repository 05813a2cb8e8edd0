"""`.rainnet` on records and on results. Each method forwards to a function.

This module loads with xarray, so everything else is imported when it is first used.
"""

from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any

import xarray as xr


class _Forward:
    """A method that calls `module.name` with the xarray object first, and has its docstring."""

    def __init__(self, module: str, name: str | None = None) -> None:
        self._module, self._name = module, name

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = self._name or name

    def __get__(self, accessor: Any, owner: type | None = None) -> Callable[..., Any]:
        function = getattr(import_module(f"rainnet_geo.{self._module}"), str(self._name))

        @wraps(function)
        def method(self: Accessor, *arguments: Any, **options: Any) -> Any:
            return function(self._value, *arguments, **options)

        return method if accessor is None else method.__get__(accessor)


@xr.register_dataarray_accessor("rainnet")
@xr.register_dataset_accessor("rainnet")
class Accessor:
    """The functions that take a record or a result first."""

    def __init__(self, value: xr.DataArray | xr.Dataset) -> None:
        self._value = value

    fit = _Forward("estimate.rainfall")
    interpolate = _Forward("estimate.rainfall")
    areal_mean = _Forward("estimate.rainfall")
    ensemble = _Forward("estimate.rainfall")
    areal_weights = _Forward("estimate.weights")
    thiessen_polygons = _Forward("estimate.weights")
    cross_validate = _Forward("estimate.validation")
    check = _Forward("quality.flags")
    drop_flagged = _Forward("quality.flags")
    fill_gaps = _Forward("quality.filling.gaps")
    double_mass = _Forward("quality.double_mass")
    aggregate = _Forward("data.timing.sums")
    gauges = _Forward("data.record")
    gauge_importance = _Forward("design.importance")
    select_gauges = _Forward("design.selection")
    place_gauges = _Forward("design.placement")
    placement_map = _Forward("design.placement")
    long_term_mean = _Forward("long_term.mean")

    isohyets = _Forward("estimate.isohyets")
    plot = _Forward("plots.kinds")
    to_geodataframe = _Forward("io.write.exports")
    to_geotiff = _Forward("io.write.exports")
    to_netcdf = _Forward("io.write.exports")
    to_zarr = _Forward("io.write.exports")
    to_csv = _Forward("io.write.exports")
    to_forcing = _Forward("io.write.exports")
