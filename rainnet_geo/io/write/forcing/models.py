"""Which module writes for which model, and what all of them share.

A model's module has its `TITLE`, the `USUAL_NAME` of its main file, a sentence on `MISSING` steps,
and these functions:

    main_file(path)               the file that a path means; refuses one that would not do
    check(steps)                  refuses steps that the model cannot take
    names(catchments)             the names of their stations
    files(stations, path)         the names of the files, the main one first
    write(rain, steps, drafts)    from `(time, catchment)`, with the coordinate `station`
"""

from pathlib import Path
from types import ModuleType

import numpy as np
import xarray as xr

from rainnet_geo.data.results import listed_bands
from rainnet_geo.errors import InputError, OutputError, listing, warn
from rainnet_geo.io.write.atomic import PathLike, check_output, whole
from rainnet_geo.io.write.axis import with_time_dimension
from rainnet_geo.io.write.forcing import dss, swat, swmm
from rainnet_geo.io.write.forcing.steps import RegularSteps
from rainnet_geo.io.write.formats import FORMATS

MODELS = {"swmm": swmm, "swat": swat, "dss": dss}
_BY_ENDING = {Path(model.USUAL_NAME).suffix: name for name, model in MODELS.items()}
_WHOLE = 1 - 1e-9  # a total that is this complete lacks no step


def forcing_format(path: PathLike, format: str | None) -> str | None:
    """The format given, or else the one that the path's ending names, if any."""
    return _BY_ENDING.get(Path(path).suffix.lower()) if format is None else format


def check_forcing_path(path: PathLike, format: str) -> None:
    """Refuse a path that would not do, before long work."""
    check_output(_main_file(_model(path, format), Path(path)))


def check_forcing_steps(rain: xr.DataArray, format: str) -> None:
    """Refuse a record whose steps the model could not take, before long work."""
    MODELS[format].check(RegularSteps.of(rain))


def write_forcing(means: xr.Dataset, path: PathLike, format: str | None) -> list[Path]:
    """Each `member`, if there are any, gets a folder beside the path, with the same names in it."""
    model = _model(path, format)
    rain = _checked_rain(means)
    steps = RegularSteps.of(rain)
    model.check(steps)
    main = _main_file(model, Path(path))
    sets = {main: rain}
    if "member" in rain.dims:
        folders = _member_folders(rain["member"].values)
        sets = {
            _main_file(model, main.parent / folder / main.name): rain.isel(member=index)
            for index, folder in enumerate(folders)
        }
    _warn_of_gaps(rain, steps, model)
    stations = model.names(rain["catchment"].values)
    files = model.files(stations, main)
    paths = [each.with_name(name) for each in sets for name in files]
    with whole(*paths, drafted_in=main.parent) as drafts:
        for index, member in enumerate(sets.values()):
            own = drafts[index * len(files) : (index + 1) * len(files)]
            model.write(member.assign_coords(station=("catchment", stations)), steps, own)
    return paths


def _model(path: PathLike, format: str | None) -> ModuleType:
    name = forcing_format(path, format)
    if not isinstance(name, str) or name.lower() not in MODELS:
        fault = (
            f"{path} does not tell the model" if name is None else f"There is no format {name!r}"
        )
        raise InputError(f"{fault}. Give one of {listing(MODELS)} (format=, --format).")
    return MODELS[name.lower()]


def _main_file(model: ModuleType, path: Path) -> Path:
    """A folder, or a name without an ending, gets the usual name inside it."""
    path = path.expanduser()
    if path.is_dir() or not path.suffix:
        path /= model.USUAL_NAME
    ending = path.suffix.lower()
    if ending in FORMATS or MODELS.get(_BY_ENDING.get(ending, ""), model) is not model:
        raise OutputError(
            f"{path} has the ending of another format than {model.TITLE}'s. Give a folder, or a "
            f"name such as {model.USUAL_NAME}."
        )
    return model.main_file(path)


def _checked_rain(means: xr.Dataset) -> xr.DataArray:
    """`(time, catchment)`, after `member` if there is one."""
    means = means.set_coords([name for name in means if name in ("spatial_ref", "completeness")])
    if "catchment" in means.coords:
        means = listed_bands(means, named=True)
    name = "rainfall" if len(means) != 1 else next(iter(means))
    dims = set(means[name].dims) if name in means else {"none"}
    if "catchment" not in means.coords or not dims <= {"member", "time", "catchment"}:
        raise InputError(
            "A model's files are made from the `rainfall` of catchments, with the dimensions "
            f"(time, catchment), but this has {tuple(means.dims)}. Give a result of areal_mean."
        )
    rain = with_time_dimension(means[name])
    if "catchment" not in rain.dims:
        along = [name for name in ("outline", "elevation") if name in rain.coords]
        rain = rain.expand_dims("catchment")
        rain = rain.assign_coords({name: rain[name].expand_dims("catchment") for name in along})
    rain = rain.transpose(..., "catchment").compute().astype(float)
    if not rain.size or ((rain < 0) | np.isinf(rain)).any():
        raise InputError("The rainfall is empty, negative or infinite. Give mm of 0 or more.")
    return rain


def _member_folders(members: np.ndarray) -> list[str]:
    if members.dtype.kind not in "iu" or len(set(members)) < len(members):
        raise InputError("Members name their folders, so give each a whole number of its own.")
    return [f"member_{number:03}" for number in members]


def _warn_of_gaps(rain: xr.DataArray, steps: RegularSteps, model: ModuleType) -> None:
    """Also of a clock that is not that of our other outputs. A series with no value is refused."""
    known = rain.notnull().values.reshape(-1, len(steps.rows), rain.sizes["catchment"])
    if (empty := ~known.any(axis=1).all(axis=0)).any():
        raise InputError(
            f"These catchments have no rainfall in any step: "
            f"{listing(rain['catchment'].values[empty])}. Choose a period with readings."
        )
    lacking = np.ones(len(steps), dtype=bool)
    lacking[steps.rows] = ~known.all(axis=(0, 2))
    if lacking.any():
        warn(
            f"The rainfall is unknown in {lacking.sum():,} of {len(steps):,} steps, the first from "
            f"{steps.edges[lacking.argmax()]}. {model.MISSING}"
        )
    if "completeness" in rain.coords and (short := int((rain["completeness"] < _WHOLE).sum())):
        warn(f"Readings are lacking in {short:,} of the totals. {model.TITLE} takes them as whole.")
    if steps.clock.startswith(("UTC+", "UTC-")):
        warn(
            f"{model.TITLE} knows no time zones, so its times are in local standard time, "
            f"{steps.clock}, all year. Put the model's other series on that clock too."
        )
