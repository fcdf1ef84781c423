"""Dropped zeros must not decide a comparison, and kept ones must not wreck a fit."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import vtjax
from tests.support import TRUE_FORM, run
from vtjax import DataWarning, InputError
from vtjax.mle.collapse import collapse
from vtjax.risk.zeros import hole

GARCH = {"model": "garch", "margin": "t", "order": 1}
TWO_SIDED = {"margin": "weibull", "pairs": TRUE_FORM["pairs"], "fulcrum": "zero"}


@pytest.fixture(scope="module")
def ticked(returns):
    return returns.where(returns.abs() > returns.abs().quantile(0.04), 0.0)


def test_a_hole_needs_enough_zeros_and_a_margin_that_can_fit_it():
    assert hole(40, 960, ["t", "burr"]) == 0.04
    assert hole(40, 960, ["t", "ged"]) == hole(3, 5000, ["burr"]) == hole(2, 300, ["burr"]) == 0


def test_diebold_mariano_warns_of_the_log_score_only(ticked):
    garch = vtjax.backtest(ticked, window=400, refit_every=100, **GARCH)
    flattered = replace(garch, zero_hole=0.04)
    with pytest.warns(DataWarning, match="4.0% of the returns were zero.*level=0.95"):
        garch.diebold_mariano(flattered)
    assert "hole at 0" in flattered.summary().replace("\n", " ")
    assert garch.diebold_mariano(garch).pval == garch.diebold_mariano(flattered, level=0.95).pval


@pytest.mark.slow
def test_a_two_sided_margin_is_not_ranked_by_its_likelihood(ticked):
    with pytest.warns(DataWarning, match="not by AIC. Out of sample"):
        table = vtjax.compare(
            ticked, models=["dvine", "garch"], window=400, refit_every=100, **TWO_SIDED
        )
    assert table["fitted_tick_loss"].is_monotonic_increasing
    assert table["fz0_loss_0.99"].notna().all()
    assert vtjax.backtest(ticked, window=400, refit_every=100, **TWO_SIDED).zero_hole == 0.04


@pytest.mark.parametrize("tie", [0.0, 0.02])
@pytest.mark.parametrize("factor", [1e-4, 0.3, 100])
def test_a_collapse_is_known_by_tails_that_miss_the_data(tie, factor):
    smooth = stats.t.ppf(np.arange(0.5, 600) / 600, 5)
    x = np.append(smooth, tie + 1e-9 * smooth[::2])
    assert "34% of returns" in collapse(stats.t(5, scale=factor).ppf, x)
    assert collapse(stats.t(5, scale=0.9).ppf, x) is None
    assert collapse(stats.t(5, scale=factor).ppf, smooth) is None


@pytest.mark.filterwarnings("ignore::vtjax.DataWarning")
def test_a_backtest_counts_the_windows_that_collapse(returns):
    x = returns.where((np.arange(500) < 200) | (np.arange(500) % 5 == 0), 0.0)
    options = {"window": 200, "refit_every": 250, "keep_zeros": True, **GARCH}
    with pytest.warns(vtjax.ConvergenceWarning, match="1 of 2 fits failed.*degenerate"):
        vtjax.backtest(x, **options)
    with pytest.raises(InputError, match=r"first window.*degenerate"):
        vtjax.backtest(x[250:], **options)


@pytest.mark.slow
@pytest.mark.parametrize("margin", ["auto", "t", "skewt", "nig", "johnsonsu"])
@pytest.mark.parametrize("command", [["forecast"], ["backtest", "--window", 200]])
def test_half_zeros_are_refused(capsys, data_dir, command, margin):
    file = data_dir / "cases" / "half_zeros.csv"
    code, out, err = run(
        capsys, *command, file, "--keep-zeros", "--margin", margin, "--leverage", "fading"
    )
    assert (code, out) == (2, "")
    assert "degenerate" in err
    assert "--keep-zeros" in err


def test_the_default_model_fits_half_zeros_and_warns(capsys, data_dir):
    file = data_dir / "cases" / "half_zeros.csv"
    code, out, err = run(capsys, "forecast", file, "--keep-zeros", "--json")
    assert code == 0
    assert "on a day when the price moves, the risk is greater" in err
    seen = -np.quantile(vtjax.log_returns(vtjax.read_series(file)), 0.01)
    assert json.loads(out)["forecasts"][-1]["var"] == pytest.approx(seen, rel=0.2)
