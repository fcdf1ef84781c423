"""Seasons, fractional Gaussian noise, negative taus, truncation and curved cross pairs."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import levinson_durbin

from vtjax import ARMA, ArmaDVine, CrossDVine, CurvedCrossDVine, DVine, InputError
from vtjax.copulas import Clayton, Gumbel
from vtjax.vtransforms import Linear, Power

U = np.random.default_rng(5).uniform(size=40)
SEASONS = {"sar": [0.6], "sma": [-0.2], "period": 4}
SEASONAL_ACF = arma_acf(
    np.convolve([1, -0.5], [1, 0, 0, 0, -0.6]), np.convolve([1, 0.3], [1, 0, 0, 0, -0.2]), 41
)


def taus_of(acf):
    return 2 / np.pi * np.arcsin(levinson_durbin(acf, len(acf) - 1, isacov=True)[2][1:])


def test_a_seasonal_arma_copula_is_the_normal_copula_of_its_autocorrelations():
    z = stats.norm.ppf(U)
    law = stats.multivariate_normal(cov=linalg.toeplitz(SEASONAL_ACF[:40]))
    found = ARMA([0.5], [0.3], **SEASONS).log_prob(U)
    assert_allclose(found, law.logpdf(z) - stats.norm.logpdf(z).sum())


def test_seasonal_and_fractional_gaussian_taus():
    vine = ArmaDVine("frank", [0.5], [0.3], **SEASONS)
    assert_allclose(vine.tau(), taus_of(SEASONAL_ACF), atol=1e-10)
    k = np.arange(41.0)
    acf = (np.abs(k + 1) ** 1.6 - 2 * k**1.6 + np.abs(k - 1) ** 1.6) / 2
    assert_allclose(ArmaDVine("frank", hurst=0.8).tau(), taus_of(acf), atol=1e-10)


@pytest.mark.parametrize("turn", [90, 270])
def test_negative_taus_are_reached_by_rotation(turn):
    vine = ArmaDVine("gumbel", [0.5], [0.4], order=4, rotate_negative=turn)
    taus = np.asarray(vine.tau())
    assert list(np.sign(taus)) == [1, -1, 1, -1]
    pairs = [Gumbel(1 / (1 - abs(tau)), rotation=turn * int(tau < 0)) for tau in taus]
    assert_allclose(vine.log_prob(U), DVine(pairs).log_prob(U))
    assert [pair.name for pair in vine.pairs] == [pair.name for pair in pairs]


def test_truncation_keeps_the_last_lag_that_matters():
    vine = ArmaDVine("frank", [0.5], [0.3], **SEASONS)
    order = np.flatnonzero(np.abs(taus_of(SEASONAL_ACF)) >= 0.01)[-1] + 1
    assert 4 < vine.truncated(0.01).order == order < 40


@pytest.mark.slow
def test_a_curved_cross_vine_against_integrals_of_its_density():
    past, present = Power(0.6, 1.3, 0.8), Power(0.45, 0.8, 1.2)
    vine = CurvedCrossDVine("clayton180", [0.6], [-0.2], order=2, past=past, present=present)
    first, second = (Clayton.from_tau(tau, rotation=180) for tau in vine.tau())

    def density(u, v, pair=first):
        return float(np.exp(pair.log_prob(past(u), present(v))))

    a, b, c = 0.2, 0.9, 0.7
    forward = integrate.quad(lambda v: density(b, v), 0, c, points=[0.45])[0]
    backward = integrate.quad(lambda u: density(u, b), 0, a)[0]
    expected = density(a, b) * density(b, c) * density(backward, forward, second)
    assert_allclose(np.exp(vine.log_prob([a, b, c])), expected, rtol=1e-5)
    level = vine.next_cdf([a, b], c)
    assert_allclose(vine.next_quantile([a, b], level), c, atol=1e-6)

    decay = ("clayton180", [0.6], [-0.2])
    straight = CurvedCrossDVine(*decay, order=2, past=Power(0.6, 1, 1), present=Linear(0.45))
    plain = CrossDVine(*decay, order=2, delta_past=0.6, delta_present=0.45)
    assert_allclose(straight.log_prob(U), plain.log_prob(U), atol=1e-6)
    assert np.isfinite(jax.tree.leaves(jax.grad(lambda v: v.log_prob(U))(vine))[-1])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ARMA([0.5], sar=[0.5]), "period"),
        (lambda: ARMA([0.5], sar=[1.5], period=4), "not stationary"),
        (lambda: ArmaDVine("joe", d=0.1, hurst=0.7), "not both"),
        (lambda: ArmaDVine("joe", [0.5], rotate_negative=180), "90 or 270"),
        (lambda: ArmaDVine("joe", [0.5]).truncated(0), "between 0 and 1"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
