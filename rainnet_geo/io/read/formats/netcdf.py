"""NetCDF files of station series."""

import warnings

import xarray as xr

from rainnet_geo.errors import InputError
from rainnet_geo.io.conventions import RECORD_FORMAT_VERSION, VERSION_ATTRIBUTE
from rainnet_geo.io.read.bytes.sources import Source
from rainnet_geo.io.read.messages import reading_as
from rainnet_geo.io.read.options import Options


def recognises(source: Source) -> bool:
    return source.starts_with(b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def read(source: Source, options: Options) -> xr.Dataset:
    import netCDF4

    with reading_as("NetCDF", source.origin, MemoryError), warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        with netCDF4.Dataset("readings", memory=source.content) as file:
            dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file), decode_timedelta=False)
            check_version(dataset, source.origin)
            if any(sum(n > 1 for n in variable.shape) > 2 for variable in dataset.values()):
                raise grid_error(source.origin)
            dataset.load().set_close(None)
    return dataset


def check_version(dataset: xr.Dataset, origin: str) -> None:
    version = str(dataset.attrs.get(VERSION_ATTRIBUTE, 1))
    if not version.isdecimal() or int(version) > RECORD_FORMAT_VERSION:
        raise InputError(
            f"{origin} has format version {version}, and was written by a newer rainnet-geo: this "
            f"one reads up to version {RECORD_FORMAT_VERSION}. Upgrade rainnet-geo."
        )


def grid_error(origin: str) -> InputError:
    return InputError(
        f"{origin} holds a grid, not gauges' series. Give readings with the dimensions time and "
        "station."
    )
