import numpy as np
import pandas as pd
import pytest

from rainnet_geo import InputError
from rainnet_geo.data.record import make_record
from rainnet_geo.long_term.yearly import period_totals


def steady(frequency="D", start="2000-01-01", end="2003-12-31 23:00"):
    return pd.Series(1.0, pd.date_range(start, end, freq=frequency))


def totals(series, period=None, completeness=0.9):
    rain = make_record(series.to_numpy()[:, None], ids=["a"], times=series.index)
    return period_totals(rain, period, completeness).isel(gauge=0).to_series().dropna().to_dict()


@pytest.mark.parametrize(
    ("frequency", "leap", "plain"),
    [("h", 8784, 8760), ("D", 366, 365), ("MS", 12, 12), ("ME", 12, 12), ("YS", 1, 1)],
)
def test_any_step_sums_to_years(frequency, leap, plain):
    assert totals(steady(frequency)) == {2000: leap, 2001: plain, 2002: plain, 2003: plain}


def test_a_period_across_new_year_is_named_by_its_end_and_counts_only_when_whole():
    assert totals(steady(), "water_year") == {2001: 365, 2002: 365, 2003: 365}
    assert totals(steady(), "Dec-Feb") == {2001: 90, 2002: 90, 2003: 90}
    assert totals(steady(), "feb") == {2000: 29, 2001: 28, 2002: 28, 2003: 28}


@pytest.mark.parametrize("absent", [False, True])
def test_a_gap_takes_the_usual_rain_of_its_month_and_never_zero(absent):
    rain = steady()
    rain[rain.index.month == 7] = 10.0
    rain["2001-07-01":"2001-07-31"] = np.nan
    assert totals(rain.dropna() if absent else rain)[2001] == 334 + 310


def test_a_year_with_too_many_gaps_has_no_total():
    rain = steady()
    rain["2001-03-01":"2001-04-15"] = np.nan
    assert 2001 not in totals(rain)
    assert totals(rain, completeness=0.8)[2001] == 365


def test_a_month_that_was_never_read_is_not_guessed():
    rain = steady("MS")
    with pytest.raises(InputError, match="No gauge has readings"):
        totals(rain[rain.index.month != 7], "year")


def test_a_record_of_summers_is_summed_to_summers():
    rain = steady()
    assert set(totals(rain[rain.index.month.isin([6, 7, 8])]).values()) == {92}


def test_order_and_time_zone_do_not_matter():
    rain = steady()
    assert totals(rain[::-1].tz_localize("America/Denver")) == totals(rain)


@pytest.mark.parametrize(
    ("frequency", "period", "why"),
    [("D", "monsoon", "nov-mar"), ("YS", "jul", "yearly"), ("QS", None, "monthly or shorter")],
)
def test_a_sum_that_cannot_be_made_says_why(frequency, period, why):
    with pytest.raises(InputError, match=why):
        totals(steady(frequency), period)


def test_the_hour_that_ends_at_local_new_year_is_rain_of_the_old_year():
    rain = 0 * steady("h", "1999-12-31 16:00", "2001-12-31 15:00")
    rain["2000-12-31 15:00":"2000-12-31 16:00"] = [5.0, 3.0]
    record = make_record(rain.to_numpy()[:, None], ids=["a"], times=rain.index)
    record["time"].attrs["timezone"] = "Asia/Tokyo"
    assert period_totals(record, "year", 1.0).values.tolist() == [[5], [3]]
