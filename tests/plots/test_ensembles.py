"""Members side by side, a catchment's fan, chances and their reliability."""

import numpy as np
import pytest

import rainnet_geo as rg

HOW = {"variogram": "exponential:sill=20,range=20000"}


def test_members_stand_side_by_side_on_one_scale(rain, ax):
    members = rg.ensemble(rain[10:13], members=8, resolution=5000, **HOW)
    assert rg.plot(members, time="2020-01-12", ax=ax) is ax
    *panels, scale = ax.figure.axes
    assert [panel.get_title() for panel in panels] == [f"Member {n}" for n in range(6)]
    assert len({panel.images[0].norm.vmax for panel in panels}) == 1
    np.testing.assert_array_equal(panels[4].images[0].get_array(), members["rainfall"][4, 1, ::-1])
    assert scale.get_xlabel() == "Rainfall (mm), 12 January 2020"


def test_a_fan_has_the_members_median_and_the_first_of_them(rain, catchments, ax):
    members = rg.ensemble(rain[10:15], members=9, catchments=catchments, **HOW)
    members.rainnet.plot(catchment="East", ax=ax)
    east = members["rainfall"].sel(catchment="East")
    lines = {line.get_label(): line.get_ydata()[:10:2] for line in ax.lines}
    np.testing.assert_allclose(lines["Median"], east.median("member"), rtol=1e-6)
    np.testing.assert_allclose(lines["One member"], east[0])
    assert [band.get_label() for band in ax.collections] == ["90% interval", "Middle half"]


def test_a_map_of_chances_names_its_amount(rain, ax):
    field = rg.interpolate(rain[10:11], above=[2, 5], resolution=5000, **HOW)
    with pytest.raises(rg.InputError, match=r"sel\(threshold=2\)"):
        rg.plot(field, "exceedance", ax=ax)
    rg.plot(field.sel(threshold=5), "exceedance", ax=ax)
    assert ax.get_title() == "Chance of more than 5 mm, 11 January 2020"


def test_chances_from_the_true_variogram_come_true_about_as_often_as_they_say(rain, ax):
    rg.plot(rg.cross_validate(rain, **HOW), "reliability", above=4, ax=ax)
    chance, frequency = ax.lines[1].get_data()
    assert len(chance) > 5 and np.abs(chance - frequency).mean() < 10
    with pytest.raises(rg.InputError, match="no chances"):
        rg.plot(rg.cross_validate(rain, method="idw"), "reliability", ax=ax)
