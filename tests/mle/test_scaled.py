"""The default model, from returns and bars to forecasts."""

import json
import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from numpyro.distributions import Uniform
from pandas.testing import assert_frame_equal

import vtjax
from tests.support import run
from vtjax import DataWarning, InputError
from vtjax.models.market_prior import learned

BARS = vtjax.read_bars("example:sp500")
WHOLE = vtjax.log_returns(BARS)
X = WHOLE[-500:]
VIX = vtjax.read_series("example:vix").rename("VIX")
GIVEN = {"ranges": X["range"]}


@pytest.fixture(scope="module")
def fit():
    return vtjax.fit(X)


def var(result):
    return result.forecast()["var"].iloc[-1]


def test_the_result_agrees_with_its_model(fit):
    assert (fit.model_name, fit.converged, fit.zeros_dropped) == ("scaled-dvine", True, 0)
    assert fit.loglikelihood == pytest.approx(float(fit.model.log_prob(X["return"], **GIVEN)))
    assert fit.num_params == len(fit.params) == fit.std_err.count()
    interval = fit.conf_int()
    assert (interval["lower"] < fit.params).all()
    assert interval.loc[["margin.b", "margin.scale", "process.delta_past"], "lower"].min() > 0
    assert interval.loc[["process.ar[1]", "process.delta_past"], "upper"].max() < 1
    top = fit.summary().split("Series:")[0]
    assert f"next day's is {fit.forecast()['volatility'][0]:.2f}" in top
    assert all(word in top for word in ("long-run", "Persistence", "Asymmetry", "Tails"))
    assert "prior was learned" in fit.summary()


def test_units_change_nothing(fit):
    assert var(vtjax.fit(X / 100)) == pytest.approx(var(fit) / 100, rel=1e-6)


def test_the_daily_job_equals_the_whole_history(tmp_path):
    before = vtjax.fit(X[:-5])
    before.save(tmp_path / "model.json")
    loaded = vtjax.load(tmp_path / "model.json")
    assert_frame_equal(loaded.forecast(), before.forecast())
    whole = vtjax.FixedResult(before.model).update(X)
    assert var(loaded.update(X[-8:])) == pytest.approx(var(whole), rel=1e-12)
    with pytest.warns(DataWarning, match="no usable highs and lows for 5 of the last 20 days"):
        by_closes = loaded.update(X["return"][-8:])
    assert by_closes.context.beside["range"].isna().sum() == 5
    assert var(by_closes) == pytest.approx(var(whole), rel=0.25)


def test_nothing_of_a_day_reaches_its_forecast_in_a_backtest():
    def forecasts(x):
        return vtjax.backtest(x, window=480, refit_every=5).table[["var_0.99", "es_0.99"]]

    plain = forecasts(X)
    for column in "return", "range":
        moved = X.copy()
        moved.loc[X.index[490], column] *= 1.2
        assert (forecasts(moved) != plain).any(axis=1).argmax() == 11


@pytest.mark.parametrize("share", [0.1, 0.3, 0.5])
def test_zero_returns_stay_and_do_not_collapse_the_margin(share):
    x = X["return"].mask(np.random.default_rng(0).uniform(size=500) < share, 0)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        result = vtjax.fit(x)
    table = result.risk()
    assert (result.nobs, result.converged) == (500, True)
    assert 0.025 < np.mean(x < -table["var_0.95"]) < 0.08
    assert table["es_0.99"].mean() < -2 * np.quantile(x, 0.005)


def test_a_halt_is_reported_and_does_not_talk_the_risk_down(data_dir):
    x = vtjax.log_returns(vtjax.read_series(data_dir / "cases" / "halted.csv"))
    with pytest.warns(DataWarning, match="has not moved"):
        halted = vtjax.fit(x)
    assert halted.converged
    assert var(halted) > 0.75 * var(vtjax.FixedResult(halted.model).update(x[:-25]))


def test_the_prior_is_widened_or_dropped_and_the_summary_says_so(fit):
    weekly = vtjax.log_returns(BARS["Close"].resample("W").last())[-500:]
    assert "as wide, because these are not daily" in vtjax.fit(weekly).notes[0]
    plain = vtjax.fit(X, prior=False)
    assert "plain maximum likelihood" in plain.summary()
    assert plain.loglikelihood > fit.loglikelihood


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (BARS[-500:], {}, "take vtjax.log_returns of them first"),
        (X, {"regressors": ["VIX"]}, "no column 'VIX'"),
        (X.assign(VIX=3.0), {"regressors": "VIX"}, "'VIX' is constant"),
        (X.assign(VIX="high"), {"regressors": "VIX"}, "'high', not a finite number"),
        (X.assign(range=X["range"] / 100), {}, "same units"),
        (X, {"model": "scaled-dvine", "margin": "burr"}, "smooth density at zero"),
        (X, {"model": "dvine", "prior": False}, "only to scaled-dvine"),
    ],
)
def test_slips_are_named(x, options, message):
    with pytest.raises(InputError, match=message):
        vtjax.fit(x, **options)


def test_the_command_line_uses_ranges_unasked(fit, capsys, tmp_path):
    BARS[-501:].to_csv(file := tmp_path / "bars.csv")
    for flags, wanted in ([], fit), (["--no-range"], vtjax.fit(X["return"])):
        status, out, err = run(capsys, "forecast", file, "--json", *flags)
        assert (status, "highs and lows" in err, "Warning" in err) == (0, not flags, False)
        assert json.loads(out)["forecasts"][-1]["var"] == pytest.approx(var(wanted))
    table = vtjax.batch(tmp_path, "forecast", workers=0)
    assert table["var"].iloc[-1] == pytest.approx(var(fit))


@pytest.mark.slow
def test_a_regressor_acts_from_the_next_day(capsys, tmp_path):
    bars = BARS.join(VIX)[-501:]
    x = vtjax.log_returns(bars)[["return", "VIX"]]
    fit = vtjax.fit(x, regressors="VIX")
    assert fit.conf_int().loc["scale.slopes[1]", "lower"] > 0
    # Had a row's value reached its own day, this would be a large gain.
    cheat = vtjax.fit(x.assign(VIX=x["return"].abs()), regressors="VIX")
    assert cheat.loglikelihood < fit.loglikelihood
    raised = fit.update(x.assign(VIX=x["VIX"] * np.where(np.arange(500) == 499, 2, 1)))
    assert_frame_equal(raised.risk(), fit.risk())
    assert var(raised) > 1.2 * var(fit)
    with pytest.warns(DataWarning, match="no values of 'VIX'"):
        fit.update(pd.Series([0.5], [pd.Timestamp("2019-01-02")]))

    bars.to_csv(file := tmp_path / "bars.csv")
    flags = "--regressors", "VIX", "--no-range", "--save", (saved := tmp_path / "model.json")
    for arguments in flags, ("--load", saved):
        rows = json.loads(run(capsys, "forecast", file, "--json", *arguments)[1])["forecasts"]
        assert rows[-1]["var"] == pytest.approx(var(fit))


@pytest.mark.slow
def test_later_days_agree_with_the_pure_simulation(fit):
    keys = jax.random.split(jax.random.key(1), 20_000)
    paths = jax.vmap(lambda key: fit.model.simulate(key, 10, X["return"], **GIVEN))(keys)
    row = fit.forecast(10).iloc[-1]
    wanted = -np.quantile(paths.sum(axis=1), 0.01)
    assert row["cumulative_var"] == pytest.approx(wanted, abs=5 * row["cumulative_var_se"])
    assert var(fit) == pytest.approx(fit.model.predict(X["return"], **GIVEN).value_at_risk(0.99))


@pytest.mark.slow
def test_standard_errors_are_stable_when_a_few_returns_are_dropped():
    errors = pd.DataFrame([vtjax.fit(WHOLE[k:]).std_err for k in range(9)])
    assert (errors.max() / errors.min()).max() < 1.15


@pytest.mark.slow
def test_the_var_holds_through_2008():
    for x in WHOLE[:3000], WHOLE["return"][:3000]:
        tested = vtjax.backtest(x, window=2000, refit_every=1000)
        assert tested.var_tests["exceptions"][0.99] <= 23


@pytest.mark.slow
def test_the_posterior_has_the_prior_and_the_spread_of_the_fit(fit):
    posterior = vtjax.sample(fit)
    summary = posterior.summary().loc[fit.params.index]
    assert summary["r_hat"].max() <= 1.01
    assert summary["ess_bulk"].min() >= 400
    assert (abs(summary["mean"] - fit.params) < fit.std_err).all()
    # The fit's errors of the margin's units also allow for the error in the long-run level.
    ratios = (summary["sd"] / fit.std_err).drop(["margin.loc", "margin.scale"])
    assert_allclose(ratios, 1, atol=0.35)
    assert posterior.forecast()["var"].iloc[-1] == pytest.approx(var(fit), rel=0.1)


@pytest.mark.slow
def test_a_prior_of_ones_own_replaces_its_part_of_the_learned_one(fit):
    own = {"scale.falls[1]": Uniform(0.5, 0.6)}
    draws = vtjax.sample(fit, sampler="prior", priors=own, chains=1).draws
    assert draws["scale.falls[1]"].between(0.5, 0.6).all()
    known = learned()["ranges"]
    pair = [known["names"].index(name) for name in ("weights[3]", "range_weights[3]")]
    seen = draws[["scale.weights[3]", "scale.range_weights[3]"]].cov()
    assert_allclose(seen, np.array(known["covariance"])[np.ix_(pair, pair)], rtol=0.2)
