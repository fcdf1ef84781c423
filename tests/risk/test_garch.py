import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

import vtjax
from tests.support import run
from vtjax.mle.sample import Sample
from vtjax.risk.garch import GarchFitter, fit_baseline
from vtjax.risk.garch.filter import GarchFit
from vtjax.risk.garch.form import Form

CHEAP = {"order": 1, "margin": "t"}
GJR = GarchFitter((Form("gjr", 1, 1, "t"),))


@cache
def sp500():
    x = vtjax.log_returns(vtjax.read_series("example:sp500"))
    return x[x != 0]


def assert_egarch_is_sound(x):
    egarch, gjr = (
        vtjax.backtest(x, window=250, refit_every=50, model=name, **CHEAP)
        for name in ("egarch", "gjr")
    )
    assert (egarch.table["var_0.99"] / gjr.table["var_0.99"]).between(0.25, 4).all()
    assert egarch.mean_log_score == pytest.approx(gjr.mean_log_score, abs=0.05)


@pytest.mark.filterwarnings("ignore::vtjax.ConvergenceWarning")
def test_egarch_stays_beside_gjr_on_short_windows():
    assert_egarch_is_sound(sp500()["2016":"2018-03"])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::vtjax.ConvergenceWarning")
@pytest.mark.parametrize("name", ["aapl", "ba", "ge", "jpm", "mrk"])
def test_egarch_stays_beside_gjr_on_stocks(data_dir, name):
    assert_egarch_is_sound(vtjax.read_series(data_dir / "panel" / f"{name}.csv")[-1500:])


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ([0, 0, 0, 0, 0.9999, 8], "does not forget"),
        ([0, 3, 0.1, 0, 0.1, 8], "worse than constant variance"),
        ([np.nan, 0, 0.1, 0, 0.9, 8], "not finite"),
    ],
)
def test_a_bad_estimate_is_counted_though_arch_is_content(monkeypatch, params, reason):
    monkeypatch.setattr(Form, "estimate", lambda *_, **__: (np.array(params, float), None))
    with pytest.warns(vtjax.ConvergenceWarning, match=f"2 of 2 fits failed.*{reason}"):
        result = vtjax.backtest(sp500()[:350], window=250, refit_every=50, model="egarch", **CHEAP)
    assert np.ptp(result.table["var_0.99"]) == 0
    assert 2 < result.table["var_0.99"].iloc[0] < 4


def test_a_refit_may_not_be_worse_than_the_last_good_parameters(monkeypatch):
    x, fitter = sp500()["2007":"2008"].to_numpy(), GJR
    first = fitter.select(x[:-10])
    mediocre = np.array([0, 0.2, 0.1, 0.1, 0.6, 5])
    monkeypatch.setattr(Form, "estimate", lambda *_, **__: (mediocre, None))
    assert fitter.select(x[10:]).failure is None
    assert "last good parameters" in fitter.refit(x[10:], first).failure


def test_a_ged_that_closes_in_on_zeros_is_refused_or_passed_over():
    x = sp500()["2005":"2007"].to_numpy()
    half, tenth = (np.where(np.arange(len(x)) % step, x, 0) for step in (2, 10))
    ged, normal = (Form("gjr", 1, 1, law) for law in ("ged", "normal"))
    with pytest.raises(vtjax.InputError, match="GED has collapsed on the 50%"):
        GarchFitter((ged,)).select(half)
    assert GarchFitter((ged, normal)).select(half).form == normal
    assert GarchFitter((ged,)).select(tenth).failure is None


def test_the_variance_follows_a_crash_but_does_not_invent_one():
    x = sp500()[:250].to_numpy()
    fit = GarchFit(Form("egarch", 1, 1, "t"), np.array([0, 0, 0.3, -0.2, 0.9, 6]), Sample(x))
    var = fit.forecasts(np.append(x, [-50, 1]), 250, [0.99])["var_0.99"]
    assert 5 * var[0] < var[1] < 60


def test_the_bounds_leave_2008_as_arch_has_it():
    x = sp500()["2003":"2009"].to_numpy()
    fit = GJR.select(x[:1000])
    theirs = arch_model(x / fit.window.scale, o=1, dist="t").fix(fit.params)
    ours = fit.forecasts(x, 0, [0.99])["log_score"].sum()
    assert ours + len(x) * np.log(fit.window.scale) == pytest.approx(theirs.loglikelihood, abs=0.01)


@pytest.mark.parametrize(("name", "p", "q"), [("garch", 1, 2), ("gjr", 2, 1), ("egarch", 2, 2)])
def test_paths_agree_with_archs_simulation(name, p, q):
    x, form = sp500()["2007":"2008-06"].to_numpy(), Form(name, p, q, "normal")
    dynamics = {
        "garch": [0.05, 0.1, 0.3, 0.55],
        "gjr": [0.05, 0.01, 0.03, 0.08, 0.04, 0.85],
        "egarch": [0.0, 0.02, 0.08, -0.08, -0.03, 0.6, 0.35],
    }[name]
    fit = GarchFit(form, np.array([0.02, *dynamics]), Sample(x))
    fixed = form.model(fit.window.x).fix(fit.params)
    rng = np.random.default_rng(0).standard_normal
    wanted = fixed.forecast(horizon=5, method="simulation", simulations=50_000, rng=rng)
    spreads = fit.window.scale * np.sqrt(wanted.variance.to_numpy()[-1])
    assert fit.next_day(x, [0.99])["volatility"] == pytest.approx(spreads[0])
    assert_allclose(fit.draw_paths(x, 5, 200_000, 1).std(axis=1), spreads, rtol=0.008)


def test_the_command_forecasts_as_arch_does(capsys, tmp_path):
    options = ["--start", "2007-01-01", "--end", "2008-10-31", "--order", 1, "--margin", "t"]
    command = "forecast", "example:sp500", "--model", "gjr", *options
    code, out, _ = run(capsys, *command, "--horizon", 3, "--json", "--out", tmp_path / "f.csv")
    found, table = json.loads(out), pd.read_csv(tmp_path / "f.csv")
    fit = arch_model(sp500()["2007-01-04":"2008-10-31"], o=1, dist="t").fit(disp="off")
    spread = np.sqrt(fit.forecast().variance.iloc[-1, 0])
    var = -fit.params["mu"] - spread * fit.model.distribution.ppf(0.01, fit.params[-1:])
    assert (code, found["model"], len(table)) == (0, "gjr", 6)
    assert found["forecasts"][1]["date"] == "2008-11-03"
    assert found["forecasts"][1]["var"] == pytest.approx(var, rel=5e-3)
    assert table["cumulative_var"].iloc[-1] == pytest.approx(np.sqrt(3) * var, rel=0.15)
    assert "GJR(1,1), t" in run(capsys, *command)[1]
    code, _, err = run(capsys, *command, "--save", tmp_path / "m.json")
    assert (code, "--save cannot hold" in err) == (2, True)


def test_a_batch_forecasts_with_a_baseline():
    x, options = sp500()[:300], {"model": "egarch", **CHEAP}
    table = vtjax.batch({"a": x}, task="forecast", horizon=2, workers=0, **options)
    alone = fit_baseline(x, GarchFitter((Form("egarch", 1, 1, "t"),)), keep_zeros=False)
    assert_allclose(table["cumulative_es"], alone.forecast(2)["cumulative_es"])
    assert table.loc[0, ["model", "margin", "converged"]].tolist() == ["egarch", "t", True]
