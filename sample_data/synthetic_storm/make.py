"""Make the synthetic storm sample: `python make.py` rewrites this folder. None of it was measured.

The true rain is a random field that the wind carries along while it changes, cut off below a
level that each weather system sets. Gauges and a radar observe it, each with its usual faults.
Every number here is our choice, made so that the result looks like summer rain.
"""

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import rioxarray  # noqa: F401  (it adds .rio)
import shapely
import xarray as xr
from numpy.typing import NDArray
from scipy import fft, ndimage

SEED = 3
CRS, CORNER = "EPSG:32627", np.array([460_000, 5_000_000])  # open sea, so that it is no real place
COLUMNS, ROWS = 80, 60  # cells of 1 km; all distances below are in km
HOURS = pd.date_range("2021-06-01 01:00", periods=14 * 24, freq="h", name="time")  # their ends
PARTS = 15  # of an hour, so short that a moving shower leaves a smooth track
X, Y = np.meshgrid(np.arange(COLUMNS) + 0.5, np.arange(ROWS)[::-1] + 0.5)
TIP = 0.2  # mm


class System(NamedTuple):
    """A band of rain that passes the middle of the map at the hour `middle`."""

    middle: float
    hours: float
    wind: tuple[float, float]  # km/h to the east and north, at which its showers move
    drift: tuple[float, float]  # km/h, at which the band moves across itself
    width: float  # km
    cover: float  # standard deviations by which the field is raised in the band
    rate: float  # mm/h
    offset: float = 0.0  # km ahead of the middle of the map


SYSTEMS = (
    System(38, 12, (14, 5), (2, 0), 90, -0.3, 3.0),  # afternoon showers
    System(84, 14, (26, 14), (9, -3), 28, 1.3, 1.6),  # a front
    System(135, 12, (8, -12), (0, -2), 70, -0.2, 3.5),
    System(180, 16, (20, 4), (6, 3), 40, 1.0, 1.0),
    # The storm: showers follow each other along a band that hardly moves, and miss the south-east.
    System(252, 34, (17, 11), (0.33, -0.5), 17, 0.9, 3.2, offset=-9),
    System(312, 12, (15, -6), (3, -1), 80, -0.2, 2.5),
)


def true_rain(random: np.random.Generator) -> NDArray:
    """mm in each hour and cell."""
    shape = (128, 192)  # the field repeats itself, but not within the map
    north, east = -fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    waves = np.hypot(north, east)  # per km
    sizes = (1 + (waves * 34) ** 2) ** -0.9
    sizes /= fft.irfft2(sizes**2, shape)[0, 0] ** 0.5
    lifetimes = 0.25 * np.maximum(waves, 0.01) ** -0.6  # hours: small showers die young
    kept = np.exp(-1 / PARTS / lifetimes)
    rain = np.zeros((len(HOURS), ROWS, COLUMNS))
    for system in SYSTEMS:
        field = fft.rfft2(random.standard_normal(shape))
        moved = np.exp(-2j * np.pi * (east * system.wind[0] + north * system.wind[1]) / PARTS)
        speed = np.hypot(*system.drift)
        across = ((X - COLUMNS / 2) * system.drift[0] + (Y - ROWS / 2) * system.drift[1]) / speed
        for time in (np.arange(system.hours * PARTS) + 0.5) / PARTS - system.hours / 2:
            fresh = fft.rfft2(random.standard_normal(shape))
            field = kept * moved * field + np.sqrt(1 - kept**2) * fresh
            outside = ((across - system.offset - speed * time) / system.width) ** 2
            level = system.cover - outside - 3 * (2 * time / system.hours) ** 4
            excess = np.maximum(fft.irfft2(sizes * field, shape)[:ROWS, :COLUMNS] + level, 0)
            rain[int(system.middle + time)] += system.rate * excess**1.7 / PARTS
    return rain.round(1)


def gauge_places(random: np.random.Generator) -> NDArray:
    """Forty, at least 5 km apart."""
    places: list[NDArray] = []
    while len(places) < 40:
        place = random.uniform(1, (COLUMNS - 1, ROWS - 1))
        if all(np.hypot(*(place - other)) > 5 for other in places):
            places.append(place)
    return np.array(sorted(places, key=lambda place: place[0]))


def readings(random: np.random.Generator, rain: NDArray, places: NDArray) -> NDArray:
    """Tipping buckets, each of which catches a little more or less than its cell has."""
    caught = rain[:, ROWS - 1 - places[:, 1].astype(int), places[:, 0].astype(int)]
    caught = caught * random.normal(1, 0.03, len(places)) * random.normal(1, 0.1, caught.shape)
    read = TIP * np.diff(caught.cumsum(axis=0) // TIP, axis=0, prepend=0)
    for gauge in random.choice(len(places), 5, replace=False):  # loggers that fail for a while
        first = random.integers(len(HOURS))
        read[first : first + random.integers(12, 72), gauge] = np.nan
    read[:, np.hypot(*(places - (10, ROWS - 10)).T).argmin()][240:] = 0  # a blocked funnel
    read[278, 30] = 48.0  # a bucket that was tested on a dry day
    return read.round(1)


def radar_rain(random: np.random.Generator, rain: NDArray) -> NDArray:
    """As a radar in the south-west corner sees it, before any adjustment."""
    reach, bearing = np.hypot(X - 6, Y - 4), np.degrees(np.arctan2(X - 6, Y - 4))
    seen = ndimage.gaussian_filter(np.roll(rain, (1, -1), (1, 2)), (0, 0.7, 0.7))  # wind drift
    noise = ndimage.gaussian_filter(random.standard_normal(rain.shape), (1, 5, 5), mode="wrap")
    seen *= 0.75 * np.exp(0.3 * noise / noise.std())  # the drops' sizes vary
    seen *= 1 - 0.4 * (reach / 90) ** 2  # the beam rises above the rain
    seen *= 1 - 0.55 * np.exp(-(((bearing - 33) / 2.5) ** 2))  # a mast blocks it
    clutter = (reach < 9) & (random.random(X.shape) < 0.04)
    seen[:, clutter] += random.exponential(0.5, (len(HOURS), clutter.sum()))
    seen[86] = np.nan  # it was down
    return seen.round(1)


def catchments(random: np.random.Generator) -> gpd.GeoDataFrame:
    """Four neighbours with winding divides."""
    middles = {"Alder": (24, 38), "Birch": (48, 44), "Cedar": (37, 21), "Dogwood": (62, 17)}
    outline = shapely.MultiPoint(list(middles.values())).convex_hull.buffer(10)
    cells = shapely.voronoi_polygons(shapely.MultiPoint(list(middles.values())), extend_to=outline)
    bends = ndimage.gaussian_filter(random.standard_normal((2, COLUMNS, ROWS)), (0, 3, 3))

    def bent(xy: NDArray) -> NDArray:
        moves = [ndimage.map_coordinates(bend / bend.std(), xy.T, order=1) for bend in bends]
        return CORNER + 1000 * (xy + 1.1 * np.transpose(moves))

    shapes = [
        shapely.transform((cell & outline).segmentize(1), bent)
        for middle in middles.values()
        for cell in cells.geoms
        if cell.contains(shapely.Point(middle))
    ]
    names = [f"{name} (synthetic)" for name in middles]
    return gpd.GeoDataFrame({"name": names}, geometry=shapes, crs=CRS)


def true_means(rain: NDArray, areas: gpd.GeoDataFrame) -> pd.DataFrame:
    """Each cell counts by its area inside the catchment."""
    x, y = CORNER[0] + 1000 * X.ravel(), CORNER[1] + 1000 * Y.ravel()
    cells = shapely.box(x - 500, y - 500, x + 500, y + 500)
    shares = shapely.area(shapely.intersection(cells[:, None], areas.geometry.to_numpy()))
    means = rain.reshape(len(rain), -1) @ (shares / shares.sum(axis=0))
    return pd.DataFrame(means.round(3), HOURS, areas["name"])


def write_grid(rain: NDArray, title: str, path: Path) -> None:
    coords = {"time": HOURS, "y": CORNER[1] + 1000 * Y[:, 0], "x": CORNER[0] + 1000 * X[0]}
    attrs = {"units": "mm", "long_name": title, "cell_methods": "time: sum"}
    grid = xr.DataArray(rain, coords, name="rainfall", attrs=attrs).rio.write_crs(CRS)
    stored = grid.rio.write_coordinate_system().to_dataset().assign_attrs(title=title)
    stored["time_bounds"] = ("time", "ends"), np.c_[HOURS - pd.Timedelta(hours=1), HOURS]
    stored["time"].attrs["bounds"] = "time_bounds"
    stored["time"].encoding["units"] = "hours since 2021-06-01"
    stored["rainfall"].encoding |= {"dtype": "int16", "scale_factor": 0.1, "_FillValue": -1}
    stored["rainfall"].encoding |= {"zlib": True, "complevel": 9, "chunksizes": (24, ROWS, COLUMNS)}
    stored.to_netcdf(path)


def write_sample(folder: Path) -> None:
    weather, network, buckets, beam, land = np.random.default_rng(SEED).spawn(5)
    rain, places = true_rain(weather), gauge_places(network)
    ids = [f"SYN{number:02}" for number in range(1, len(places) + 1)]
    points = gpd.GeoSeries.from_xy(*(CORNER + 1000 * places).T, crs=CRS).to_crs(4326)
    gauges = pd.DataFrame({"id": ids, "lon": points.x, "lat": points.y})
    gauges.to_csv(folder / "gauges.csv", index=False, float_format="%.5f")
    table = pd.DataFrame(readings(buckets, rain, places), HOURS.rename("end time"), ids)
    written = {"float_format": "%g", "date_format": "%Y-%m-%d %H:%M"}
    table.to_csv(folder / "rain.csv", **written)
    areas = catchments(land)
    true_means(rain, areas).to_csv(folder / "truth.csv", **written)
    areas.to_crs(4326).to_file(folder / "catchments.geojson", COORDINATE_PRECISION=5)
    write_grid(radar_rain(beam, rain), "Synthetic radar rainfall", folder / "radar.nc")
    write_grid(rain, "Synthetic true rainfall", folder / "truth.nc")


if __name__ == "__main__":
    write_sample(Path(__file__).parent)
