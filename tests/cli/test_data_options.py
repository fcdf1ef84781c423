import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from vtjax import DataWarning, InputError
from vtjax.cli._data import Data, is_saved_model, load_returns
from vtjax.cli._groups import with_groups


def write(tmp_path, values):
    path = tmp_path / "prices.csv"
    days = pd.date_range("2020-01-01 16:00", periods=len(values))
    pd.Series(values, days, name="Close").to_csv(path)
    return str(path)


def test_the_window_is_inclusive_and_cut_before_returns_are_taken(tmp_path, capsys):
    path = write(tmp_path, [-1, 100, 100, 101, 102])
    returns = load_returns(Data(path, start="2020-01-02", end="2020-01-04", scale=10))
    np.testing.assert_allclose(returns, [0, 10 * np.log(1.01)])
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert "3 values from column 'Close'" in err


def test_returns_are_used_as_they_are(tmp_path):
    path = write(tmp_path, [0.5, 0, -1])
    assert load_returns(Data(path, returns=True)).tolist() == [0.5, 0, -1]
    with pytest.warns(DataWarning, match="--scale"):
        load_returns(Data(path, returns=True, scale=10))
    with pytest.raises(InputError, match="--returns"):
        load_returns(Data(path))


def test_a_saved_model_is_told_from_a_vendors_json(tmp_path):
    model, prices = tmp_path / "model.json", tmp_path / "prices.json"
    model.write_text('{"version": 1, "format": "vtjax-model"}')
    prices.write_text('{"2020-01-02": 100, "2020-01-03": 101}')
    assert [is_saved_model(str(path)) for path in (model, prices)] == [True, False]
    np.testing.assert_allclose(load_returns(Data(str(prices))), [100 * np.log(1.01)])
    with pytest.raises(InputError, match="--load"):
        load_returns(Data(str(model)))


def test_a_split_draws_a_warning(tmp_path):
    with pytest.warns(DataWarning, match="2:1 split"):
        load_returns(Data(write(tmp_path, [100, 101, 100, 50, 51, 50.5])))


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ({"start": "01/02/2020"}, "--start must be a date"),
        ({"end": "2020-02-30"}, "--end must be a date"),
        ({"start": "2020-01-03", "end": "2020-01-01"}, "is after"),
        ({"start": "2021"}, "runs from 2020-01-01"),
    ],
)
def test_bad_windows(tmp_path, window, message):
    with pytest.raises(InputError, match=message):
        load_returns(Data(write(tmp_path, [1, 2, 3]), **window))


def test_a_command_gets_its_own_options_and_the_shared_ones():
    app, calls = typer.Typer(), []

    @app.command()
    @with_groups
    def command(data: Data | None, seed: int = 0):
        calls.append((data, seed))

    CliRunner().invoke(app, ["a.csv", "--seed", "3", "--date-order", "dmy", "--returns"])
    CliRunner().invoke(app, [])
    assert calls == [(Data("a.csv", returns=True, date_order="dmy"), 3), (None, 0)]
