"""The checks on an update. Any warning that a test does not expect fails it."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import vtjax
from tests.support import TRUTH, run
from vtjax import DataWarning, InputError, log_returns, read_series
from vtjax.cli._data import Data
from vtjax.cli._model import ModelOptions, load_for_file
from vtjax.io.history import scale_and_context
from vtjax.io.returns import prepare_returns

SP500 = read_series("example:sp500")["2005":"2009"].rename("Close")
NASDAQ = read_series("example:nasdaq")["2005":"2009"].rename("Close")
END = "2007-06-08"
N = SP500.index.get_loc(END) + 1
X = log_returns(SP500)


def model_of(x):
    """What a fit to `x` would remember."""
    scale, context = scale_and_context(x, False)
    return vtjax.FixedResult(TRUTH, scale=scale, data=x[x != 0], context=context)


def bare(x):
    return pd.Series(x.to_numpy(), x.index, name=x.name)


def objection(model, x):
    """The message of the refusal, or of the warning, which the test settings raise."""
    with pytest.raises((InputError, DataWarning)) as caught:
        model.update(x)
    return str(caught.value)


MODEL = model_of(X[:END])


@pytest.mark.parametrize(
    ("change", "scale"),
    [
        (lambda x: x, 10),
        (lambda x: x["2006"].dropna().to_frame(), 10),
        (lambda x: x[x != 0] / 10, 1),
        (lambda x: x.tz_localize("UTC"), 10),
        (lambda x: x - x.mean(), None),
        (lambda x: x.rolling(5).sum().dropna(), None),
        (lambda x: x.to_numpy(), None),
    ],
)
def test_the_scale_is_kept_as_far_as_the_values_bear_it_out(change, scale):
    assert scale_and_context(change(log_returns(SP500, 10)), False)[0] == scale


def test_returns_can_still_be_written(tmp_path):
    X.to_frame().to_parquet(tmp_path / "x.parquet")
    assert pd.read_parquet(tmp_path / "x.parquet")["Close"].equals(X)
    assert b"vtjax.io" not in pickle.dumps(X)


@pytest.mark.parametrize("form", [lambda x: x, bare])
def test_the_autumn_of_2008_passes_quietly_a_day_at_a_time(form):
    model = model_of(X[:"2008-08-29"])
    for day in X["2008-09":"2009-01-05"].index:
        model = model.update(form(X[day:day]))
    assert model.data.equals(X[X != 0][:"2009-01-05"])


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (X["2007-06-12":"2007-06-13"], "missing for 2007-06-11:"),
        (log_returns(SP500["2007-06-12":"2007-06-13"]), "2007-06-11 and 2007-06-12:"),
        (bare(X["2007-06-12":"2007-06-13"]), "missing for 2007-06-11,"),
        (bare(X["2007-08-01":"2007-08-02"]), "36 dates from 2007-06-11 to 2007-07-31"),
        (log_returns(SP500[N - 1 : N + 9].drop("2007-06-14")), "missing for 2007-06-14,"),
        (bare(X[N - 9 : N + 2].drop("2007-06-05")), "lack 2007-06-05"),
        (X[N - 9 : N - 3], "before the model's last day"),
        (log_returns(SP500[N - 1 :: 5]), "7 days apart"),
        (log_returns(NASDAQ[N - 1 : N + 1]), "price on 2007-06-08 is 2573.54"),
        (bare(log_returns(NASDAQ)[N - 6 : N + 1]), "another asset"),
        (bare(X[N - 1 : N]).rename("Nasdaq"), None),
        (SP500[N : N + 1], "look like prices"),
        (SP500[N : N + 5], "look like prices"),
        (bare(np.exp(X / 100)[N - 1 : N + 1]), "gross returns"),
        (X[N - 1 : N] / 100, "0.01 times the size"),
        (bare(X[N - 1 : N + 2] / 100), "decimals"),
        (bare(X[N - 3 : N] / 100), "0.01 times the size"),
        (log_returns(SP500[N - 1 : N + 1] / [1, 2]), "2:1 split"),
        (log_returns(SP500[N - 1 : N + 2] * [1, 10, 10]), "1:10 split"),
    ],
)
def test_slips_are_named(x, message):
    model = MODEL if message else model_of(X[:END].rename("SPX"))
    assert (message or "named 'Nasdaq'") in objection(model, x)


def test_one_decimal_from_log_returns_against_a_model_of_unknown_scale():
    assert "larger scale" in objection(model_of(bare(X[:END])), X[N - 1 : N] / 100)


@pytest.mark.parametrize("count", [1, 5])
def test_percent_for_decimals(count):
    model = model_of(bare(X[:END] / 100))
    assert "in percent" in objection(
        model, bare(X[N : N + count]).set_axis(X.index[N - 1 :][:count])
    )


@pytest.mark.parametrize(
    "prices",
    [
        (SP500[N - 6 : N + 2] * 0.95).round(2),
        SP500[N - 1 : N + 2] * 0.99,
        SP500[N - 1 : N + 2] / 4,
        SP500[N - 1 : N + 1] * [1, 0.45],
        SP500[N - 6 : N + 2].rename("Adj Close"),
        SP500[N - 6 : N + 2].shift(16, freq="h"),
        SP500[N - 6 : N + 2].rename(index=lambda day: day.date()),
    ],
    ids=["dividend", "no shared return", "split", "real fall", "renamed", "at the close", "dates"],
)
def test_right_use_is_quiet_and_counts_no_day_twice(prices):
    added = (pd.DatetimeIndex(prices.index).normalize() > END).sum()
    assert len(MODEL.update(log_returns(prices)).data) == len(MODEL.data) + added


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2021-01-04", periods=204),
        pd.bdate_range("2021-01-04", periods=204, freq="C", weekmask="Sun Mon Tue Wed Thu"),
        pd.date_range("2021-01-04", periods=204, freq="W-FRI"),
        pd.date_range("2001-01-04", periods=204, freq="BME"),
        pd.period_range("2001-01", periods=204, freq="M"),
        pd.date_range("2021-01-04 09:00", periods=204, freq="bh"),
    ],
    ids=lambda dates: dates.freqstr,
)
def test_a_gap_is_judged_by_the_series_own_calendar(dates):
    x = pd.Series(X.to_numpy()[:204], dates)
    model = model_of(x[:200])
    assert len(model.update(x[200:]).data) == 204
    assert f"missing for {str(dates[200])[:7]}" in objection(model, x[201:])


def test_dropped_zeros_are_no_gap():
    x = bare(X).mask(np.arange(len(X)) % 9 == N % 9 - 1, 0)
    assert model_of(x[:END]).update(x[N - 1 : N]).update(x[N : N + 1]).data.index[-1] == x.index[N]
    moves = x[x != 0]
    assert len(model_of(moves[:END]).update(moves["2007-06-09":"2007-07"]).data) > N * 0.9


def test_a_return_that_spans_the_models_last_day_replaces_it():
    with pytest.warns(DataWarning, match=f"lack {END}"):
        data = MODEL.update(log_returns(SP500.iloc[[N - 2, N]])).data
    assert data.sum() == pytest.approx(X[:N].sum())


def test_undated_returns():
    x = log_returns(SP500.to_numpy())
    model = model_of(x[:500])
    assert len(model.update(x[500:505]).update(float(x[505])).data) == len(model.data) + 6
    assert "Those between are missing" in objection(model, x[503:505])
    assert "count twice" in objection(model, x[:505].to_numpy())


def test_a_saved_fault_is_pointed_out_until_it_is_corrected(tmp_path):
    with pytest.warns(DataWarning, match="4:1 split"):
        MODEL.update(log_returns(SP500[N - 1 : N + 1] / [1, 4])).save(tmp_path / "m.json")
    model = vtjax.load(tmp_path / "m.json")
    assert "earlier update" in objection(model, log_returns(SP500[N : N + 2] / 4))
    assert "4:1 split" in objection(model, log_returns(SP500[N - 2 : N + 2] / [1, 1, 4, 4]))
    assert np.allclose(
        model.update(log_returns(SP500[N - 1 : N + 2] / 4)).data[-2:], X[N - 1 : N + 1]
    )


def test_a_halt_is_pointed_out():
    prices = SP500[: N + 25].copy()
    prices.iloc[N:] = prices.iloc[N - 1]
    assert f"not moved since {END}" in objection(MODEL, log_returns(prices)[-25:])
    with pytest.warns(DataWarning, match=f"not moved since {END}"):
        prepare_returns(log_returns(prices))


@pytest.fixture
def job(tmp_path):
    """Brings the model in m.json up to the end of some prices, and saves it."""

    def job(prices, **options):
        prices.to_csv(tmp_path / "new.csv", index=prices.index.dtype.kind == "M")
        data = Data(str(tmp_path / "new.csv"), **options)
        load_for_file(tmp_path / "m.json", data, ModelOptions()).save(tmp_path / "m.json")
        return vtjax.load(tmp_path / "m.json")

    MODEL.save(tmp_path / "m.json")
    return job


def test_a_chain_of_one_price_a_day_gives_the_whole_history(job, capsys):
    for day in SP500["2007-06-09":"2007-07-06"].index:
        model = job(SP500[day:day])
    assert np.allclose(model.data, X[X != 0][:"2007-07-06"])
    assert "taken from the model's last price" in capsys.readouterr().err
    for prices, message in [
        (SP500["2007-07-10":"2007-07-10"], "missing for 2007-07-09 and 2007-07-10"),
        (NASDAQ["2007-07-09":"2007-07-10"], "another asset, or a split"),
    ]:
        with pytest.raises(InputError, match=message):
            job(prices)


def test_the_command_refuses_a_gap_and_keeps_the_model(job, tmp_path, capsys):
    saved, before = tmp_path / "m.json", (tmp_path / "m.json").read_text()
    SP500["2008-10-27":"2008-10-31"].to_csv(tmp_path / "late.csv")
    status, _, err = run(
        capsys, "forecast", tmp_path / "late.csv", "--load", saved, "--save", saved
    )
    assert (status, saved.read_text()) == (2, before)
    assert "from 2007-06-11 to 2008-10-27" in err


def test_stale_and_undated_files(job):
    with pytest.warns(DataWarning, match="out of date"):
        job(SP500[: N - 3])
    assert job(SP500, end="2007-05-31").data.index[-1] == pd.Timestamp("2007-05-31")
    with pytest.warns(DataWarning, match="rests on them alone"):
        job(SP500[N : N + 5].reset_index(drop=True))


@pytest.mark.parametrize("scale", [1, 100])
def test_a_file_of_version_1_has_its_scale_found_or_asked_for(job, tmp_path, scale):
    def write():
        replace(model_of(log_returns(SP500[:END], scale)), scale=None).save(tmp_path / "m.json")
        content = json.loads((tmp_path / "m.json").read_text())
        kept = {key: content[key] for key in ("format", "model", "scale", "keep_zeros", "data")}
        (tmp_path / "m.json").write_text(json.dumps(kept | {"version": 1}))

    write()
    with pytest.raises(
        InputError if scale == 1 else DataWarning, match="does not record the scale"
    ):
        job(SP500[N - 1 : N + 2])
    with pytest.raises(InputError, match="missing for 2007-06-11:"):
        job(SP500[N : N + 2], scale=scale)
    assert job(SP500[N - 1 : N + 2], scale=scale).scale == scale
    write()
    assert job(SP500[N - 3 : N + 2]).scale == scale
