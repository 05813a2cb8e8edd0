import pandas as pd
import pytest

from rainnet_geo.plots.calendar import Calendar


@pytest.mark.parametrize(
    ("frequency", "step", "first"),
    [
        ("YS", "year", "2001"),
        ("MS", "month", "January 2001"),
        ("D", "day", "1 January 2001"),
        ("h", "hour", "1 January 2001 00:00"),
        ("15min", "15 minutes", "1 January 2001 00:00"),
    ],
)
def test_a_time_is_written_no_finer_than_the_steps(frequency, step, first):
    calendar = Calendar.of(pd.date_range("2001", periods=9, freq=frequency))
    assert (calendar.length, calendar.when(calendar.times[0])) == (step, first)


def test_a_mean_year_or_season_needs_two_years_of_whole_months_in_equal_measure():
    days = pd.date_range("2001", "2004-12-31")
    calendar = Calendar.of(days)
    assert calendar.years(days.year > 0) == (pytest.approx(4), "year")
    winters = (days.month < 4) | (days.month > 10)
    assert calendar.years(winters) == (pytest.approx(4), "November to March")
    assert calendar.years(days.year == 2001) is None
    assert calendar.years(days < "2003-07") is None
    assert calendar.years(days.day < 20) is None
