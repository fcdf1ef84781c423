"""`unconstrain` and `estimate`. Tests share the form of their model, and so their programs."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from jax.flatten_util import ravel_pytree
from numpy.testing import assert_allclose
from scipy import optimize, stats

import vtjax
from tests.support import MODELS as PAPER
from tests.support import TRUTH, paper_returns, published
from tests.test_devices import MODELS, host_calls
from vtjax import DVine, InputError, Model, MovingScale, estimate, unconstrain
from vtjax.copulas import Gaussian
from vtjax.margins import Normal

SCALED = Model(Normal(0.0, 1.0), TRUTH.process, MovingScale([0.3, 0.5], size=0.8))
AR1 = Model(Normal(0.0, 1.0), DVine([Gaussian(0.1)]))
N = 300


def autoregression(seed):
    noise = np.random.default_rng(seed).normal(size=N)
    for t in range(1, N):
        noise[t] += 0.5 * noise[t - 1]
    return 1 + 2 * noise


def exact(x, log_prior=lambda *_: 0, scale=None):
    """The MLE of a Gaussian AR(1) by SciPy: the mean, standard deviation and correlation."""

    def loss(p):
        mean, sd, rho = p[0], scale or np.exp(p[1]), np.tanh(p[2])
        later = stats.norm.logpdf(x[1:], mean + rho * (x[:-1] - mean), sd * np.sqrt(1 - rho**2))
        return -stats.norm.logpdf(x[0], mean, sd) - later.sum() - log_prior(mean, sd, rho)

    p = optimize.minimize(loss, [1, 1, 0.5], method="BFGS", jac="3-point", tol=1e-8).x
    return [p[0], scale or np.exp(p[1]), np.tanh(p[2])]


def values(found):
    return ravel_pytree(found.model)[0]


@pytest.mark.parametrize("model", [*MODELS.values(), SCALED], ids=[*MODELS, "scaled"])
def test_every_real_vector_rebuilds_a_valid_model(model):
    from vtjax.results.saved_models import decode_module, encode_module

    vector, rebuild = unconstrain(model)
    rebuild = jax.jit(rebuild)
    assert_allclose(ravel_pytree(rebuild(vector))[0], ravel_pytree(model)[0], atol=1e-12)
    for size in 1, 30, 1e4:
        far = rebuild(size * np.random.default_rng(0).normal(size=len(vector)))
        # Decoding goes through the constructors, which refuse a value outside its domain.
        assert np.isfinite(ravel_pytree(decode_module(encode_module(far)))[0]).all()


def test_a_masked_batch_agrees_with_scipy():
    series, lengths = np.array([autoregression(seed) for seed in range(3)]), [N, 200, 80]
    mask = np.arange(N) < np.array(lengths)[:, None]
    batch = jax.jit(jax.vmap(lambda x, mask: estimate(AR1, x, mask=mask)))
    found = batch(np.where(mask, series, np.nan), mask)
    assert found.converged.all()
    wanted = [exact(x[:n]) for x, n in zip(series, lengths, strict=True)]
    assert_allclose(np.transpose(jax.tree.leaves(found.model)), wanted, atol=1e-5)
    hopeless = batch(np.where(mask, series, np.nan), np.ones_like(mask))
    assert hopeless.converged.tolist() == [True, False, False]
    assert np.isnan(hopeless.loglikelihood[1:]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": "margin.df"}, "names no parameter"),
        ({"mask": np.ones(5, bool)}, "the mask has shape"),
        ({"ranges": np.ones(N)}, "does not use ranges"),
    ],
)
def test_slips_are_named(options, message):
    with pytest.raises(InputError, match=message):
        estimate(AR1, autoregression(0), **options)


@pytest.mark.slow
def test_it_lowers_for_cuda_with_its_derivative():
    def var(x):
        return estimate(SCALED, x).model.predict(x).value_at_risk(0.99)

    assert host_calls(jax.jit(jax.grad(var)), autoregression(0)) == []


@pytest.mark.slow
def test_derivatives_in_the_data_and_the_prior_agree_with_differences():
    x = np.asarray(TRUTH.simulate(jax.random.key(0), N))

    @jax.jit
    @jax.value_and_grad
    def var(given):
        x, centre = given
        found = estimate(TRUTH, x, log_prior=lambda m: -50 * (m.margin.loc - centre) ** 2)
        return found.model.predict(x).value_at_risk(0.99)

    _, (by_data, by_centre) = jax.device_get(var((x, 0.3)))
    for t in 5, 150, N - 1:
        step = 1e-4 * (np.arange(N) == t)
        slope = (var((x + step, 0.3))[0] - var((x - step, 0.3))[0]) / 2e-4
        assert by_data[t] == pytest.approx(float(slope), rel=1e-3)
    slope = (var((x, 0.301))[0] - var((x, 0.299))[0]) / 2e-3
    assert by_centre == pytest.approx(float(slope), rel=1e-3)


@pytest.mark.slow
def test_fixed_parameters_a_prior_and_another_optimiser():
    x, start = autoregression(0), Model(Normal(0.0, 2.5), AR1.process)
    found = estimate(
        start,
        x,
        fixed="margin.scale",
        log_prior=lambda m: -100 * m.process.pairs[0].rho ** 2,
        optimizer=optax.adam(0.01),
    )
    assert found.converged
    assert found.model.margin.scale == 2.5
    assert_allclose(values(found), exact(x, lambda *p: -100 * p[2] ** 2, 2.5), atol=2e-3)
    assert found.loglikelihood == pytest.approx(float(found.model.log_prob(x)))


@pytest.mark.slow
def test_float32_agrees_with_scipy():
    x = autoregression(0)
    with jax.enable_x64(False):
        found = estimate(AR1, x.astype(np.float32))
        assert found.converged
        assert found.loglikelihood.dtype == np.float32
        assert_allclose(values(found), exact(x), atol=0.02)


@pytest.mark.slow
def test_a_map_over_change_points_gives_the_profile(returns):
    fit = vtjax.fit(returns, model="dvine", margin="normal", pairs=["gumbel", "clayton180"])
    points = jnp.asarray(fit.fulcrum_profile.index.to_numpy())
    found = jax.vmap(lambda point: estimate(TRUTH.with_change_point(point), returns))(points)
    assert found.converged.all()
    assert_allclose(found.loglikelihood, fit.fulcrum_profile, atol=1e-3)


@pytest.mark.slow
def test_it_reaches_the_plain_fit_of_the_default_model():
    x = vtjax.log_returns(vtjax.read_bars("example:sp500"))[-1000:]
    fit = vtjax.fit(x, model="scaled-dvine", order=0, prior=False)
    vector, rebuild = unconstrain(fit.model)
    found = estimate(rebuild(0.9 * vector), x["return"], ranges=x["range"])
    assert found.converged
    assert found.loglikelihood == pytest.approx(fit.loglikelihood, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["btcusd", "wti", "pcl"])
def test_it_reaches_fit_on_the_papers_models(data_dir, name):
    x, facts = paper_returns(data_dir, name), published(data_dir)[name]
    paper = vtjax.load(PAPER / f"{name}.json").model
    fit = vtjax.fit(
        x, margin=paper.margin.name, pairs=facts["families"], fulcrum=[facts["fulcrum"]]
    )
    found = estimate(paper.with_change_point(fit.change_point), x)
    assert found.converged
    assert found.loglikelihood == pytest.approx(fit.loglikelihood, abs=1e-3)
