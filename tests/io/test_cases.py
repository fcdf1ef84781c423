"""Each small input of the reference data's cases/ has the right result."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import vtjax
from tests.io.test_history import model_of, objection
from tests.support import run
from vtjax import DataWarning, InputError, log_returns, read_series
from vtjax.io.returns import prepare_returns

GJR = ["--model", "gjr", "--margin", "t", "--order", "1"]
WHOLE = (80, "2021-01-04", 80.02, "2021-04-23", 86.48)


@pytest.fixture(autouse=True)
def _in_the_folder(data_dir, monkeypatch):
    monkeypatch.chdir(data_dir / "cases")


@pytest.mark.parametrize(
    ("arguments", "wanted", "warning"),
    [
        ("metastock_newest_first.csv", WHOLE, None),
        ("stacked_datadate.csv --column AAA", WHOLE, None),
        ("stacked_numeric_code.csv --column 000111", (79, *WHOLE[1:]), None),
        ("data_ddmmyyyy.csv --column Venda", (80, "2021-01-04", 80.03, "2021-04-23", 86.49), None),
        ("epoch_ms_then_us.csv", (80, "2024-11-20", 80.02, "2025-02-07", 86.48), None),
        ("prices.xls", WHOLE, None),
        ("daily.json", WHOLE, None),
        ("yymmdd.csv", WHOLE, None),
        ("yymmdd.csv --date-order ymd", WHOLE, None),
        ("old_duplicate.csv --start 2021-01-11", (75, "2021-01-11"), None),
        ("zero_close_when_suspended.csv", (76, *WHOLE[1:]), "Skipped 4 rows"),
        ("halted.csv", (600,), "not moved since 2023-03-17"),
        ("missing_code.csv --column Alpha --returns", (570,), "Skipped 30 rows"),
        ("letter_code.csv --column RET --returns", (79, "2021-01-05"), "Skipped 1 row"),
        (
            "several_tables.csv --column Alpha --returns",
            (60, "1960-01-01", 0.11, "1964-12-01"),
            "several tables",
        ),
    ],
)
def test_files_are_read_rightly(capsys, arguments, wanted, warning):
    status, out, _ = run(capsys, "inspect", *arguments.split(), "--json")
    found = json.loads(out)
    keys = "n_values", "first_date", "first_value", "last_date", "last_value"
    assert (status, found["problem"]) == (0, None)
    assert tuple(found[key] for key in keys[: len(wanted)]) == wanted
    assert [warning in message for message in found["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("arguments", "choices"),
    [
        ("stacked_datadate.csv", "AAA, BBB"),
        ("stacked_numeric_code.csv", "000111, 000222"),
        ("stacked_numeric_code.csv --duplicates first", "000111, 000222"),
    ],
)
def test_stacked_assets_need_a_choice(capsys, arguments, choices):
    status, _, err = run(capsys, "inspect", *arguments.split())
    assert status == 2
    assert f"{choices}. Choose one with --column." in err


@pytest.mark.parametrize(
    ("file", "date", "warning"),
    [
        ("one_saturday.csv", "2021-10-11", None),
        ("five_minutes.csv", "2024-03-18 09:35", None),
        ("halted.csv", "2023-04-24", "not moved since 2023-03-17"),
    ],
)
def test_a_forecast_is_for_the_next_time_of_trading(capsys, file, date, warning):
    status, out, err = run(capsys, "forecast", file, *GJR, "--json")
    assert status == 0
    assert pd.Timestamp(json.loads(out)["forecasts"][0]["date"]) == pd.Timestamp(date)
    assert warning in err if warning else "Warning" not in err


def test_a_gap_before_the_last_two_days_is_named(capsys, tmp_path):
    model_of(log_returns(read_series("gap_fit.csv"))).save(tmp_path / "m.json")
    status, _, err = run(capsys, "forecast", "gap_last_two_days.csv", "--load", tmp_path / "m.json")
    assert status == 2
    assert "39 dates from 2023-04-24 to 2023-06-15" in err


def test_half_zeros_cannot_be_kept(capsys):
    status, out, err = run(capsys, "forecast", "half_zeros.csv", "--keep-zeros", *GJR)
    assert (status, out) == (2, "")
    assert "degenerate" in err


@pytest.mark.parametrize(("form", "kind"), [("%m/%d/%Y", str), ("%Y%m%d", int)])
def test_an_index_with_the_newest_first_is_refused(form, kind):
    prices = read_series("prices.csv")
    prices.index = prices.index.strftime(form).astype(kind)
    assert len(log_returns(prices)) == 639
    with pytest.raises(InputError, match="must ascend"):
        log_returns(prices[::-1])


def test_five_values_are_enough_to_check_an_update():
    prices = read_series("prices.csv")
    x, split = log_returns(prices), prices / np.where(prices.index < prices.index[-1], 1, 4)
    model = model_of(x[:-5])
    assert model.update(x[-5:]).data.equals(x[x != 0])
    assert "look like prices" in objection(model, prices[-5:])
    assert "4:1 split" in objection(model, log_returns(split)[-5:])
    assert "0.01 times the size" in objection(model, x[-5:] / 100)


def test_a_batch_takes_a_polars_frame():
    polars = pytest.importorskip("polars")
    x = log_returns(read_series("prices.csv")).to_numpy()
    options = {"task": "forecast", "model": "gjr", "margin": "t", "order": 1, "workers": 0}
    frames = (library.DataFrame({"a": x, "b": -x}) for library in (polars, pd))
    ours, theirs = (vtjax.batch(frame, **options) for frame in frames)
    assert ours["var"].notna().all()
    assert ours[["series", "var"]].equals(theirs[["series", "var"]])


@pytest.mark.parametrize("code", [99.99, 999, -100, -1e30])
def test_an_unknown_code_for_a_missing_value_is_pointed_out(code):
    x = log_returns(read_series("prices.csv")).to_numpy().copy()
    x[100:130] = code
    with pytest.warns(DataWarning, match="30 returns are exactly .* first is at index 100"):
        prepare_returns(x)


def test_days_at_a_price_limit_are_no_code():
    x = log_returns(read_series("prices.csv")).to_numpy()
    with warnings.catch_warnings(record=True, action="always") as caught:
        prepare_returns(np.clip(2 * x, -10, 9.5))
    assert np.sum(2 * x <= -10) >= 3
    assert caught == []
