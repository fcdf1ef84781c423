"""Intervals from a fit: for the parameters, by the bootstrap, and for the fulcrum."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import vtjax
from tests.support import TRUE_FORM, TRUTH
from vtjax import CrossDVine, DVine, InputError, Model
from vtjax.margins import Normal, StudentT
from vtjax.mle.fulcrum import cell_edges, delta_interval
from vtjax.mle.intervals import doubtful_parameters, percentiles, wald


@pytest.fixture(scope="module")
def fit(returns):
    return vtjax.fit(returns, **TRUE_FORM)


def test_intervals_stay_inside_each_domain():
    model = Model(StudentT(10.0, 0.0, 1.0), CrossDVine("frank", [0.5], delta_past=0.75))
    params = vtjax.FixedResult(model).params
    ends = wald(model, params, pd.Series(7.7, params.index), 0.05)
    half = 7.7 * stats.norm.ppf(0.975)
    assert list(ends.loc["margin.df"]) == pytest.approx(10 * np.exp([-half / 10, half / 10]))
    assert list(ends.loc["margin.loc"]) == pytest.approx([-half, half])
    logits = np.log(3) + np.array([-half, half]) / (0.75 * 0.25)
    assert list(ends.loc["process.delta_past"]) == pytest.approx(expit(logits))
    assert list(ends.loc["process.ar[1]"]) == pytest.approx([-1, 1])
    (note,) = doubtful_parameters(ends, {})
    assert "do not identify margin.scale:" in note


def test_percentiles_undo_a_bias():
    draws = pd.DataFrame({"a": stats.norm.ppf(np.linspace(0.0001, 0.9999, 9999), 1.5, 1)})
    ends = percentiles(pd.Series({"a": 1.0}), draws, 0.05)
    assert list(ends.loc["a"]) == pytest.approx([0.5 - 1.96, 0.5 + 1.96], abs=0.03)


def test_the_interval_of_a_normal_profile():
    """Its variance is the profile's plus that of a sample's share."""
    x = np.linspace(0, 1, 4001)[1:]
    points = np.linspace(0.2, 0.6, 161)
    profile = pd.Series(-(((points - 0.4) / 0.02) ** 2) / 2, points)
    expected = stats.norm.interval(0.95, 0.4, np.sqrt(0.02**2 + 0.24 / 4000))
    assert delta_interval(profile, x, 0.05) == pytest.approx(expected, abs=0.001)
    assert cell_edges(np.array([0.1, 0.2, 0.6])) == pytest.approx([0.05, 0.15, 0.4, 0.8])


def test_the_fine_profile_is_that_of_fits_at_its_points(fit, returns):
    fine = fit.fine_profile()
    for point in fine.index[[fine.argmax(), len(fine) // 3]]:
        level = ((returns < point).sum() + 0.5) / (len(returns) + 1)
        alone = vtjax.fit(returns, **TRUE_FORM, fulcrum=[level])
        assert alone.change_point == pytest.approx(point)
        assert fine[point] == pytest.approx(alone.loglikelihood, abs=0.15)
    lower, upper = fit.fulcrum_interval()
    assert 0.25 < lower < 0.4 < upper < 0.55
    assert f"{lower:.3f} to {upper:.3f}" in fit.summary()
    assert vtjax.fit(returns, **TRUE_FORM, fulcrum="zero").fulcrum_interval() is None


def test_what_is_computed_late_survives_a_pickle_and_a_file(fit, tmp_path):
    fit.save(tmp_path / "m.json")
    for copy in pickle.loads(pickle.dumps(fit)), vtjax.load(tmp_path / "m.json"):
        assert copy.fulcrum_interval() == fit.fulcrum_interval()
        pd.testing.assert_frame_equal(copy.conf_int(), fit.conf_int())


def test_aicc(fit):
    k = fit.num_params
    assert fit.aicc == pytest.approx(-2 * fit.loglikelihood + 2 * k * 500 / (500 - k - 1))


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"method": "ifm"}, {"margin": "empirical"}], ids=str)
def test_two_step_errors_match_the_spread_of_the_estimates(options):
    series = vtjax.FixedResult(TRUTH).simulate(500, paths=80, seed=3).T
    level = [0.4] if "margin" in options else 0.4
    fits = [vtjax.fit(x, **TRUE_FORM | options, fulcrum=level) for x in series]
    spread = pd.DataFrame([fit.params for fit in fits]).std()
    errors = pd.DataFrame([fit.std_err for fit in fits]).mean()
    np.testing.assert_allclose(errors, spread, rtol=0.22)


@pytest.mark.slow
def test_the_bootstrap_agrees_with_the_standard_errors(fit):
    found = fit.bootstrap(100, seed=1)
    np.testing.assert_allclose(found.std(), fit.std_err, rtol=0.3)
    ends = fit.conf_int(bootstrap=100, seed=1)
    assert ((ends - fit.conf_int()).abs().max(axis=1) < 1.3 * fit.std_err).all()


def test_the_bootstrap_says_what_it_cannot_repeat(fit, returns):
    with pytest.raises(InputError, match="from 20"):
        fit.bootstrap(3)
    with pytest.raises(InputError, match="not tau"):
        vtjax.fit(returns, **TRUE_FORM, method="tau", fulcrum="zero").bootstrap()
    scaled = Model(Normal(), DVine([]), vtjax.MovingScale([0.4, 0.4]))
    with pytest.raises(InputError, match="without a moving scale"):
        vtjax.mle.bootstrap.replicate(scaled, 100, "joint", 20, 0)
