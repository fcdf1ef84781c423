"""The copula across assets and the joint model, against their definitions written out in NumPy."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import vtjax
from vtjax import DVine, InputError, JointModel, Model, MovingCorrelation, MovingScale
from vtjax.copulas import Gaussian
from vtjax.margins import Normal, StudentT
from vtjax.mle.correlation import fit_correlation, shrunk_correlations
from vtjax.special.tails import Tails

S = np.array([[1, 0.6, 0.3], [0.6, 1, -0.1], [0.3, -0.1, 1]])
WILD = MovingCorrelation(S, 6.0, 0.8, 0.7, 0.2, 0.3, 0.8, np.array([1.0, 2.0, 0.5]))
U = np.random.default_rng(0).uniform(size=(30, 3))
U[[3, 4, 9], [0, 0, 2]] = U[12] = U[20, :2] = np.nan


def by_definition(copula, u):
    """The correlations before each day and after the last."""
    axis = copula.market / np.linalg.norm(copula.market)
    recent, push, found = S, 0.0, []
    for z in [*stats.norm.ppf(u), np.zeros(3)]:
        stretch = np.eye(3) + np.expm1(2 * np.tanh(push / 2)) * np.outer(axis, axis)
        q = stretch @ ((1 - copula.adaptation) * S + copula.adaptation * recent) @ stretch
        found.append(q / np.sqrt(np.outer(np.diag(q), np.diag(q))))
        seen = ~np.isnan(z)
        inverse = np.linalg.inv(S[np.ix_(seen, seen)])
        mean, explained = S[:, seen] @ inverse @ z[seen], S[:, seen] @ inverse @ S[seen]
        weight = (seen.sum() + 2) / (z[seen] @ inverse @ z[seen] + 2)
        news = weight * np.outer(mean, mean) + S - explained
        recent, push = copula.decay * recent + (1 - copula.decay) * news, copula.market_decay * push
        if seen.any():
            move = axis @ mean / np.sqrt(axis @ explained @ axis)
            push += -copula.falls * move + copula.moves * (abs(move) - np.sqrt(2 / np.pi))
    return found


def test_the_density_is_a_t_copula_s_among_the_markets_that_were_open():
    *each, last = by_definition(WILD, U)
    expected = np.zeros(len(U))
    for t, (y, matrix) in enumerate(zip(stats.t.ppf(U, 6), each, strict=True)):
        if (seen := ~np.isnan(y)).any():
            law = stats.multivariate_t(shape=matrix[np.ix_(seen, seen)], df=6)
            expected[t] = law.logpdf(y[seen]) - stats.t.logpdf(y[seen], 6).sum()
    assert_allclose(WILD.pointwise_log_prob(U), expected, atol=1e-9)
    assert_allclose(WILD.next_correlation(U), last, atol=1e-10)
    assert np.isnan(WILD.log_prob(np.where(U > 0.9, 1.5, U)))


def test_each_simulated_day_has_the_correlations_that_the_filter_gives_it():
    """The simulation keeps a factor for each path, and never forms these matrices."""

    @jax.jit
    def paths(keys):
        state = WILD.filter(Tails.of(U))[0]
        return jax.vmap(lambda key: WILD.continuation(state, key, 6).p)(keys)

    whitened = []
    for path in np.asarray(paths(jax.random.split(jax.random.key(0), 400))):
        matrices = by_definition(WILD, np.vstack([U, path]))[len(U) : -1]
        whitened += [
            *np.linalg.solve(np.linalg.cholesky(matrices), stats.t.ppf(path, 6)[..., None])
        ]
    whitened = np.array(whitened)[..., 0]
    assert stats.kstest(np.mean(whitened**2, axis=1), stats.f(3, 6).cdf).pvalue > 0.01
    directions = whitened / np.linalg.norm(whitened, axis=1, keepdims=True)
    assert_allclose(3 * directions.T @ directions / len(directions), np.eye(3), atol=0.05)


@pytest.mark.slow
def test_a_joint_model_of_autoregressions_is_a_normal_vector_autoregression():
    rho, spread = np.array([0.5, -0.3, 0.0]), np.array([1.0, 2.0, 0.5])
    assets = [Model(Normal(0.0, s), DVine([Gaussian(r)])) for r, s in zip(rho, spread, strict=True)]
    model = JointModel(assets, MovingCorrelation(S))
    x = np.asarray(model.simulate(jax.random.key(0), 4000))
    shocks, sizes = x[1:] - rho * x[:-1], spread * np.sqrt(1 - rho**2)
    law = stats.multivariate_normal(cov=S * np.outer(sizes, sizes))
    assert_allclose(np.cov(shocks.T), law.cov, rtol=0.05, atol=0.03)
    assert_allclose(model.pointwise_log_prob(x)[1:], law.logpdf(shocks))


@pytest.mark.slow
def test_a_joint_model_skips_shut_days_and_has_derivatives():
    asset = Model(StudentT(5.0), DVine([Gaussian(0.2)]), MovingScale([0.3, 0.3], [0.1, 0.1]))
    model, x = JointModel([asset] * 3, WILD), stats.norm.ppf(U)
    seen, ranges = ~np.isnan(x[:, 0]), 2 * np.abs(x)
    alone = asset.pit(x[seen, 0], ranges=ranges[seen, 0])
    assert_allclose(model.pit(x, ranges=ranges)[seen, 0], alone)
    vector, rebuild = vtjax.unconstrain(WILD)
    both = jax.jit(jax.value_and_grad(lambda v: rebuild(v).log_prob(U)))
    slopes = [(both(vector + h)[0] - both(vector - h)[0]) / 2e-6 for h in 1e-6 * np.eye(6)]
    assert_allclose(both(vector)[1], slopes, rtol=1e-5)


@pytest.mark.slow
def test_estimation_recovers_the_motion():
    truth = MovingCorrelation(0.4 + 0.6 * np.eye(8), 8.0, 0.7, 0.98, 0.05, 0.03, 0.94)
    draw = jax.jit(lambda key: truth.continuation(truth.initial_state(float), key, 3000).p)
    u = np.array(draw(jax.random.key(1)))
    u[:800, 0] = u[::20, 1] = np.nan
    found, failure = fit_correlation(u)
    assert failure is None
    assert found.log_prob(u) > truth.log_prob(u) - 15
    assert (found.df, found.adaptation, found.falls) == pytest.approx((8, 0.7, 0.05), rel=0.25)


def test_shrinkage_spares_twins_and_mends_a_matrix_with_too_few_days():
    z = np.random.default_rng(0).normal(size=(60, 101))
    z = 0.6 * z[:, :1] + 0.8 * z[:, 1:]
    z[:, 1] = z[:, 0] + 0.04 * z[:, 1]
    assert shrunk_correlations(stats.norm.cdf(z[:, :10]))[0, 1] == pytest.approx(0.9993, abs=3e-4)
    z[:30, 5] = z[30:, 6] = np.nan
    assert np.linalg.eigvalsh(shrunk_correlations(stats.norm.cdf(z)))[0] > 1e-4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MovingCorrelation([[1, 1.2], [1.2, 1]]), "positive definite"),
        (lambda: MovingCorrelation(2 * S), "ones on its diagonal"),
        (lambda: MovingCorrelation(S, market=[1.0]), "each of the 3 assets"),
        (lambda: WILD.log_prob(U[:, :2]), "each of 3 assets"),
        (lambda: JointModel([Model(Normal(), DVine([]))], WILD), "list of 3"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
