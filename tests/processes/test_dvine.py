import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tsa.stattools import levinson_durbin_pacf

import vtjax
from tests.exact import exact_pair
from tests.support import MODELS, btc_ranks, cases, check_derivatives, tscopula
from vtjax import DVine, InputError
from vtjax.copulas import Clayton, Frank, Gaussian, Gumbel, Joe
from vtjax.copulas.table import COPULAS

PAIRS = [Gumbel(1.4), Clayton(0.4, rotation=180), Frank(-1.0), Gumbel(1.1, rotation=90)]
VINE = DVine(PAIRS)
V = np.random.default_rng(2).uniform(size=50)


@pytest.mark.parametrize("index", cases(range(4), str, slow=["1", "2", "3"]))
def test_agrees_with_tscopula(data_dir, index):
    case, (_, v) = tscopula(data_dir)["dvine_on_v"][index], btc_ranks(data_dir)
    rows = zip(case["families"], case["parameters"], case["rotations"], strict=True)
    vine = DVine([COPULAS[f.replace("gauss", "gaussian")](*p, rotation=r) for f, p, r in rows])
    points = np.array(tscopula(data_dir)["forecast_points"])
    assert_allclose(vine.log_prob(v), case["loglik"], atol=1e-7)
    assert_allclose(vine.pit(v)[-3:], case["last_residuals"], atol=1e-7)
    assert_allclose(vine.next_cdf(v, points), case["next_cdf"], atol=1e-7)
    assert_allclose(vine.next_quantile(v, points), case["next_quantile"], atol=1e-7)
    assert_allclose(np.exp(vine.next_log_prob(v, points)), case["next_pdf"], atol=1e-7)


def test_gaussian_pairs_make_a_gaussian_autoregression():
    pacf = np.array([1, 0.6, -0.3, 0.2, *np.zeros(len(V) - 4)])
    factor = linalg.cholesky(linalg.toeplitz(levinson_durbin_pacf(pacf)[1]), lower=True)
    z = stats.norm.ppf(V)
    innovations = linalg.solve_triangular(factor, z, lower=True)
    vine = DVine([Gaussian(rho) for rho in pacf[1:4]])
    expected = (z**2 - innovations**2) / 2 - np.log(np.diag(factor))
    assert_allclose(vine.pointwise_log_prob(V), expected, atol=1e-11)
    assert_allclose(vine.pit(V), stats.norm.cdf(innovations), atol=1e-12)


def test_compounding_tails_agree_with_mpmath():
    """A crash after a calm takes conditional values far past the 1e-10 where others trim."""
    vine = vtjax.load(MODELS / "pcl.json").model.process.volatility
    v = np.array(
        [0.02, 0.1, 0.01, 0.05, 1e-9, 0.03, 0.02, 0.2, 0.01, 0.04, 1 - 1e-12, 0.5, 0.1, 0.9]
    )
    past, present, total, nearest = [*map(mp.mpf, v[:-1])], [*map(mp.mpf, v[1:])], 0, 1
    for copula in vine.pairs:
        densities, h1, h2 = zip(
            *(exact_pair(copula, *uv) for uv in zip(past, present, strict=True)), strict=True
        )
        total += sum(map(mp.log, densities))
        past, present, nearest = h2[:-1], h1[1:], min(nearest, *(1 - h for h in h1))
    assert nearest < 1e-17
    assert_allclose(vine.log_prob(v), float(total), atol=1e-8, rtol=0)


@pytest.mark.parametrize("block", cases([1, 7, 64], str, slow=("1", "64")))
def test_the_block_length_changes_nothing(block):
    def results(vine):
        gradient = jax.tree.leaves(jax.grad(DVine.log_prob)(vine, V))
        return vine.pointwise_log_prob(V), vine.pit(V), vine.lag_data(V), gradient

    found, expected = (jax.jit(results)(vine) for vine in (DVine(PAIRS, block=block), VINE))
    for a, b in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        assert_allclose(a, b, rtol=1e-11, atol=1e-13)


def test_lag_data_carry_the_likelihood():
    data = VINE.lag_data(V)
    assert [len(pairs) for pairs in data] == [49, 48, 47, 46]
    assert_allclose(data[0], np.column_stack([V[:-1], V[1:]]))
    total = sum(pair.log_prob(*points.T).sum() for pair, points in zip(PAIRS, data, strict=True))
    assert_allclose(total, VINE.log_prob(V))


@pytest.mark.slow
def test_derivatives_agree_with_differences():
    check_derivatives(lambda both: both[0].log_prob(both[1]), (VINE, V[:8]), step=1e-6)


@pytest.mark.slow
def test_the_gradient_is_finite_at_independence_and_under_strong_dependence():
    gradient = jax.jit(jax.grad(DVine.log_prob, (0, 1)))
    for thetas in [(1.0, 0.0, 1.0, 0.0), (63.0, 30.0, 30.0, -90.0)]:
        vine = DVine([f(t) for f, t in zip([Gumbel, Clayton, Joe, Frank], thetas, strict=True)])
        for dtype in (np.float64, np.float32):
            leaves = jax.tree.leaves(gradient(vine, V.astype(dtype)))
            assert all(np.isfinite(leaf).all() for leaf in leaves)


@pytest.mark.slow
def test_vmap_over_series_and_over_parameters():
    series = np.stack([V, V[::-1]])
    assert_allclose(jax.vmap(VINE.log_prob)(series), [VINE.log_prob(v) for v in series])
    other = jax.tree.map(lambda theta: 1.1 * theta, VINE)
    both = jax.tree.map(lambda *thetas: np.array(thetas), VINE, other)
    mapped = jax.vmap(jax.value_and_grad(lambda vine: vine.log_prob(V)))(both)[0]
    assert_allclose(mapped, [VINE.log_prob(V), other.log_prob(V)])


def test_simulation_gives_independent_uniform_pits_from_the_first_value_on():
    keys = jax.random.split(jax.random.key(0), 3000)
    paths = jax.vmap(lambda key: VINE.simulate(key, 6))(keys)
    pits = np.asarray(jax.vmap(VINE.pit)(paths))
    assert min(stats.kstest(column, "uniform").pvalue for column in [*paths.T, *pits.T]) > 0.001
    assert np.abs(np.corrcoef(pits.T) - np.eye(6)).max() < 0.06
    assert stats.kendalltau(paths[:, 0], paths[:, 1])[0] == pytest.approx(1 - 1 / 1.4, abs=0.03)


def test_a_past_shorter_than_the_order():
    assert_allclose(VINE.next_log_prob(V[:2], V[2]), VINE.pointwise_log_prob(V)[2])
    assert_allclose(VINE.next_quantile(V[:0], 0.3), 0.3)


def test_float32_and_nan():
    assert VINE.log_prob(V.astype(np.float32)).dtype == np.float32
    assert_allclose(VINE.log_prob(V.astype(np.float32)), VINE.log_prob(V), atol=1e-3)
    assert np.isnan(VINE.log_prob(np.where(np.arange(50) == 9, np.nan, V)))


def test_one_lag_of_a_long_series_compiles():
    v = np.random.default_rng(0).uniform(size=8000)
    assert_allclose(DVine(PAIRS[:1]).log_prob(v), PAIRS[0].log_prob(v[:-1], v[1:]).sum())


def test_a_long_series_may_be_a_constant_of_the_program():
    v = np.random.default_rng(0).uniform(size=(2, 5000))
    vine = DVine(PAIRS[:1])
    found = jax.jit(jax.grad(lambda vine: jax.vmap(vine.log_prob)(v).sum()))(vine)
    expected = jax.grad(lambda pair: pair.log_prob(v[:, :-1], v[:, 1:]).sum())(PAIRS[0])
    assert_allclose(jax.tree.leaves(found), jax.tree.leaves(expected))


def test_no_pairs_is_white_noise():
    assert DVine([]).log_prob(V) == 0
    assert_allclose(DVine([]).pit(V), V)


def test_bad_input_is_named():
    with pytest.raises(InputError, match="list of pair copulas"):
        DVine(Gumbel(2.0))
    with pytest.raises(InputError, match="one axis"):
        VINE.log_prob(V.reshape(5, 10))
