"""Catchment means as the rain files of SWMM, SWAT+ and HEC-DSS."""

import os
import platform
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from swmm.toolkit import output, shared_enum, solver

import rainnet_geo as rg
from rainnet_geo.data.catchments import Catchments
from rainnet_geo.data.crs import WGS84
from rainnet_geo.data.intervals import Clock, Intervals
from rainnet_geo.data.results import means_dataset
from rainnet_geo.io.write.forcing import swat

pytestmark = pytest.mark.filterwarnings("error::rainnet_geo.RainnetWarning")
NAMES = ("Upper Aire", "Calder")


def means(start, step, count=6, names=NAMES, clock=None):
    """Rain in steps from `start`, with the times that a record would have. Step 1 is dry."""
    edges = pd.date_range(start, periods=count + 1, freq=step)
    edges = edges.tz_convert(None) if edges.tz else edges
    steps = Intervals(edges[:-1], edges[1:], clock or Clock())
    axis = xr.Dataset(coords={"time": steps.start if steps.are_days_or_longer else steps.end})
    rain = np.random.default_rng(1).gamma(2, 2, (count, len(names))).round(3)
    rain[1:2] = 0
    boxes = shapely.box(np.arange(len(names)) - 2.0, 53, np.arange(len(names)) - 1.0, 54)
    catchments = Catchments(np.array(names, dtype=object), boxes, WGS84, pd.DataFrame())
    return means_dataset({"rainfall": rain, "std": rain / 4}, steps.put_on(axis), catchments, {})


def swmm_rain(section, start, step, count, units="CMS"):
    """Run the engine, with a roof under each gauge: its intensity at mid-step, and its totals."""
    text, half = section.read_text(), pd.Timedelta(step) / 2
    gauges = [line.split()[0] for line in text.splitlines()[1:] if not line.startswith(";")]
    first, last = pd.Timestamp(start) - 2 * half, pd.Timestamp(start) + 2 * half * (count + 1)
    report = f"0:00:{half.total_seconds():.0f}"
    lines = ["[OPTIONS]", f"FLOW_UNITS {units}", f"REPORT_STEP {report}", f"DRY_STEP {report}"]
    lines += [f"WET_STEP {report}", "IGNORE_ROUTING YES"]
    for name, time in (("START", first), ("END", last)):
        lines += [f"{name}_DATE {time:%m/%d/%Y}", f"{name}_TIME {time:%H:%M}"]
    lines += [text, "[OUTFALLS]", "sea 0 FREE", "[REPORT]", "SUBCATCHMENTS ALL", "[SUBCATCHMENTS]"]
    lines += [f"roof{n} {gauge} sea 1 100 100 1 0" for n, gauge in enumerate(gauges)]
    lines += ["[SUBAREAS]", *(f"roof{n} 0.01 0.1 0 0 100 OUTLET" for n in range(len(gauges)))]
    model, summary, results = (section.with_name(f"model.{end}") for end in ("inp", "rpt", "out"))
    model.write_text("\n".join(lines) + "\n")
    solver.swmm_run(str(model), str(summary), str(results))
    output.open(handle := output.init(), str(results))
    rain = shared_enum.SubcatchAttribute.RAINFALL
    rates = [
        output.get_subcatch_series(handle, n, rain, 0, 2 * count + 2) for n in range(len(gauges))
    ]
    output.close(handle)
    rows = summary.read_text().partition("Subcatchment Runoff Summary")[2].splitlines()
    totals = [float(row.split()[1]) for row in rows if row.startswith("  roof")]
    return np.array(rates).T[::2] * (2 * half / pd.Timedelta(hours=1)), np.array(totals)


@pytest.mark.parametrize(
    ("start", "step", "units", "mm"),
    [
        ("2023-12-31 23:45", "5min", "CMS", 1),
        ("2024-02-28 21:00", "1h", "CFS", 25.4),
        ("2024-02-27 09:00", "24h", "CMS", 1),
        ("2024-02-27", "168h", "CMS", 1),
    ],
)
def test_swmm_reports_our_rain_at_our_times(tmp_path, start, step, units, mm):
    given = means(start, step)
    _, section = given.rainnet.to_forcing(tmp_path / "our rain.dat", format="swmm")
    depths, totals = swmm_rain(section, start, step, 6, units)
    # The run begins a step before the rain, and ends a step after it.
    assert depths * mm == pytest.approx(np.pad(given["rainfall"], ((1, 1), (0, 0))), abs=1e-4)
    assert totals == pytest.approx(given["rainfall"].sum("time").values / mm, abs=0.006)


def test_swmm_keeps_awkward_names_and_a_dry_catchment_apart(tmp_path):
    names = ["Rhône; amont", "aire", "Aire", "Aire_2", "[7]", "雨", "x" * 90, "x" * 91]
    given = means("2024-06-01", "1h", names=names)
    given["rainfall"][:, 1] = 0
    with pytest.warns(rg.RainnetWarning, match="'Rhône; amont' is Rhone_amont, 'Aire' is Aire_3"):
        _, section = given.rainnet.to_forcing(tmp_path / "rain.dat")
    totals = swmm_rain(section, "2024-06-01", "1h", 6)[1]
    assert totals == pytest.approx(given["rainfall"].sum("time").values, abs=0.006)


def test_swmm_takes_a_gap_as_dry_and_the_user_is_told(tmp_path):
    given = means("2024-06-01", "1h")
    given["rainfall"][0] = np.nan
    with pytest.warns(rg.RainnetWarning, match="2 of 6 steps.*takes them as dry"):
        _, section = given.isel(time=[5, 4, 2, 1, 0]).rainnet.to_forcing(tmp_path, format="swmm")
    expected = given["rainfall"].values * np.array([[0], [1], [1], [0], [1], [1]])
    assert swmm_rain(section, "2024-06-01", "1h", 6)[0][1:-1] == pytest.approx(
        np.nan_to_num(expected), abs=1e-4
    )


def test_hours_keep_to_standard_time_when_the_clocks_go_back(tmp_path):
    given = means("2023-10-28 22:00", "1h", clock=Clock("Europe/Rome"))
    with pytest.warns(rg.RainnetWarning, match=r"UTC\+01:00"):
        _, section = given.rainnet.to_forcing(tmp_path / "rain.dat")
    depths = swmm_rain(section, "2023-10-28 23:00", "1h", 6)[0]
    assert depths[1:-1] == pytest.approx(given["rainfall"].values, abs=1e-4)


def pcp(path):
    """The numbers of the third line, and of those below it."""
    return np.loadtxt(path, skiprows=2, max_rows=1).tolist(), np.loadtxt(path, skiprows=3)


def test_swat_gets_every_day_and_a_sorted_list(tmp_path):
    given = means("2020-12-29", "1D").assign_coords(elevation=("catchment", [412.0, 250.0]))
    with pytest.warns(rg.RainnetWarning, match="1 of 6 steps.*weather generator"):
        listed, aire, _ = given.drop_isel(time=3).rainnet.to_forcing(tmp_path, format="swat")
    assert listed.name == "pcp.cli"
    assert listed.read_text().splitlines()[2:] == ["Calder.pcp", "Upper_Aire.pcp"]
    head, rows = pcp(aire)
    assert head == [2, 0, 53.5, -1.5, 412]
    assert rows[:, :2].tolist() == [[2020, day] for day in (364, 365, 366)] + [
        [2021, day] for day in (1, 2, 3)
    ]
    assert (
        rows[:, 2].tolist() == given["rainfall"][:, 0].where(np.arange(6) != 3, -99).data.tolist()
    )


def test_the_hour_that_ends_at_midnight_is_the_last_of_swats_day(tmp_path):
    given = means("2024-02-29 22:00", "1h")
    with pytest.warns(rg.RainnetWarning, match="takes whole days"):
        _, aire, _ = given.rainnet.to_forcing(tmp_path / "pcp.cli")
    head, rows = pcp(aire)
    assert (head[:2], len(rows), (rows[:, 5] == -99).sum()) == ([1, 60], 48, 42)
    assert rows[22:25, :5].tolist() == [
        [2024, 60, 2, 29, 23],
        [2024, 60, 2, 29, 24],
        [2024, 61, 3, 1, 1],
    ]
    again = rg.read_rainfall(aire).dropna("time")
    assert again.get_index("time").equals(given.get_index("time"))
    assert again.values[:, 0] == pytest.approx(given["rainfall"].values[:, 0])


@pytest.mark.parametrize("zone", ["Australia/Sydney", "America/Denver"])
def test_local_days_keep_their_dates_through_summer_time(tmp_path, zone):
    given = means(pd.Timestamp("2023-03-01", tz=zone), "1D", 40, clock=Clock(zone))
    assert pcp(given.rainnet.to_forcing(tmp_path, format="swat")[1])[1][:, 1].tolist() == [
        *range(60, 100)
    ]


@pytest.mark.parametrize(("start", "day"), [("2023-01-05 09:00", 5), ("2023-01-05 18:00", 6)])
def test_a_day_has_the_date_that_holds_most_of_it(tmp_path, start, day):
    with pytest.warns(rg.RainnetWarning, match="these days begin at"):
        paths = means(start, "1D").rainnet.to_forcing(tmp_path, format="swat")
    assert pcp(paths[1])[1][0, 1] == day


def test_swats_names_fit_its_fifty_characters_and_any_disk(tmp_path):
    names = ["../a/b", "CON", "y" * 60, "Y" * 61]
    with pytest.warns(rg.RainnetWarning, match="at most 46"):
        paths = means("2023-01-01", "1D", names=names).rainnet.to_forcing(tmp_path, format="swat")
    assert [path.stem for path in paths[1:]] == ["_a_b", "CON_", "y" * 46, "Y" * 44 + "_2"]
    assert sorted(tmp_path.iterdir()) == sorted(paths)


@pytest.fixture
def hecdss():
    if sys.platform == "darwin" or platform.machine().lower() not in ("x86_64", "amd64"):
        reason = "needs hecdss, whose library is for Windows and Linux on x64"
        (pytest.fail if os.environ.get("RAINNET_REQUIRE_ALL") else pytest.skip)(reason)
    import hecdss

    return hecdss


@pytest.mark.parametrize(
    ("start", "step", "part"),
    [
        ("2023-12-31 23:15", "15min", "15Minute"),
        ("2023-12-29", "1D", "1Day"),
        ("2023-12-29 09:00", "1D", "1Day"),
        ("2023-11-01", "1MS", "1Month"),
        ("1947-10-01", "12MS", "1Year"),
    ],
)
def test_hecdss_reads_our_rain_at_the_ends_of_the_steps(tmp_path, hecdss, capfd, start, step, part):
    given = means(start, step)
    given["rainfall"][2] = np.nan
    with pytest.warns(rg.RainnetWarning, match="marked as missing"):
        (path,) = given.rainnet.to_forcing(tmp_path / "rain.dss", format="dss")
    assert capfd.readouterr() == ("", "")
    with hecdss.HecDss(str(path)) as file:
        found = [file.get(f"//{name}/PRECIP-INC//{part}/RAINNET/") for name in NAMES]
    for series, rain in zip(found, given["rainfall"].values.T, strict=True):
        assert (series.units, series.data_type) == ("MM", "PER-CUM")
        assert series.times == list(pd.date_range(start, periods=7, freq=step)[1:])
        assert series.values[2] == hecdss.hecdss.DSS_UNDEFINED_VALUE
        assert np.delete(series.values, 2).tolist() == np.delete(rain, 2).tolist()


def test_our_dss_file_is_replaced_but_not_a_projects_own(tmp_path, hecdss):
    path = tmp_path / "rain.dss"
    means("2023-01-01", "1D").rainnet.to_forcing(path)
    means("2023-01-01", "1D", names=["Don"]).rainnet.to_forcing(path)
    with hecdss.HecDss(str(path)) as file:
        assert [pathname.B for pathname in file.get_catalog()] == ["Don"]
        flow = file.get("//Don/PRECIP-INC//1Day/RAINNET/")
        flow.id = "//Don/FLOW//1Day/OBS/"
        file.put(flow)
    before = path.read_bytes()
    with pytest.raises(rg.OutputError, match="would be lost"):
        means("2023-01-01", "1D").rainnet.to_forcing(path)
    assert path.read_bytes() == before


def test_a_missing_hecdss_is_named_with_its_remedy(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "hecdss", None)
    with pytest.raises(rg.OutputError, match="pip install hecdss"):
        means("2023-01-01", "1D").rainnet.to_forcing(tmp_path / "rain.dss")


@pytest.mark.parametrize(
    ("given", "name", "format", "message"),
    [
        (means("2023-01-01", "1MS"), "out", "swmm", "these are of 1 month"),
        (means("2023-01-01", "30s"), "out", "swmm", "whole minutes"),
        (means("2023-01-01", "1MS"), "out", "swat", "steps are of 1 month"),
        (means("2023-01-01", "7h"), "out", "swat", "steps are of 7 hours"),
        (means("2023-01-01 00:50", "1h"), "out", "swat", "from midnight"),
        (means("2023-01-01", "2D"), "out", "dss", "steps are of 2 days"),
        (means("2023-01-01", "SMS"), "out", "swmm", "equal steps"),
        (means("2023-01-01", "1D").isel(time=[0, 1, 1, 2]), "out", "swmm", "equal steps"),
        (means("2023-01-01", "1D").sum("time"), "out", "swmm", "start and end of every step"),
        (means("2023-01-01", "1D") - 1, "out", "swmm", "negative"),
        (means("2023-01-01", "1D") * np.nan, "out", "swmm", "no rainfall in any step"),
        (means("2023-01-01", "1D").rename(catchment="point"), "out", "swmm", "areal_mean"),
        (means("2023-01-01", "1D"), "out", "hbv", "swmm, swat, dss"),
        (means("2023-01-01", "1D"), "out.txt", None, "does not tell the model"),
        (means("2023-01-01", "1D"), "model.inp", "swmm", "name of a SWMM model"),
        (means("2023-01-01", "1D"), "rain.csv", "swat", "another format"),
    ],
)
def test_what_a_model_cannot_take_is_refused(tmp_path, given, name, format, message):
    with pytest.raises(rg.RainnetError, match=message):
        given.rainnet.to_forcing(tmp_path / name, format=format)
    assert not list(tmp_path.iterdir())


def test_each_member_gets_its_own_set(tmp_path):
    rain = means("2023-01-01", "1D")["rainfall"]
    members = rain * xr.DataArray([1.0, 2.0], {"member": [0, 1]})
    paths = members.rainnet.to_forcing(tmp_path / "weather", format="swat")
    assert [path.parent.name for path in paths] == ["member_000"] * 3 + ["member_001"] * 3
    assert pcp(paths[5])[1][:, 2] == pytest.approx(2 * rain.values[:, 1])


def test_a_failure_in_the_last_member_leaves_no_file(tmp_path, monkeypatch):
    members, write = means("2023-01-01", "1D").expand_dims(member=2), swat.write
    room = iter([True, False])

    def filling_the_disk(*arguments):
        write(*arguments)
        if not next(room):
            raise OSError("No space left on device")

    monkeypatch.setattr(swat, "write", filling_the_disk)
    with pytest.raises(rg.OutputError, match="No space left"):
        members.rainnet.to_forcing(tmp_path / "weather", format="swat")
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("default::rainnet_geo.RainnetWarning")
def test_the_command_writes_hours_as_they_were_labelled(rainnet, sample_folder, tmp_path):
    readings = tmp_path / "hours.csv"
    readings.write_text(
        "time,051932\n2024-06-01 13:00,1.5\n2024-06-01 14:00,4\n2024-06-01 15:00,2\n"
    )
    words = ["areal", readings, "--gauges", sample_folder / "gauges.csv", "--method", "thiessen"]
    words += ["--catchments", sample_folder / "catchments.shp", "--format", "swmm", "-o", tmp_path]
    for label, start in (("end", "2024-06-01 12:00"), ("start", "2024-06-01 13:00")):
        rainnet(*words, "--label", label)
        depths = swmm_rain(tmp_path / "rain_raingages.inp", start, "1h", 3)[0]
        assert pytest.approx(np.tile([0, 1.5, 4, 2, 0], (10, 1)), abs=1e-4) == depths.T
