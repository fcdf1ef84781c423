import numpy as np
import pandas as pd
import pytest

from vtjax import read_series
from vtjax.io.calendars import calendar_of
from vtjax.risk.dates import following


@pytest.fixture(scope="module")
def nyse():
    return read_series("example:sp500").index


def bars(days, *sessions):
    times = np.concatenate([pd.timedelta_range(*session, freq="5min") for session in sessions])
    return pd.DatetimeIndex(np.add.outer(days.to_numpy(), times).ravel())


def test_a_year_of_real_trading_days_is_foreseen(nyse):
    past, future = nyse[nyse.year < 2017], nyse[nyse.year == 2017]
    assert list(following(past, len(future))) == list(future)


@pytest.mark.parametrize("end", ["2008-03-20", "2008-11-26", "2008-12-24", "2008-12-31"])
def test_a_short_history_gives_the_right_date_or_none(nyse, end):
    n = nyse.get_loc(end) + 1
    day = following(nyse[n - 80 : n], 1)[0]
    assert day is pd.NaT or day == nyse[n]


def test_holidays_of_no_known_exchange_are_learnt():
    days = pd.bdate_range("2016-01-04", "2019-12-20")
    second_tuesday = (days.month == 8) & (days.day_of_week == 1) & (days.day > 7) & (days.day < 15)
    days = days[~(second_tuesday | days.strftime("%m%d").isin(["0101", "0913"]))]
    past, future = days[days.year < 2019], days[days.year == 2019]
    assert list(following(past, len(future))) == list(future)


def test_lunar_holidays_are_foreseen(data_dir):
    days = read_series(data_dir / "markets" / "index-000001.SS.csv.gz").index
    past, future = days[days.year < 2017], days[days.year == 2017]
    assert list(following(past, len(future))) == list(future)


def test_new_years_day_needs_evidence_of_trading():
    assert following(pd.bdate_range("2020-03-02", "2020-12-31"), 2).isna().all()
    assert following(pd.date_range("2020-03-02", "2020-12-31"), 1)[0] == pd.Timestamp("2021-01-01")


@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_a_stray_saturday_is_no_trading_day(week):
    days = pd.bdate_range("2021-01-04", periods=210, freq="C", weekmask=week)
    past = days[:200].union(pd.DatetimeIndex(["2021-09-11"]))
    assert list(following(past, 10)) == list(days[200:])


@pytest.mark.parametrize(
    "sessions",
    [[("09:35:00", "16:00:00")], [("09:05:00", "11:30:00"), ("12:35:00", "15:00:00")]],
    ids=["one session", "lunch break"],
)
@pytest.mark.parametrize("zone", [None, "America/New_York"])
def test_bars_follow_the_sessions(sessions, zone):
    stamps = bars(pd.bdate_range("2024-03-04", periods=8), *sessions).tz_localize(zone)
    n = len(stamps) // 8 * 5
    assert list(following(stamps[:n], len(stamps) - n)) == list(stamps[n:])
    assert list(following(stamps[: n - 9], 20)) == list(stamps[n - 9 : n + 11])


def test_irregular_stamps_get_no_date_and_have_no_gaps():
    seconds = np.random.default_rng(0).integers(1, 3000, 600).cumsum()
    stamps = pd.Timestamp("2024-03-04") + pd.to_timedelta(seconds, unit="s")
    assert following(stamps, 2).isna().all()
    assert calendar_of(stamps[:500]).missing(stamps[499:]).empty


@pytest.mark.parametrize("frequency", ["BME", "2W-WED", "YE", "SME"])
def test_longer_periods_continue(frequency):
    dates = pd.date_range("1990-01-01", periods=66, freq=frequency)
    assert list(following(dates[:60], 6)) == list(dates[60:])


def test_daily_periods_skip_the_weekend():
    days = pd.bdate_range("2021-01-04", periods=103).to_period("D")
    assert list(following(days[:100], 3)) == list(days[100:])


def test_a_session_in_utc_moves_with_the_clocks():
    local = bars(pd.bdate_range("2024-02-12", "2024-03-14"), ("09:35:00", "16:00:00"))
    stamps = local.tz_localize("America/New_York").tz_convert(None)
    assert list(following(stamps[:-78], 78)) == list(stamps[-78:])


def test_weeks_that_end_on_their_last_trading_day(nyse):
    weeks = pd.DatetimeIndex(pd.Series(nyse, nyse)["2014":"2016-04"].resample("W").last())
    found = {n: following(weeks[:n], 1)[0] for n in range(70, len(weeks))}
    assert all(day is pd.NaT or day == weeks[n] for n, day in found.items())
    assert sum(day is pd.NaT for day in found.values()) < 6
