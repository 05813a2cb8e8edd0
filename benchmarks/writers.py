"""Writing a year of maps, beside xarray's and rioxarray's own writers and the estimate itself.

python -m benchmarks.writers
"""

import tempfile
import time
from pathlib import Path

import rainnet_geo as rg
from benchmarks.networks import record

REPEATS = 3


def cpu_seconds(work):
    """The best of a few runs, summed over all threads."""
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peer_geotiff(field, path):
    for name, array in field.items():
        array.rio.to_raster(path.with_stem(name), compress="deflate", zlevel=1, interleave="band")


def peer_netcdf(field, path):
    encoding = {name: {"zlib": True, "complevel": 1} for name in field}
    field.to_netcdf(path, engine="netcdf4", encoding=encoding)


def peer_zarr(field, path):
    field.to_zarr(path, mode="w", zarr_format=2)


FORMATS = {
    ".tif": (lambda field, path: field.rainnet.to_geotiff(path), peer_geotiff),
    ".nc": (lambda field, path: field.rainnet.to_netcdf(path), peer_netcdf),
    ".zarr": (lambda field, path: field.rainnet.to_zarr(path), peer_zarr),
}


def measure(write, field, suffix):
    """CPU seconds, and the files' size as a share of the values'."""
    with tempfile.TemporaryDirectory() as folder:
        seconds = cpu_seconds(lambda: write(field, Path(folder, f"map{suffix}")))
        size = sum(path.stat().st_size for path in Path(folder).rglob("*") if path.is_file())
    return seconds, size / field.nbytes


def main():
    rain = record("ceara").sel(time="2010").dropna("gauge", how="all")
    options = {"resolution": 4000, "model": rg.fit(rain)}
    field = rg.interpolate(rain, **options)
    estimating = cpu_seconds(lambda: rg.interpolate(rain, **options))
    print(f"ceara, 2010, at 4 km: {field.nbytes / 1e6:.0f} MB, estimated in {estimating:.2f} s")
    print("| Format | Writing ÷ estimating | Peer ÷ ours | Size | Peer's size |")
    print("|---" * 5 + "|")
    for suffix, writers in FORMATS.items():
        (ours, size), (peer, peer_size) = (measure(write, field, suffix) for write in writers)
        ratios = f"{ours / estimating:.2f} | {peer / ours:.1f}"
        print(f"| {suffix} | {ratios} | {size:.0%} | {peer_size:.0%} |")


if __name__ == "__main__":
    main()
