import pickle

import jax
import numpy as np
import pandas as pd
import pytest
from jax.flatten_util import ravel_pytree
from numpy.testing import assert_allclose
from scipy import optimize, stats

import vtjax
from tests.support import TRUE_FORM, TRUTH, compilations
from vtjax import DVine, InputError, Model, VTProcess
from vtjax.copulas import Frank, Gumbel
from vtjax.margins import Normal
from vtjax.mle import optimiser
from vtjax.mle.kendall import kendall_tau
from vtjax.vtransforms import Linear, Power

TRUE_VALUES = vtjax.FixedResult(TRUTH).params


def test_selection_finds_the_model(fitted, returns):
    assert fitted.converged
    assert fitted.order == 2
    # These three differ little, and all have the true model's upper tail dependence.
    assert set(fitted.families) <= {"gumbel", "clayton180", "joe"}
    assert fitted.fulcrum == pytest.approx(0.4, abs=0.06)
    assert fitted.num_params == len(fitted.params) + 1
    assert fitted.loglikelihood == pytest.approx(float(fitted.model.log_prob(returns.to_numpy())))
    assert fitted.aic == pytest.approx(2 * fitted.num_params - 2 * fitted.loglikelihood)
    assert fitted.bic - fitted.aic == pytest.approx((np.log(500) - 2) * fitted.num_params)
    assert fitted.fulcrum_profile.idxmax() == pytest.approx(fitted.change_point)
    assert fitted.order_aic.idxmin() == fitted.order


def test_giving_up_hopeless_candidates_changes_no_choice(fitted, returns, monkeypatch):
    monkeypatch.setattr(optimiser, "_HOPELESS", 1e100)
    thorough = vtjax.fit(returns, model="dvine", margin="normal", max_order=4)
    assert (thorough.families, thorough.change_point) == (fitted.families, fitted.change_point)
    assert_allclose(thorough.order_aic, fitted.order_aic)


@pytest.mark.slow
def test_the_estimate_and_its_errors_agree_with_autodiff(returns):
    classic, robust = (vtjax.fit(returns, **TRUE_FORM, cov_type=c) for c in ("classic", "robust"))
    # The last leaf is delta, which the change point sets.
    (flat, unravel), change_point = ravel_pytree(classic.model), classic.change_point

    def terms(vector):
        model = unravel(jax.numpy.append(vector, 0.5)).with_change_point(change_point)
        return model.pointwise_log_prob(returns.to_numpy())

    scores = jax.jit(jax.jacfwd(terms))(flat[:-1])
    inverse = np.linalg.inv(-jax.jit(jax.hessian(lambda vector: terms(vector).sum()))(flat[:-1]))
    assert_allclose(scores.sum(axis=0) * classic.std_err.to_numpy(), 0, atol=1e-3)
    assert_allclose(classic.param_cov, inverse, rtol=1e-3, atol=1e-7)
    assert_allclose(robust.param_cov, inverse @ scores.T @ scores @ inverse, rtol=1e-3, atol=1e-7)


@pytest.mark.parametrize("method", ["joint", "ifm"])
@pytest.mark.slow
def test_intervals_cover(method):
    truth = Model(Normal(0.0, 2.0), VTProcess(TRUTH.process.volatility, Linear(0.5)))
    wanted = vtjax.FixedResult(truth).params
    covered = []
    for x in vtjax.FixedResult(truth).simulate(500, paths=100).T:
        fit = vtjax.fit(x, **TRUE_FORM, fulcrum="zero", method=method)
        covered.append(fit.conf_int(0.1).pipe(lambda c: (c.lower < wanted) & (wanted < c.upper)))
    assert np.mean(covered, axis=0).min() >= 0.8
    assert np.mean(covered) <= 0.96


@pytest.mark.parametrize("factor", [1e-6, 100, 1e6])
def test_units_do_not_matter(fitted, returns, factor):
    scaled = vtjax.fit(factor * returns, model="dvine", margin="normal", max_order=4)
    units = np.where(fitted.params.index.str.startswith("margin"), factor, 1)
    assert scaled.families == fitted.families
    assert_allclose(scaled.params / units, fitted.params, rtol=1e-5)
    assert_allclose(scaled.std_err / units, fitted.std_err, rtol=1e-4)
    assert scaled.loglikelihood + 500 * np.log(factor) == pytest.approx(fitted.loglikelihood)


def test_the_methods_rank_by_likelihood_and_agree_roughly(returns):
    methods = "joint", "ifm", "sequential", "tau"
    fits = [vtjax.fit(returns, **TRUE_FORM, fulcrum=0.4, method=method) for method in methods]
    assert np.all(np.diff([fit.loglikelihood for fit in fits]) < 0)
    for fit in fits:
        assert (fit.converged, fit.fulcrum, fit.num_params) == (True, 0.4, 4)
        assert fit.loglikelihood == pytest.approx(float(fit.model.log_prob(returns.to_numpy())))
        assert np.all(np.abs(fit.params - TRUE_VALUES) < 3.5 * fit.std_err)

    v = fits[-1].model.process.vtransform(fits[-1].model.margin.cdf(returns.to_numpy()))
    vine = fits[-1].model.process.volatility
    assert_allclose(
        vine.tau(), [stats.kendalltau(*np.array(pairs).T)[0] for pairs in vine.lag_data(v)]
    )
    first = optimize.minimize_scalar(
        lambda theta: -float(Gumbel(theta).log_prob(v[:-1], v[1:]).sum()), bounds=(1, 3)
    )
    assert fits[2].params["lag1.theta"] == pytest.approx(first.x, abs=1e-4)


@pytest.mark.parametrize("n", [30, 1500, 1501])
def test_kendalls_tau_allows_for_ties(n):
    x, noise = np.random.default_rng(n).normal(size=(2, n)).round(1)
    assert kendall_tau(x, x + noise) == pytest.approx(stats.kendalltau(x, x + noise)[0])


def test_ranks_ignore_a_monotone_map_and_avoid_the_fulcrum(returns):
    options = {"model": "dvine", "margin": "empirical", "order": 2, "fulcrum": 0.4}
    # Among 499 values, rank 200 is exactly the fulcrum.
    plain, cubed = (vtjax.fit(x[:499], **options) for x in (returns, returns + returns**3 / 50))
    assert_allclose(plain.params, cubed.params)
    u = returns[:499].rank().to_numpy() / 500
    assert plain.loglikelihood == pytest.approx(float(plain.model.process.log_prob(u)))
    assert plain.fulcrum == pytest.approx(0.4005)


@pytest.mark.slow
def test_a_curved_vtransform_and_signs_are_recovered():
    process = VTProcess(DVine([Gumbel(1.8)]), Power(0.5, 1.6, 0.8), Frank(2.0))
    truth = vtjax.FixedResult(Model(Normal(0.0, 1.0), process))
    options = {"margin": "normal", "pairs": ["gumbel"], "fulcrum": "zero"}
    fit = vtjax.fit(truth.simulate(500), **options, model="dvine", vtransform="power", signs=True)
    assert fit.converged
    assert np.all(np.abs(fit.params - truth.params) < 3 * fit.std_err)
    assert fit.sign_test.pval == pytest.approx(stats.chi2.sf(fit.sign_test.stat, 1))
    assert fit.sign_test.pval < 1e-4


def test_linear_signs_are_reported_as_rho_u(returns):
    plain, signed = (vtjax.fit(returns, **TRUE_FORM, signs=signs) for signs in (False, True))
    assert signed.sign_test.stat == pytest.approx(2 * (signed.loglikelihood - plain.loglikelihood))
    assert signed.params["signs.rho_U"] == pytest.approx(0, abs=0.12)
    assert signed.std_err["signs.rho_U"] == pytest.approx(500**-0.5, rel=0.15)


def test_a_fulcrum_of_zero_fits_an_autoregression():
    noise = np.random.default_rng(0).normal(size=500)
    x = np.array(pd.Series(noise).ewm(alpha=0.5, adjust=False).mean())
    fit = vtjax.fit(x, model="dvine", margin="normal", fulcrum=0, pairs=["gaussian"])
    assert fit.params["lag1.rho"] == pytest.approx(np.corrcoef(x[:-1], x[1:])[0, 1], abs=0.01)
    assert (fit.fulcrum, fit.change_point) == (0, None)


def test_early_stopping_looks_no_further(returns):
    fit = vtjax.fit(returns, model="dvine", margin="normal", fulcrum=0.4, early_stop=True)
    assert list(fit.order_aic.index) == list(range(fit.order + 2))


def test_a_boundary_keeps_the_estimate_and_says_why(returns):
    fit = vtjax.fit(returns, model="dvine", margin="normal", pairs=["gumbel", "clayton90"])
    assert fit.converged
    assert fit.params["lag2.theta"] == 0
    assert fit.std_err.isna().tolist() == [False, False, False, True]
    assert "No standard error for lag2.theta: on the boundary" in fit.summary()


@pytest.mark.slow
def test_a_singular_hessian_keeps_the_estimates_and_says_why(returns):
    """Without dependence, a v-transform's shape has no effect on the likelihood."""
    fit = vtjax.fit(
        returns, model="dvine", margin="normal", order=0, fulcrum="zero", vtransform="power"
    )
    assert list(fit.missing_std_err) == ["vtransform.kappa", "vtransform.xi"]
    assert "singular" in fit.summary()
    assert np.isfinite(fit.std_err[:2]).all()


def test_a_failed_fit_says_so(returns, monkeypatch):
    monkeypatch.setattr(optimiser, "MAX_ITERATIONS", 1)
    with pytest.warns(vtjax.ConvergenceWarning, match="did not converge") as caught:
        fit = vtjax.fit(returns, **TRUE_FORM, fulcrum="zero")
    assert caught[0].filename == __file__
    assert not fit.converged
    assert "did not converge" in fit.summary()


def test_compilations_do_not_grow_with_order_candidates_or_length(fitted, returns):
    with compilations() as seen:
        vtjax.fit(
            returns[:333], model="dvine", margin="normal", order=12, families=["joe90", "frank"]
        )
        vtjax.fit(returns[:401], model="dvine", margin="normal", max_order=15)
    assert seen == []


def test_float64_is_used_whatever_the_setting(fitted, returns):
    with jax.enable_x64(False):
        again = vtjax.fit(list(returns), model="dvine", margin="normal", max_order=4)
        assert again.simulate(500).dtype == np.float64
        assert not jax.config.jax_enable_x64
    assert again.loglikelihood == fitted.loglikelihood


def test_a_result_pickles(fitted):
    assert pickle.loads(pickle.dumps(fitted)).summary() == fitted.summary()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x.mask(x.index == x.index[9]), "2020-01-14 is missing"),
        (lambda x: x.mask(x.index == x.index[9], np.inf), "infinite"),
        (lambda x: 0 * x + 1, "constant"),
        (lambda x: x[:20], "Too few"),
    ],
)
def test_bad_data_are_refused(returns, change, message):
    with pytest.raises(InputError, match=message):
        vtjax.fit(change(returns))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "garch"}, "garch is a baseline"),
        ({"margin": "cauchy"}, "unknown margin"),
        ({"order": -1}, "order must be a whole number"),
        ({"order": 2.5}, "order must be a whole number"),
        ({"order": 400, "model": "dvine"}, "too few for 400 lags"),
        ({"max_order": 10**6}, "from 0 to 1,000"),
        ({"order": 2, "max_order": 3}, "not both"),
        ({"families": []}, "must list names"),
        ({"pairs": ["joe"], "families": ["joe"]}, "pairs fixes"),
        ({"fulcrum": 1.5}, "fulcrum must be"),
        ({"fulcrum": [0.5, 1.0]}, "fulcrum must be"),
        ({"fulcrum": 0.3, "vtransform": "symmetric"}, "cannot have the fulcrum"),
        ({"fulcrum": 0, "signs": True}, "takes no signs"),
        ({"signs": "t"}, "identifies one parameter"),
        ({"method": "tau", "families": ["bb1"]}, "sets one parameter"),
        ({"method": "tau", "vtransform": "beta"}, "needs the method joint or ifm"),
    ],
)
def test_bad_options_are_refused(returns, options, message):
    with pytest.raises(InputError, match=message):
        vtjax.fit(returns, **options)


def test_kept_zeros_rule_out_two_sided_margins(returns):
    x = returns.mask(returns.index == returns.index[5], 0)
    assert vtjax.fit(x, **TRUE_FORM, fulcrum=0.4).zeros_dropped == 1
    assert vtjax.fit(x, **TRUE_FORM, fulcrum=0.4, keep_zeros=True).nobs == 500
    with pytest.raises(InputError, match="no density at zero"):
        vtjax.fit(x, margin="burr", keep_zeros=True)
