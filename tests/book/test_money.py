"""One position in money, against closed forms and integrals."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import vtjax
from tests.support import TRUE_FORM, dated, run
from vtjax import ARMA, FixedResult, InputError, Model
from vtjax.margins import Normal, StudentT


def independent(margin, scale=100):
    return FixedResult(Model(margin, ARMA()), scale=scale, data=dated([0.5, -1.0, 0.2] * 9))


@pytest.mark.parametrize("amount", [1e6, -1e6])
def test_a_lognormal_price(amount):
    table = independent(Normal(1.0, 10.0)).forecast(3, position=amount)
    for row in table.itertuples():
        mean, sd = 0.01 * row.horizon, 0.1 * np.sqrt(row.horizon)
        z, side = stats.norm.ppf(row.level), np.sign(amount)
        var = -amount * np.expm1(mean - side * sd * z)
        es = amount * (
            1 - np.exp(mean + sd**2 / 2) * stats.norm.sf(z + side * sd) / (1 - row.level)
        )
        assert abs(row.money_var - var) < 1e-3 + 4 * row.money_var_se < 0.08 * var
        assert abs(row.money_es - es) < 1e-3 + 4 * row.money_es_se < 0.08 * es


def test_the_es_of_a_short_position_under_a_heavy_tail_does_not_grow_with_the_paths():
    result, law = independent(StudentT(2.5, 0.0, 2.0)), stats.t(2.5, 0, 0.02)
    few, many = (result.forecast(3, [0.99], position=-1, paths=n) for n in (20_000, 400_000))
    cap = max(1, 10 * np.expm1(law.ppf(0.99)))
    inside = integrate.quad(lambda x: np.expm1(x) * law.pdf(x), law.ppf(0.99), np.log1p(cap))[0]
    assert few["money_es"][0] == pytest.approx((inside + cap * law.sf(np.log1p(cap))) / 0.01, 0.005)
    assert abs(few["money_es"][2] - many["money_es"][2]) < 3 * few["money_es_se"][2]
    assert few["money_es_se"][2] < 0.08 * few["money_es"][2]


def test_the_public_paths_are_those_behind_the_forecast(fitted):
    paths = fitted.simulate_ahead(3, paths=4000, seed=2)
    row = fitted.forecast(3, [0.95], paths=4000, seed=2, position=-50, scale=100).iloc[-1]
    assert row["money_var"] == pytest.approx(np.quantile(50 * np.expm1(paths.sum(0) / 100), 0.95))
    long = fitted.forecast(position=50, scale=100)
    assert list(long["money_var"]) == pytest.approx(list(-50 * np.expm1(-long["var"] / 100)))


@pytest.mark.parametrize("options", [TRUE_FORM, {"model": "gjr", "margin": "t", "order": 1}])
def test_a_short_backtest_watches_the_upper_tail(returns, options):
    options = options | {"window": 400, "refit_every": 50, "levels": [0.9], "scale": 100}
    long, short = (vtjax.backtest(returns, position=a, **options).table for a in (10, -10))
    np.testing.assert_allclose(short["profit"], -10 * np.expm1(returns[400:] / 100))
    np.testing.assert_allclose(short["u_pit"], 1 - long["u_pit"])
    for table in long, short:
        assert list(table["profit"] < -table["var_0.9"]) == list(table["u_pit"] < 0.1)
        assert (table["es_0.9"] > table["var_0.9"]).all()


def test_money_needs_the_units_of_the_returns():
    with pytest.raises(InputError, match="Give scale=100"):
        independent(Normal(), None).forecast(position=1)
    with pytest.raises(InputError, match="scale is not 1"):
        independent(Normal()).forecast(position=1, scale=1)
    for bad in 0, np.nan, True:
        with pytest.raises(InputError, match="position"):
            independent(Normal()).forecast(position=bad)


def test_the_command(returns, tmp_path, capsys):
    returns.to_csv(file := tmp_path / "x.csv", header=["return"], index_label="Date")
    command = "forecast", file, "--returns", "--model", "garch", "--margin", "normal"
    assert "--scale 100" in run(capsys, *command, "--position", 5)[2]
    _, out, err = run(capsys, *command, "--scale", 100, "--position", "(1,250,000)", "--json")
    row = json.loads(out)["forecasts"][1]
    rise = 2 * stats.norm.ppf(0.99) * row["volatility"] - row["var"]
    assert row["money_var"] == pytest.approx(1.25e6 * np.expm1(rise / 100))
    assert "Warning" not in err
    assert "no greatest loss" in run(capsys, *command, "--scale", 100, "--position", -5)[1]
