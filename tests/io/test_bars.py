"""Highs and lows, from frames and from files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from vtjax import DataWarning, InputError, log_returns, read_bars

BARS = read_bars("example:sp500")[-400:].rename_axis(columns=None)
BEFORE = BARS["Close"].shift()
TRUE_RANGE = 100 * np.log(np.fmax(BARS["High"], BEFORE) / np.fmin(BARS["Low"], BEFORE))[1:]
# A split of two for one, half-way through.
SPLIT = np.where(np.arange(400) < 200, 2, 1)
RAW = BARS.mul(SPLIT, axis=0)

FRAMES = {
    "plain": BARS,
    "lower case": BARS.rename(columns=str.lower).assign(volume=1e6),
    "adjusted close": RAW.assign(**{"Adj Close": BARS["Close"]}),
    "both adjusted and raw": pd.concat([RAW, BARS.add_prefix("adj")], axis=1),
    "quantmod": RAW.assign(Adjusted=BARS["Close"]).add_prefix("SPX."),
    "alpha vantage": BARS.set_axis(["1. open", "2. high", "3. low", "4. close"], axis=1),
    "letters": BARS.set_axis([*"ohlc"], axis=1),
    "bloomberg": BARS.set_axis(["PX_OPEN", "PX_HIGH", "PX_LOW", "PX_LAST"], axis=1),
    "german": BARS.set_axis(["Erster", "Hoch", "Tief", "Schlusskurs"], axis=1),
    "chinese": BARS.set_axis(["开盘", "最高", "最低", "收盘"], axis=1),
    "a year's high": BARS.assign(**{"52 Week High": 4000.0, "52 Week Low": 1000.0}),
    "yfinance": pd.concat({"SPX": BARS}, axis=1, names=["Ticker", "Price"]).swaplevel(axis=1),
}


@pytest.mark.parametrize("name", FRAMES)
def test_the_true_range_of_a_frame_and_of_its_file(name, tmp_path):
    FRAMES[name][::-1].to_csv(tmp_path / "bars.csv")
    for bars in FRAMES[name], read_bars(tmp_path / "bars.csv"):
        x = log_returns(bars)
        assert_allclose(x["range"], TRUE_RANGE)
        assert_allclose(x["return"], log_returns(BARS["Close"]), atol=1e-12)


def test_each_asset_of_a_file_gets_its_own_bars(tmp_path):
    assets = {"AAA": BARS.assign(High=1.01 * BARS["High"]), "BBB": BARS}
    pd.concat(assets, names=["Symbol"]).to_parquet(tmp_path / "stacked.parquet")
    pd.concat(assets, axis=1).swaplevel(axis=1).to_csv(tmp_path / "wide.csv")
    wide = pd.concat([bars.add_prefix(f"{name}.") for name, bars in assets.items()], axis=1)
    wide.to_excel(tmp_path / "named.xlsx")
    for path in tmp_path.iterdir():
        assert_allclose(log_returns(read_bars(path, "BBB"))["range"], TRUE_RANGE)


@pytest.mark.parametrize(
    ("high", "low", "words"),
    [
        (BARS["Low"], BARS["High"], "high below the low"),
        (BARS["Close"], BARS["Close"], "are flat"),
        (np.nan, BARS["Low"], "no high or low"),
        (BARS["High"], 0.0, "no high or low"),
        (BARS["High"], BARS["Low"] / 10, "far too wide"),
    ],
)
def test_bad_bars_are_reported_and_left_out(high, low, words):
    bad = pd.Series(np.arange(400) % 10 == 9, BARS.index)
    bars = BARS.assign(High=BARS["High"].mask(bad, high), Low=BARS["Low"].mask(bad, low))
    with pytest.warns(DataWarning, match=f"40 .*{words} .first on {BARS.index[9].date()}"):
        assert_allclose(log_returns(bars)["range"], TRUE_RANGE.mask(bad))


@pytest.mark.parametrize("fault", ["repeat the day before", "always end at the close"])
def test_a_feed_that_goes_bad_is_found_within_days(fault):
    bars = BARS.drop(columns="Open")
    ends = BARS[["Open", "Close"]]
    late = [ends.max(axis=1), ends.min(axis=1)] if "close" in fault else bars.iloc[299, :2]
    bars.iloc[300:, :2] = np.broadcast_to(np.transpose(late), (400, 2))[300:]
    with pytest.warns(DataWarning, match=fault):
        ranges = log_returns(bars)["range"]
    assert ranges[:299].notna().all()
    assert ranges[307:].isna().all()


def test_unadjusted_bars_with_no_raw_close_give_the_range_within_the_day():
    with pytest.warns(DataWarning, match="199 of 399 closes lie outside"):
        x = log_returns(RAW.assign(Close=BARS["Close"]))
    within = 100 * np.log(BARS["High"] / BARS["Low"])
    assert_allclose(x["range"][:199], np.maximum(within[1:200], x["return"][:199].abs()))


def test_bars_of_another_asset_are_not_used():
    other = read_bars("example:sp500")[:400].set_axis(BARS.index)
    with pytest.warns(DataWarning, match="do not move with the close"):
        assert log_returns(other.assign(Close=BARS["Close"])).ndim == 1


def test_a_damaged_high_does_not_stop_the_reading_but_a_damaged_regressor_does(tmp_path):
    bars = BARS.assign(VIX=20.0).astype(object)
    bars.iloc[5, [1, 4]] = "oops"
    bars.to_csv(tmp_path / "bars.csv")
    assert log_returns(read_bars(tmp_path / "bars.csv"))["range"].isna().sum() == 1
    with pytest.raises(InputError, match="'oops' on line 7"):
        read_bars(tmp_path / "bars.csv", regressors="VIX")
    with pytest.raises(InputError, match="regressor 'RV' cannot be read"):
        read_bars(tmp_path / "bars.csv", regressors="RV")
