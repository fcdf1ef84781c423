"""`SeriesDistribution` in batches, against a loop over Gaussian densities from SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from numpy.testing import assert_allclose
from numpyro import distributions as dist
from numpyro.infer import Predictive
from numpyro.infer.util import log_likelihood
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal
from statsmodels.tsa.arima_process import arma_acf

from vtjax import ARMA, ArmaDVine, InputError, Model, SeriesDistribution
from vtjax.margins import Empirical, Normal

N = 4
X = np.random.default_rng(0).normal(size=(4, N))
AR, MA = np.array([[0.5, -0.3], [0.1, 0.4]]), np.array([0.4, 0.2])


def exact(x, loc=0.0, scale=1.0, ar=AR[0]):
    correlation = toeplitz(arma_acf([1, *-ar], [1, *MA], N))
    covariance = correlation * np.outer(*[np.broadcast_to(scale, N)] * 2)
    return multivariate_normal(np.full(N, loc), covariance).logpdf(x)


def gaussian(loc=0.0, scale=1.0, ar=AR[0], **options):
    return SeriesDistribution(Model(Normal(loc, scale), ARMA(ar, MA)), N, **options)


@pytest.mark.parametrize("options", [{}, {"batch_shape": (2, 2)}])
def test_shapes_broadcast_from_the_right(options):
    loc, scale, x = np.array([0.3, -1.0]), np.array([[1.0], [2.0]]), X.reshape(2, 2, N)
    batch = gaussian(loc, scale, AR, **options)
    assert batch.batch_shape == (2, 2)
    loop = [[exact(x[i, j], loc[j], scale[i, 0], AR[j]) for j in range(2)] for i in range(2)]
    assert_allclose(batch.log_prob(x), loop)


def test_coefficients_are_shared_by_a_batch_of_their_size():
    assert gaussian().batch_shape == ()
    found = jax.jit(lambda d: d.log_prob(X[:2]))(gaussian(batch_shape=(2,)))
    assert_allclose(found, exact(X[:2]))


def test_other_parameters_with_axes_of_their_own():
    vine = ArmaDVine("gaussian", AR[0], MA, order=3)
    assert SeriesDistribution(Model(Empirical.from_data(X[0]), vine), N).batch_shape == ()
    assert SeriesDistribution(ArmaDVine("gaussian", AR, MA, order=3), N).batch_shape == (2,)


def test_a_scale_that_varies_over_time():
    scale = np.exp(X[2:])
    assert_allclose(gaussian(0.0, scale[0]).log_prob(X[0]), exact(X[0], scale=scale[0]))
    loop = [exact(X[i], scale=scale[i]) for i in range(2)]
    assert_allclose(gaussian(0.0, scale, batch_shape=(2,)).log_prob(X[:2]), loop)


@pytest.mark.parametrize("size", [2, N])
def test_parameters_drawn_in_a_plate(size):
    def model():
        with numpyro.plate("assets", size):
            loc = numpyro.sample("loc", dist.Normal(0.0, 100.0))
            ar = numpyro.sample("ar", dist.Uniform(-0.4, 0.4).expand([2]).to_event(1))
            numpyro.sample("x", gaussian(loc, ar=ar))

    draws = jax.tree.map(np.asarray, Predictive(model, num_samples=3)(jax.random.key(0)))
    assert draws["x"].shape == (3, size, N)
    assert np.abs(draws["x"] - draws["loc"][..., None]).max() < 5
    observed = numpyro.handlers.condition(model, {"x": draws["x"][0]})
    found = log_likelihood(observed, {name: draws[name][:1] for name in ("loc", "ar")})["x"]
    first = zip(draws["x"][0], draws["loc"][0], draws["ar"][0], strict=True)
    assert_allclose(found[0], [exact(x, loc, ar=ar) for x, loc, ar in first])


def test_expanding_and_a_sample_shape():
    loc = np.array([[-50.0], [50.0]])
    batch = gaussian(loc).expand((2, 2))
    draws = np.asarray(batch.sample(jax.random.key(0), (3,)))
    assert draws.shape == (3, 2, 2, N)
    assert np.abs(draws - loc[..., None]).max() < 5
    assert len(np.unique(draws)) == draws.size
    loop = [exact(draws[0, i], loc[i, 0]) for i in range(2)]
    assert_allclose(batch.pointwise_log_prob(draws[0]).sum(axis=-1), loop)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda: gaussian(np.zeros(3), np.ones(2)), r"\(3,\), \(2,\), do not broadcast"),
        (lambda: gaussian(np.zeros(3), batch_shape=(2,)), "do not broadcast"),
        (lambda: gaussian(np.zeros(3)).expand((2,)), "cannot expand"),
        (lambda: ARMA([jnp.zeros(2)]), "last axis is the lag"),
        (lambda: ARMA([[0.5], [1.5]]), r"not stationary: \[1.5\]"),
        (lambda: ARMA(AR).log_prob(np.full(N, 0.5)), "SeriesDistribution"),
    ],
)
def test_slips_are_named(slip, message):
    with pytest.raises(InputError, match=message):
        slip()
