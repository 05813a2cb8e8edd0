"""The unit and the dates in a layer's name. This needs no QGIS."""

from datetime import datetime

import pytest

from qgis_plugin.rainnet.layers.captions import Caption, dates

DAYS = {"start": "2013-09-09T00:00:00", "end": "2013-09-17T00:00:00", "step": "1 day", "steps": 8}


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("2013-09-09", "2013-09-17", "9–16 Sep 2013"),
        ("2013-09-12", "2013-09-13", "12 Sep 2013"),
        ("2013-09-12", "2013-09-12", "12 Sep 2013"),
        ("2013-09-30", "2013-10-03", "30 Sep – 2 Oct 2013"),
        ("2013-12-30", "2014-01-03", "30 Dec 2013 – 2 Jan 2014"),
        ("2013-09-01", "2013-10-01", "Sep 2013"),
        ("1997-06-01", "1997-09-01", "Jun–Aug 1997"),
        ("1990-04-01", "2019-11-01", "Apr 1990 – Oct 2019"),
        ("1948-01-01", "1998-01-01", "1948–1997"),
        ("2020-01-01 05:00", "2020-01-01 06:00", "1 Jan 2020 05:00–06:00"),
        ("2020-01-01 09:00", "2020-01-03 09:00", "1 Jan 2020 09:00 – 3 Jan 2020 09:00"),
    ],
)
def test_a_period_takes_the_fewest_words(start, end, words):
    assert dates(datetime.fromisoformat(start), datetime.fromisoformat(end)) == words


@pytest.mark.parametrize(
    ("caption", "name"),
    [
        (Caption(), "Rain (mm)"),
        (Caption(DAYS), "Rain (mm per day), 9–16 Sep 2013"),
        (Caption(DAYS, averaged=True), "Rain (mm per day), average of 9–16 Sep 2013"),
        (Caption(DAYS, "all"), "Rain (mm), total of 9–16 Sep 2013"),
        (Caption(DAYS, "nov-mar"), "Rain (mm per season), 9–16 Sep 2013"),
        (Caption(DAYS | {"step": "15 minutes"}), "Rain (mm per 15 minutes), 9–16 Sep 2013"),
    ],
)
def test_a_name_tells_a_total_from_a_step_and_from_an_average(caption, name):
    assert caption.name("Rain (mm)") == name
