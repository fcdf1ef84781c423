import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf

import vtjax
from vtjax import DVine, InputError, VTProcess, plots
from vtjax.copulas import Gaussian
from vtjax.margins import Empirical
from vtjax.processes.arma import ARMA
from vtjax.processes.cross_dvine import CrossDVine
from vtjax.vtransforms import Degenerate, Linear, Power

pytestmark = pytest.mark.slow


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return found.get_xydata().T


def titles(figure):
    return [ax.get_title().split(":")[0].split(",")[0] for ax in figure.axes]


@pytest.mark.parametrize("name", sorted({*plots.__all__} - {"contributions", "correlations"}))
def test_each_plot_draws_on_the_given_axes_alone(name, fitted):
    if name == "sign_density":
        fitted = VTProcess(DVine([]), Linear(0.5), Gaussian(0.5))
    settings = dict(plt.rcParams)
    figure, ax = plt.subplots()
    assert getattr(plots, name)(fitted, ax=ax) is ax
    figure.draw_without_rendering()
    assert ax.has_data()
    assert len(plt.get_fignums()) == 1
    assert dict(plt.rcParams) == settings


def test_the_density_of_the_signs_follows_from_the_chance_of_two_falls(fitted):
    ax = plots.sign_density(VTProcess(DVine([]), Linear(0.5), Gaussian(0.5)))
    # Under that copula two falls in a row have the chance 1/3, and not 1/4.
    expected = np.kron([[4 / 3, 2 / 3], [2 / 3, 4 / 3]], np.ones((50, 50)))
    np.testing.assert_allclose(ax.collections[0].get_array(), expected, rtol=1e-6)
    with pytest.raises(InputError, match="signs=True"):
        plots.sign_density(fitted)


def test_the_six_panels_are_the_papers(fitted):
    assert titles(fitted.plot()) == [
        "Returns",
        "QQ plot of the margin",
        "Volatility profile",
        "Volatility proxy",
        "Partial rank autocorrelation",
        "95% ViVaR interval",
    ]


def test_acf_agrees_with_statsmodels(series):
    ax = plots.acf(series, lags=12)
    np.testing.assert_allclose(line(ax, "Returns")[1], acf(series, nlags=12)[1:])
    np.testing.assert_allclose(line(ax, "Absolute")[1], acf(series.abs(), nlags=12)[1:])


def test_hill_finds_the_index_of_each_pareto_tail():
    u = np.arange(1, 2001) / 2001
    x = np.random.default_rng(0).permutation(np.append(-(u**-0.3), u**-0.2))
    ax = plots.hill(x)
    assert line(ax, "Losses")[1][-1] == pytest.approx(0.3, abs=0.005)
    assert line(ax, "Gains")[1][-1] == pytest.approx(0.2, abs=0.005)


def test_qq_is_in_float64_whatever_the_callers_setting(given, series):
    with jax.enable_x64(False):
        x, y = plots.qq(given()).lines[0].get_xydata().T
    np.testing.assert_allclose(x, stats.norm.ppf(np.arange(1, 401) / 401), rtol=1e-10)
    np.testing.assert_array_equal(y, np.sort(series))


def test_a_symmetric_model_has_a_diagonal_profile(given):
    falls, rises = line(plots.volatility_profile(given()), "Model")
    np.testing.assert_allclose(rises, falls, atol=1e-8)


def test_lag_one_is_the_volatility_series_and_its_past(given, series):
    v = np.abs(2 * stats.norm.cdf(series) - 1)
    points = plots.generalized_lag(given()).lines[0].get_xydata()
    np.testing.assert_allclose(points, np.column_stack([v[:-1], v[1:]]), atol=1e-12)
    ax = plots.kendall(given())
    assert ax.patches[0].get_height() == pytest.approx(stats.kendalltau(*points.T).statistic)
    np.testing.assert_allclose(line(ax, "Model")[1], 2 / np.pi * np.arcsin(0.3))


def test_gaussian_contours_are_those_of_the_bivariate_normal():
    (drawn,) = plots.contours(Gaussian(0.6)).collections
    density = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).pdf(drawn.allsegs[2][0])
    np.testing.assert_allclose(density, drawn.levels[2], rtol=0.01)


def test_var_marks_exactly_the_exceptions(fitted):
    table = fitted.risk([0.9])
    expected = table["return"][table["return"] < -table["var_0.9"]]
    ax = plots.var(fitted, level=0.9)
    np.testing.assert_array_equal(line(ax, f"Exceptions: {len(expected)} (40.0")[1], expected)


def test_a_backtest_plots_the_levels_that_it_holds(series):
    options = {"model": "garch", "order": 1, "margin": "normal"}
    result = vtjax.backtest(series, window=200, refit_every=200, levels=[0.9], **options)
    assert len(line(result.plot(), "Exceptions")[0]) == result.var_tests["exceptions"][0.9]
    heights = [bar.get_height() for bar in plots.pit(result, kind="v").containers[0]]
    np.testing.assert_allclose(heights, np.histogram(result.table["v_pit"], 10, (0, 1), True)[0])
    with pytest.raises(InputError, match=r"holds the levels 0\.9, not 0\.99"):
        result.plot(level=0.99)


def test_the_fan_agrees_with_the_forecast(fitted):
    corners = plots.fan(fitted, horizon=10, seed=1).collections[1].get_paths()[0].vertices
    var = fitted.forecast(10, [0.95], seed=1)["cumulative_var"].iloc[-1]
    assert corners[corners[:, 0] == 10, 1].min() == pytest.approx(-var)


def test_time_runs_along_any_index(series):
    assert plots.returns(series.to_numpy()).get_xlabel() == "Observation"
    dates = plots.returns(series).lines[0].get_xdata()
    for index in series.index.tz_localize("Asia/Tokyo"), series.index.to_period("D"):
        drawn = plots.returns(pd.Series(series.to_numpy(), index)).lines[0].get_xdata()
        np.testing.assert_array_equal(drawn, dates)


def test_a_curved_vtransform_on_ranks(given, series):
    process = VTProcess(DVine([Gaussian(0.3)]), Power(0.4, 1.5, 0.8))
    result = given(process, Empirical.from_data(series))
    u, v = line(plots.vtransform(result), "Power")
    np.testing.assert_allclose([v[0], v[u == 0.4][0], v[-1]], [1, 0, 1], atol=1e-9)
    for plot in plots.volatility_profile, plots.volatility_proxy:
        assert np.isfinite(line(plot(result), "Model")).all()


def test_a_model_without_pairs_gets_a_substitute(given):
    result = given(VTProcess(ARMA([0.9], [-0.5]), Linear(0.5)))
    assert titles(result.plot())[4] == "u-PIT"
    with pytest.raises(InputError, match="needs pair copulas"):
        plots.kendall(result)


def test_a_cross_dvine_shows_its_cross_and_the_tau_of_its_base(given, series):
    vine = CrossDVine("gaussian", [0.9], [-0.5], order=2, delta_past=0.6, fade=1.0)
    figure = given(vine).plot()
    assert titles(figure)[2:] == [
        "Autocorrelation",
        "Copula at lag 1",
        "Partial rank autocorrelation",
        "95% VaR",
    ]
    assert "cross-shaped gaussian" in figure.axes[3].get_title()
    u = stats.norm.cdf(series)
    tau = stats.kendalltau(Linear(0.6)(u[:-1]), Linear(0.5)(u[1:])).statistic
    assert figure.axes[4].patches[0].get_height() == pytest.approx(tau)
    with pytest.raises(InputError, match="needs a v-transform"):
        plots.vivar(given(vine))


def test_bad_input_names_its_cause_and_leaves_no_figure(given, fitted, series):
    level_model = given(VTProcess(DVine([]), Degenerate()))
    for call, message in [
        (lambda: plots.qq(series), "takes a result"),
        (lambda: plots.qq(vtjax.FixedResult(fitted.model)), "holds no returns"),
        (lambda: plots.qq(fitted, ax=[1]), "one matplotlib Axes"),
        (lambda: plots.contours(fitted, lag=3), "lag must be .* 1 to 2"),
        (lambda: plots.acf(series, lags=400), "lags must be"),
        (lambda: plots.var(fitted, level=95), "a level is a confidence"),
        (lambda: plots.pit(fitted, kind="w"), "unknown kind"),
        (lambda: plots.fulcrum_profile(given()), "no fulcrum profile"),
        (lambda: plots.contours(level_model), "needs pair copulas"),
        (lambda: plots.volatility_profile(level_model), "needs a change point"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert not plt.get_fignums()
