import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pytest
from scipy.stats import multivariate_normal, norm

import vtjax
from models import hierarchical, own_priors, var_gradient
from vtjax import DVine, InputError, Model, SeriesDistribution, VTProcess
from vtjax.copulas import Clayton, Frank, Gaussian
from vtjax.margins import Normal
from vtjax.vtransforms import Linear


def test_a_batch_of_gaussian_autoregressions():
    rho, lags = np.array([-0.5, 0.8]), np.abs(np.subtract.outer(range(4), range(4)))
    model = Model(Normal(1.0, 2.0), DVine([Gaussian(jnp.asarray(rho))]))
    batch = SeriesDistribution(model, 4, batch_shape=(2,))
    draws = np.asarray(batch.sample(jax.random.key(0), (4000,)))
    found = jax.jit(lambda d, x: d.log_prob(x))(batch, draws[:3, :1])
    assert (draws.shape, found.shape) == ((4000, 2, 4), (3, 2))
    for i, covariance in enumerate(4 * rho[:, None, None] ** lags):
        np.testing.assert_allclose(np.cov(draws[:, i].T), covariance, atol=0.3)
        expected = multivariate_normal(np.ones(4), covariance).logpdf(draws[:3, 0])
        np.testing.assert_allclose(found[:, i], expected)
    with pytest.raises(InputError, match="last axis must be time"):
        batch.pointwise_log_prob(draws[..., :3])
    with pytest.raises(InputError, match="copula process"):
        SeriesDistribution(model.margin, 4)


def test_the_pointwise_form_gives_each_value_a_term():
    def model(x):
        loc = numpyro.sample("loc", numpyro.distributions.Normal())
        series = SeriesDistribution(Model(Normal(loc, 2.0), DVine([Gaussian(0.6)])), len(x))
        numpyro.sample("x", series.pointwise(), obs=x)

    x, locs = np.array([1.0, -2.0, 0.5]), np.array([[0.0], [0.3]])
    terms = numpyro.infer.log_likelihood(model, {"loc": locs[:, 0]}, x)["x"]
    np.testing.assert_allclose(terms[:, 1:], norm.logpdf(x[1:], locs + 0.6 * (x[:-1] - locs), 1.6))
    np.testing.assert_allclose(terms[:, :1], norm.logpdf(x[0], locs, 2))


@pytest.mark.slow
def test_hierarchical_example_tells_assets_apart():
    tau = np.array([0.15, 0.4])
    process = VTProcess(DVine([Clayton.from_tau(tau, rotation=180)]), Linear(0.5))
    u = SeriesDistribution(process, 400, batch_shape=(2,)).sample(jax.random.key(1))
    found = hierarchical.run(np.asarray(u), order=1, draws=100)
    np.testing.assert_allclose(found["tau"].mean(axis=0)[:, 0], tau, atol=0.1)


@pytest.mark.slow
def test_own_priors_example_recovers_its_parameters():
    vine = DVine([Frank(2.5 * 0.6**lag) for lag in range(5)])
    x = vtjax.FixedResult(Model(Normal(0.0, 1.5), VTProcess(vine, Linear(0.5)))).simulate(500)
    found = own_priors.run(x, draws=100).get_samples()
    for name, truth in {"first": 2.5, "decay": 0.6, "scale": 1.5}.items():
        assert abs(found[name].mean() - truth) < 3.5 * found[name].std() < 0.6 * truth


def test_var_gradient_example_on_an_autoregression():
    model = Model(Normal(0.0, 2.0), DVine([Gaussian(0.6)]))
    var, (by_parameter, by_return) = var_gradient.sensitivities(model, jnp.array([3.0, -1.0]))
    z = norm.ppf(0.99)
    assert var == pytest.approx(0.6 + 2 * 0.8 * z)
    assert by_parameter.process.pairs[0].rho == pytest.approx(1 - 2 * z * 0.6 / 0.8)
    np.testing.assert_allclose(by_return, [0, -0.6], atol=1e-10)
