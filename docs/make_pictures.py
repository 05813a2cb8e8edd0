"""Follow the recipes on the samples, and draw what they give in pictures/, with the README's.

python -m docs.make_pictures [NAME ...]
"""

import io
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import geopandas as gpd
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import rainnet_geo as rg
from docs.examples import ROOT, follow, sample_of
from rainnet_geo.cli.main import main
from rainnet_geo.plots.style import chart

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#999999"
OUTLINES = "catchments.geojson"
STORM = slice("2021-06-10T01:00", "2021-06-13T00:00")


def overview(figure: Figure) -> None:
    rain, catchments, dem = rg.sample()
    given = {"catchments": catchments, "model": rg.fit(rain, dem=dem), "dem": dem}
    may = rain.sel(time="1995-05-01").dropna("gauge")
    field = rg.interpolate(may, resolution=4000, **given)
    ranked = rg.gauge_importance(rain, **given)
    figure.set_size_inches(14, 4.8)
    axes = figure.subplot_mosaic("abd;acd")
    rg.plot(field, gauges=may, catchments=catchments, ax=axes["a"])
    axes["a"].title.set_text("Rainfall in May 1995")
    rg.plot(rg.areal_mean(rain[-60:], **given), catchment="Poudre", ax=axes["b"])
    axes["b"].title.set_text("Mean rainfall on the Poudre basin")
    rg.plot(ranked, ax=axes["c"])
    worth = rg.placement_map(rain, like=field, **given)
    rg.plot(worth, gauges=ranked, catchments=catchments, ax=axes["d"])


def storm_total(figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    rg.plot(raster("storm/total.tif"), catchments=OUTLINES, ax=left)
    left.title.set_text("The synthetic storm's total")
    gpd.read_file("storm/isohyets.gpkg").plot(ax=left, color="white", linewidth=0.6)
    totals = pd.read_csv("storm/total.csv")
    intervals(right, totals["catchment"], totals)
    chart(right, "Catchments, with 90% intervals", "Total (mm)", "", grid="x")


def loggers(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    steps = pd.read_csv("filled.csv", index_col="time", parse_dates=True)
    gauge = steps[steps["filled"] == 1].groupby("gauge")["rainfall"].sum().idxmax()
    own = steps[steps["gauge"] == gauge].loc[STORM]
    for filled, colour, label in ((0, BLUE, "read"), (1, ORANGE, "filled")):
        part = own[own["filled"] == filled]
        left.bar(part.index, part["rainfall"], 1 / 24, color=colour, label=label)
    left.legend(frameon=False)
    columns = ["station", "year", "month", "day", "hour", "minute", "rainfall"]
    swmm = pd.read_csv("swmm/rain.dat", sep=" ", names=columns)
    swmm = swmm[swmm["station"] == "Alder_synthetic"]
    swmm = swmm.set_index(pd.to_datetime(swmm[columns[1:-1]])).loc[STORM]
    right.bar(swmm.index, swmm["rainfall"], 1 / 24, color=BLUE, align="edge")
    for ax, title in ((left, f"{gauge} in filled.csv"), (right, "Alder_synthetic in rain.dat")):
        chart(ax, title, "", "Rainfall (mm in an hour)")
        days = pd.date_range(STORM.start[:10], STORM.stop)
        ax.set_xticks(days, days.strftime("%d June"))


def mountains(figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    rg.plot(raster("year.tif"), catchments="catchments.shp", ax=left)
    left.title.set_text("Rainfall in 1997")
    bands = pd.read_csv("bands.csv").query("catchment == 'Poudre'")
    intervals(right, bands["elevation"], bands)
    chart(right, "Poudre, with 90% intervals", "Rainfall (mm)", "Elevation (m)", grid="x")


def radar(figure: Figure) -> None:
    alone, truth = (rg.read_grid(f).sel(time=STORM).sum("time") for f in ("radar.nc", "truth.nc"))
    maps = {"Radar alone": alone, "Merged": raster("merged.tif"), "Synthetic truth": truth}
    figure.set_figheight(2.7)
    for ax, (title, total) in zip(figure.subplots(1, 3), maps.items(), strict=True):
        rg.plot(total, vmax=float(truth.max()), ax=ax)
        ax.title.set_text(title)


def closing_gauges(figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    closed = gpd.read_file("close.gpkg", layer="gauges").to_crs(4326)
    gpd.read_file(OUTLINES).to_crs(4326).boundary.plot(ax=left, color=GREY, linewidth=0.8)
    kept = pd.read_csv("gauges.csv").query("id not in @closed.id")
    left.scatter(kept["lon"], kept["lat"], 16, BLUE)
    for rank, place in zip(closed["rank"], closed.geometry, strict=True):
        left.text(place.x, place.y, rank, color=ORANGE, ha="center", va="center")
    left.update_datalim(closed.get_coordinates())
    left.autoscale_view()
    chart(left, "Gauges to close, by rank, and those kept", "Longitude", "Latitude")
    left.grid(visible=False)
    right.plot(closed["rank"], 100 * closed["relative_error"], ".-", color=BLUE)
    right.set_xticks(range(0, len(closed) + 1, 5))
    chart(right, "The error of the means", "Gauges closed", "% of today's")


def ensemble(figure: Figure) -> None:
    *maps, right = figure.subplots(1, 3)
    figure.set_figheight(2.9)
    members = xr.load_dataset("members.nc", decode_coords="all")["rainfall"]
    wettest = members.isel(time=members.mean(["member", "y", "x"]).argmax("time"))
    for member, ax in enumerate(maps):
        rg.plot(wettest[member].drop_vars("member"), vmax=float(wettest[:2].max()), ax=ax)
        ax.title.set_text(f"Member {member}")
    for path in sorted(Path("members").glob("*/rain.dat")):
        rain = pd.read_csv(path, sep=" ", header=None, index_col=0).loc["Alder_synthetic"]
        hours = rain[6].set_axis(24 * (rain[3] - 10) + rain[4]).reindex(range(72), fill_value=0)
        right.plot(hours, color=BLUE, linewidth=0.5, alpha=0.5)
    chart(right, "Alder (synthetic)", "Hours from 10 June", "Rainfall (mm)")


def raster(path: str) -> xr.DataArray:
    return rg.read_grid(path, times="none")


def intervals(ax: Axes, places: pd.Series, table: pd.DataFrame) -> None:
    ax.hlines(places, table["lower"], table["upper"], color=BLUE)
    ax.plot(table["rainfall"], places, "o", color=BLUE, markersize=4)
    ax.set_xlim(left=0)


PICTURES = {
    "overview": overview,
    "storm-total": storm_total,
    "loggers": loggers,
    "mountains": mountains,
    "radar": radar,
    "closing-gauges": closing_gauges,
    "ensemble": ensemble,
}


def draw(name: str, folder: Path) -> None:
    """From the results in `folder`. A palette makes the file a third of the size."""
    figure, drawn = Figure((10, 3.6), layout="constrained"), io.BytesIO()
    with chdir(folder):
        PICTURES[name](figure)
    figure.savefig(drawn, format="png", dpi=100)
    picture = Image.open(drawn).convert("RGB").quantize()
    picture.save(ROOT / "docs" / "pictures" / f"{name}.png")


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        page = ROOT / "docs" / "recipes" / f"{name}.md"
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            if name != "overview":
                shutil.copytree(sample_of(page), folder, dirs_exist_ok=True)
                follow(page, folder, lambda *words: main(list(words), standalone_mode=False))
            draw(name, folder)
