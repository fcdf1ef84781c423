import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy.stats import kstest, lognorm, norm

from vtjax import InputError
from vtjax.bayes.inversion import draw_prior, support
from vtjax.bayes.priors import make_prior
from vtjax.bayes.space import SoftBox
from vtjax.bayes.start import _check
from vtjax.copulas.table import copula_named
from vtjax.margins import GenGamma
from vtjax.mle.design import VTDesign
from vtjax.mle.layout import Layout
from vtjax.mle.vine import VineDesign


def layout_of(names, family=None, signs=None):
    pairs = [copula_named(name) for name in names]
    vine = VineDesign.empty(pairs, len(pairs)).extended(*pairs)
    return Layout(family, VTDesign(vine, signs=signs and copula_named(signs)), None)


def test_density_is_normal_in_tau_and_shrinks_with_the_lag():
    prior = make_prior(layout_of(["gumbel", "t", "gumbel"], signs="clayton90"), 1.0, {}, 1.0)

    def expected(first, rho, df, third, signs):
        taus = [1 - 1 / first, 2 / np.pi * np.arcsin(rho), 1 - 1 / third, signs / (signs + 2)]
        slopes = [first**-2, (1 - rho**2) ** -0.5, third**-2, (signs + 2) ** -2]
        on_tau = norm.logpdf(taus, 0, [0.3, 0.15, 0.1, 0.3]) + np.log(slopes)
        return on_tau.sum() + norm.logpdf(df, 10, 10)

    a, b = np.array([[1.5, -0.3, 5, 1.1, 0.4], [1.1, 0.2, 20, 1.3, 0.1]])
    log_prob = jax.jit(prior.log_prob)
    assert log_prob(a) - log_prob(b) == pytest.approx(expected(*a) - expected(*b), rel=1e-10)


def test_a_prior_on_a_parameter_that_several_coordinates_govern():
    """The generalized gamma's nu is q exp(-spread), so its log is linear in its coordinate."""
    layout = layout_of(["gumbel"], GenGamma)
    prior = make_prior(layout, 3.0, {"margin.nu_pos": dist.LogNormal(0, 0.1)}, 0.0)
    x = draw_prior(prior, 1000, np.random.default_rng(0))
    nu = x[:, 0] * np.exp(-x[:, 2])
    assert kstest(nu, lognorm(0.1).cdf).pvalue > 0.001
    moved, log_prob = x[0] + 0.05 * np.eye(8)[2], jax.jit(prior.log_prob)
    expected = np.diff(norm.logpdf(np.log(nu[0]) - np.array([0, 0.05]), 0, 0.1))[0]
    assert log_prob(moved) - log_prob(x[0]) == pytest.approx(expected, rel=1e-9)


def test_a_bad_start_names_the_parameter():
    prior = make_prior(layout_of([], GenGamma), 1.0, {"margin.nu_neg": dist.Uniform(5, 6)}, 0.0)
    with pytest.raises(InputError, match=r"cannot start: the prior on margin\.nu_neg"):
        _check(prior, SoftBox(*support(prior), np.full(7, 0.1)), prior.centre)


def test_soft_box_jacobian():
    box = SoftBox(np.array([1.0]), np.array([3.0]), np.array([0.2]))
    z = np.linspace(-6, 10, 33)[:, None]
    (x, log_jacobian), (slope, _) = jax.jvp(jax.jit(jax.vmap(box)), (z,), (np.ones_like(z),))
    assert np.all((x >= 1) & (x <= 3))
    np.testing.assert_allclose(
        np.log(slope[:, 0]) - log_jacobian, np.log1p(-np.exp(-10)), rtol=1e-6
    )
