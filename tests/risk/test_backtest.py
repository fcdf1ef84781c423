import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose

import vtjax
from tests.support import TRUE_FORM, compilations, paper_returns, published
from vtjax import InputError
from vtjax.risk.windows import WindowFitter

GJR = {"model": "gjr", "margin": "skewt", "order": 1}


@pytest.mark.parametrize(
    ("name", "margin", "fulcrum", "exceptions"),
    [("pcl", "burr", 0.55, 48), ("wti", "gengamma", 0.3, 41)],
)
@pytest.mark.slow
def test_the_papers_backtests(data_dir, name, margin, fulcrum, exceptions):
    paper = published(data_dir)[name]["published"]["backtest"]
    x = vtjax.log_returns(vtjax.read_series(data_dir / "paper" / f"{name}.csv"), 10)
    options = {"order": paper["order"], "margin": margin, "fulcrum": fulcrum, "method": "tau"}
    result = vtjax.backtest(x, window=500, levels=[0.95], **options)
    assert (result.nobs, result.failed_fits) == (paper["n"], 0)
    # docs/paper.md sets these counts beside the paper's. Rounding may move one day across the line.
    assert result.var_tests["exceptions"].item() == pytest.approx(exceptions, abs=1)
    assert result.pit_tests["ks"].min() > 0.01


@pytest.mark.parametrize(
    "options",
    [TRUE_FORM, TRUE_FORM | {"margin": "empirical", "method": "tau"}, GJR | {"model": "egarch"}],
    ids=["joint", "ranks", "egarch"],
)
def test_no_look_ahead(returns, options):
    changed = returns.copy()
    changed.iloc[450:] *= -3
    a, b = (
        vtjax.backtest(x, window=400, refit_every=20, **options).table for x in (returns, changed)
    )
    columns, day = ["var_0.95", "es_0.99"], returns.index[450]
    pd.testing.assert_frame_equal(a.loc[:day, columns], b.loc[:day, columns], check_exact=True)
    assert not np.allclose(a[columns], b[columns])


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.slow
def test_each_row_is_the_forecast_of_a_fit_to_its_window(returns, expanding):
    options = TRUE_FORM | {"fulcrum": "zero"}
    result = vtjax.backtest(returns, window=400, refit_every=50, expanding=expanding, **options)
    fit = vtjax.fit(returns[0 if expanding else 50 : 450], **options)
    wanted, columns = fit.update(returns[450:]).risk()[-50:], ["var_0.99", "es_0.95", "v_pit"]
    assert_allclose(result.table[columns][50:], wanted[columns], rtol=2e-3, atol=2e-3)
    loss = -result.table["return"] - result.table["var_0.95"]
    assert_allclose(result.table["tick_loss_0.95"], np.maximum(0.95 * loss, -0.05 * loss))


def test_one_compilation_serves_every_window(returns):
    options = {"model": "dvine", "margin": "normal", "max_order": 3, "fulcrum": "zero"}
    vtjax.backtest(returns[:320], window=300, refit_every=20, **options)
    with compilations() as seen:
        result = vtjax.backtest(returns, window=150, refit_every=25, reselect_every=50, **options)
    assert seen == []
    assert len(result.fits) == 14


def test_a_failed_window_keeps_the_last_good_model_and_is_shown(returns, monkeypatch):
    once = vtjax.backtest(returns, window=400, refit_every=100, **TRUE_FORM)

    def refuse(self, x, previous):
        raise InputError("no luck")

    monkeypatch.setattr(WindowFitter, "refit", refuse)
    with pytest.warns(vtjax.ConvergenceWarning, match="3 of 4 fits failed"):
        result = vtjax.backtest(returns, window=400, refit_every=25, **TRUE_FORM)
    assert result.failed_fits == 3
    assert "no luck" in result.summary()
    assert_allclose(result.table, once.table)


def test_the_baseline_agrees_with_arch():
    # Heavy tails, since under light ones arch stops anywhere on a ridge in the degrees of freedom.
    returns = vtjax.log_returns(vtjax.read_series("example:wti")).iloc[1000:1600]
    returns = returns[returns != 0].iloc[:500]
    table = vtjax.backtest(returns, window=400, refit_every=100, **GJR).table
    model = arch_model(returns, o=1, dist="skewt")
    fit = model.fit(disp="off", last_obs=400)
    spread = np.sqrt(fit.forecast(start=399).variance["h.1"][:-1].to_numpy())
    quantiles = model.distribution.ppf(np.linspace(0, 0.05, 4001)[1::2], fit.params[-2:])
    z = model.distribution.ppf(0.05, fit.params[-2:])
    assert_allclose(table["var_0.95"], -(fit.params["mu"] + spread * z), rtol=2e-3)
    assert_allclose(table["es_0.95"], -(fit.params["mu"] + spread * quantiles.mean()), rtol=2e-3)
    whole = arch_model(returns, o=1, dist="skewt").fix(fit.params).loglikelihood
    assert table["log_score"].sum() == pytest.approx(whole - fit.loglikelihood, abs=0.05)


def test_diebold_mariano_prefers_the_true_model(returns):
    true, flat = (
        vtjax.backtest(returns, window=200, refit_every=300, model="dvine", margin="normal", **form)
        for form in ({"pairs": TRUE_FORM["pairs"]}, {"order": 0})
    )
    test = true.diebold_mariano(flat)
    assert test.advantage == pytest.approx(true.mean_log_score - flat.mean_log_score)
    assert test.pval < 0.05
    assert true.diebold_mariano(flat, level=0.95).advantage > 0
    joint = true.diebold_mariano(flat, level=0.95, loss="fz0").advantage
    assert joint == pytest.approx((flat.table - true.table)["fz0_loss_0.95"].mean())
    assert joint > 0
    with pytest.raises(InputError, match="needs a level"):
        true.diebold_mariano(flat, loss="fz0")
    assert true.diebold_mariano(true).pval == 1


@pytest.mark.slow
def test_the_vine_beats_garch_on_bitcoin(data_dir):
    models = ["dvine", "garch", "gjr", "egarch"]
    table = vtjax.compare(paper_returns(data_dir, "btcusd"), models=models, margin="gengamma")
    assert table.index[0] == "dvine"
    assert table["converged"].all()
    for name, paper in {"garch": -401.08, "egarch": -384.61, "gjr": -399.06}.items():
        assert table.loc[name, "loglikelihood"] > paper - 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 500}, "shorter window"),
        ({"refit_every": 0}, "refit_every must be"),
        ({"levels": [0.05]}, "at least 0.5"),
        ({"modle": "gjr"}, "unknown option 'modle'"),
        ({"model": "gjr", "fulcrum": 0.4}, "fulcrum does not apply"),
        ({"model": "gjr", "margin": "burr"}, "law of GARCH innovations"),
    ],
)
def test_bad_options_are_refused(returns, options, message):
    with pytest.raises(InputError, match=message):
        vtjax.backtest(returns, **{"window": 400} | options)
