import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import rainnet_geo as rg
from rainnet_geo.estimate.validation import Validation

VARIOGRAM = rg.Variogram("exponential", sill=20, range=20_000, nugget=2)


@pytest.fixture(scope="module")
def field(rain):
    return rain.rainnet.interpolate(resolution=4000, variogram=VARIOGRAM)


@pytest.fixture(scope="module")
def means(rain, catchments):
    return rain.rainnet.areal_mean(catchments, variogram=VARIOGRAM, level=0.8)


def colour_at(ax, x, y):
    """The colour on the drawn page at a place on the map."""
    page = io.BytesIO()
    ax.figure.savefig(page, format="png", dpi="figure")
    page.seek(0)
    column, row = ax.transData.transform((x, y))
    return pyplot.imread(page)[-1 - int(row), int(column)]


def scale_label(ax):
    return ax.child_axes[0].get_ylabel()


def test_a_cells_rain_is_drawn_where_the_cell_is(field, ax):
    marked = (field["rainfall"].isel(time=0) * 0).copy()
    marked[1, 2] = 7.0
    marked.rainnet.plot(ax=ax, cmap="gray")
    assert colour_at(ax, marked.x[2], marked.y[1])[:3] == pytest.approx([1, 1, 1])
    assert colour_at(ax, marked.x[2], marked.y[-2])[:3] == pytest.approx([0, 0, 0])
    assert ax.get_xlim() + ax.get_ylim() == tuple(np.array(field.rio.bounds())[[0, 2, 1, 3]])


@pytest.mark.parametrize(
    ("kind", "time", "label"),
    [(None, None, "Rainfall (mm)"), ("std", "2020-01-05", "Standard error (mm)")],
)
def test_a_map_shows_one_step_or_says_that_it_is_a_mean(field, ax, kind, time, label):
    assert field.rainnet.plot(kind, time=time, ax=ax) is ax
    expected = field["std"].values[4] if time else field["rainfall"].values.mean(axis=0)
    np.testing.assert_allclose(ax.images[0].get_array()[::-1], expected, rtol=1e-5)
    assert ax.get_title().endswith("5 January 2020" if time else "mean of 40 days")
    assert scale_label(ax) == label


def test_gauges_and_outlines_in_another_crs_land_on_the_map(field, rain, catchments, ax):
    gauges = rain.rainnet.gauges()
    field.rainnet.plot(ax=ax, gauges=gauges.to_crs(4326), catchments=catchments.to_crs(3857))
    outlines, dots = ax.collections
    np.testing.assert_allclose(dots.get_offsets(), gauges.get_coordinates(), atol=0.01, rtol=0)
    corners = np.vstack(outlines.get_segments())
    np.testing.assert_allclose([*corners.min(0), *corners.max(0)], catchments.total_bounds, atol=1)


def test_a_dry_map_takes_the_palest_colour(field, ax):
    (field["rainfall"] * 0).rainnet.plot(ax=ax)
    assert ax.images[0].norm(0.0) == 0


def test_a_series_has_its_band_and_is_blank_where_steps_are_absent(means, ax):
    some = means.isel(time=[0, 1, 2, 10, 11])
    some.rainnet.plot(catchment="East", ax=ax)
    east, drawn = some.sel(catchment="East"), ax.lines[0].get_ydata()
    np.testing.assert_array_equal(drawn[~np.isnan(drawn)][::2], east["rainfall"])
    assert np.isnan(drawn[6])
    band = np.vstack([path.vertices for path in ax.collections[0].get_paths()])[:, 1]
    assert (band.min(), band.max()) == (east["lower"].min(), east["upper"].max())
    assert ax.get_ylabel() == "Rainfall (mm per day)"
    assert "80% interval" in [text.get_text() for text in ax.get_legend().texts]


def test_a_local_day_is_chosen_and_named_by_its_local_date(rain, catchments, ax):
    hours = pd.date_range("2020-01-31 16:00", periods=40, freq="h")
    rain = rain.assign_coords(time=("time", hours, {"timezone": "Asia/Tokyo"}))
    with pytest.warns(rg.RainnetWarning, match="lacks some steps"):
        days = rain.rainnet.interpolate(resolution=8000, method="idw", total="day")
    days.rainnet.plot(time="2020-02-01", ax=ax)
    np.testing.assert_allclose(ax.images[0].get_array()[::-1], days["rainfall"][0])
    assert ax.get_title() == "Rainfall, 1 February 2020"
    assert days.isel(time=1).rainnet.plot(ax=ax).get_title() == "Rainfall, 2 February 2020"
    assert days.rainnet.plot(time=days["time"][0], ax=ax).get_title().endswith("1 February 2020")


def test_storms_are_drawn_and_named_from_their_start_to_their_end(rain, catchments, ax):
    storms = {"start": ["2020-01-03", "2020-01-20"], "end": ["2020-01-05", "2020-01-21"]}
    totals = rain.rainnet.areal_mean(catchments, method="idw", total=storms)
    x, y = totals.rainnet.plot(catchment="East", ax=ax).lines[0].get_data()
    assert list(pd.DatetimeIndex(x[~np.isnan(y)]).day) == [3, 6, 20, 22]
    assert ax.get_ylabel() == "Rainfall (mm)"
    title = totals.rainnet.plot(time="2020-01-03", ax=ax.figure.add_subplot()).get_title()
    assert title.endswith("3 January 2020 to 5 January 2020")


def test_a_method_without_errors_has_no_band(rain, catchments, ax):
    rain.rainnet.areal_mean(catchments, method="idw").rainnet.plot(catchment="East", ax=ax)
    assert not ax.collections


@pytest.mark.parametrize("options", [{}, {"time": "2020-01-03"}, {"catchment": r"$5 \or $6^"}])
def test_a_name_with_dollar_signs_is_drawn_as_typed(means, ax, options):
    means.rainnet.plot(ax=ax, **options)
    page = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(page, format="svg")
    assert r">$5 \or $6^</text>" in page.getvalue()


def test_availability_shows_a_late_gauge_last(rain, ax):
    rain.rainnet.plot(ax=ax)
    assert ax.get_yticklabels()[-1].get_text() == "g0"
    assert ax.images[0].get_array()[-1].tolist() == [0] * 10 + [100] * 30


def test_one_event_is_a_map_of_the_gauges_that_reported(rain, ax):
    rain.isel(time=0).rainnet.plot(ax=ax)
    assert sorted(ax.collections[0].get_array()) == sorted(rain.values[0, 1:])


def test_a_variograms_points_are_in_square_millimetres(rain, ax):
    rg.plot(VARIOGRAM, rain=rain, ax=ax)
    points, curve = ax.lines
    kilometres, semivariance = curve.get_data()
    np.testing.assert_allclose(semivariance, 2 + 20 * (1 - np.exp(-kilometres / 20)))
    distance = np.hypot(*(rain[name].values - rain[name].values[:, None] for name in "xy"))
    halves = np.nanmean((rain.values[:, None] - rain.values[..., None]) ** 2, axis=0) / 2
    near = (distance > 0) & (distance < 1000 * points.get_xdata().max())
    at_same_distances = np.interp(distance[near] / 1000, *points.get_data())
    assert at_same_distances.mean() == pytest.approx(halves[near].mean(), rel=0.15)


def test_validation_sets_each_class_beside_idw(rain):
    found = rain.rainnet.cross_validate(variogram=VARIOGRAM)
    scores = found.scores.set_index("by")
    for kind in ("amount", "distance"):
        bars = rg.plot(found, kind).patches
        assert [bar.get_width() for bar in bars] == list(scores.loc[kind, "rmse"])
    aim, held = rg.plot(found, "coverage").lines
    assert aim.get_xdata()[0] == 90
    np.testing.assert_allclose(held.get_xdata(), 100 * scores.loc["estimate", "coverage"].dropna())
    pyplot.close("all")


def test_with_a_background_each_rival_has_its_colour_and_only_the_method_its_coverage(rain, ax):
    scores, predictions = rain.rainnet.cross_validate(variogram=VARIOGRAM)
    ours = scores[scores["method"] == "kriging"]
    rivals = [ours.assign(method=name) for name in ("gauges alone", "background alone")]
    found = Validation(pd.concat([scores, *rivals]), predictions)
    assert len({bar.get_facecolor() for bar in rg.plot(found, "amount", ax=ax).patches}) == 4
    held = rg.plot(found, "coverage", ax=ax).lines[-1]
    assert len(held.get_xdata()) == (ours["by"] == "estimate").sum()


def test_a_ranking_falls_to_todays_error_and_new_gauges_start_from_it(rain, catchments):
    ranked = rg.gauge_importance(rain, catchments, variogram=VARIOGRAM)
    placed = rg.place_gauges(rain, catchments, variogram=VARIOGRAM, add=2, resolution=5000)
    today = ranked.attrs["variance"] ** 0.5
    assert rg.plot(ranked).lines[0].get_xydata()[-1] == pytest.approx([20, today])
    assert rg.plot(placed).lines[0].get_xydata()[0] == pytest.approx([0, today])
    stars = rg.plot(placed, catchments=catchments, gauges=rain).collections[-1]
    np.testing.assert_array_equal(stars.get_offsets()[::-1], placed.get_coordinates())
    pyplot.close("all")


def test_the_placement_map_is_in_per_cent(rain, catchments, ax):
    shares = rg.placement_map(rain, catchments, variogram=VARIOGRAM, resolution=5000)
    shares.rainnet.plot(ax=ax)
    assert ax.images[0].get_array().max() == pytest.approx(100 * shares.max().item())
    assert scale_label(ax).endswith("(%)")


def test_the_elbow_lies_on_the_targets_curve(ax):
    plan = rg.trade_off(4e9, VARIOGRAM, max_gauges=20)
    rg.plot(plan, ax=ax)
    lines = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    (elbow,) = next(xy for label, xy in lines.items() if label.startswith("Elbow"))
    assert elbow in next(xy for label, xy in lines.items() if "target" in label)


@pytest.mark.parametrize(
    ("kind", "options", "remedy"),
    [
        ("pie", {}, "Its kinds are map, series, intervals"),
        ("series", {}, "Give catchment= one of"),
        ("series", {"catchment": "West"}, "'West' is not a catchment"),
        ("intervals", {}, "Choose one"),
        ("map", {"time": "1999"}, "run from 1 January 2020"),
        ("series", {"catchment": "East", "vmax": 3}, "no use for vmax"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why_and_leaves_no_figure(means, kind, options, remedy):
    with pytest.raises(rg.InputError, match=remedy):
        means.rainnet.plot(kind, **options)
    assert not pyplot.get_fignums()


def test_other_things_have_no_plot():
    with pytest.raises(rg.InputError, match="no plot of this DataFrame"):
        rg.plot(pd.DataFrame({"rainfall": [1.0]}))
