"""Files as agencies publish them. The expected readings come with the files."""

import pytest

import rainnet_geo as rg

pytestmark = pytest.mark.filterwarnings("ignore::rainnet_geo.RainnetWarning")


@pytest.fixture
def published(networks):
    return lambda agency: next((networks / "agency_files").glob(f"{agency}_*"))


@pytest.mark.parametrize(
    ("agency", "options", "counts", "totals"),
    [
        ("noaa", {"units": "in"}, [365], [86.93 * 25.4]),
        ("knmi", {}, [376], [897.8]),
        ("funceme", {"missing": [999, 888]}, [16_044], [40_999.3]),
        ("ana", {}, [1764], [5148.3]),
        ("midas", {}, [365, 365], [546.9, 587.9]),
        ("eccc", {}, [252], [882.2]),
        ("dwd", {}, [10], [13.8]),
    ],
)
def test_a_published_file_gives_its_readings(published, agency, options, counts, totals):
    rain = rg.read_rainfall(published(agency), **options)
    assert rain.count("time").values.tolist() == counts
    assert rain.sum("time").values == pytest.approx(totals)


def test_monthly_text_with_marks_and_remarks_gives_its_rain(published):
    rain = rg.read_rainfall(published("metoffice"))
    assert rain.values[[0, 1, 2, -1], 0].tolist() == [62.8, 29.3, 25.9, 99.4]


@pytest.mark.parametrize(("agency", "option"), [("noaa", "--units"), ("funceme", "--missing 999")])
def test_what_a_published_file_leaves_unsaid_is_asked_for(published, agency, option):
    with pytest.raises(rg.InputError, match=option):
        rg.read_rainfall(published(agency))
