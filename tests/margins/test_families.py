"""What every parametric margin must satisfy. A new family needs an example and a reference."""

import json
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from vtjax.errors import InputError
from vtjax.margins import NIG
from vtjax.margins.table import MARGINS
from vtjax.support.module import domains

# Most programs here run once, so optimising them would take longer than it saves.
quick_jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})

EXAMPLES = {
    "gengamma": (3.5, 0.3, 0.6, 0.8, 0.7, 1.3, 0.55),
    "burr": (1.3, 1.5, 0.6, 2.6, 1.2, 1.4, 0.52),
    "weibull": (1.2, 0.7, 0.8, 0.9, 0.45),
    "normal": (0.1, 1.3),
    "t": (4.0, -0.2, 0.8),
    "skewt": (5.0, -0.3, 0.1, 1.2),
    "nig": (0.9, -0.25, 0.2, 0.8),
    "johnsonsu": (0.3, 1.3, 0.2, 0.9),
    "skewlaplace": (0.8, 0.1, 1.2),
    "sinharcsinh": (-0.2, 0.7, 0.1, 0.9),
}
# Arrays share one length, so that each method compiles once.
X = np.array([-6, -3, -1.5, -0.7, -0.2, -1e-3, 1e-3, 0.15, 0.5, 1, 2.5, 7])


def splice(half):
    def reference(x, *parameters):
        pos, neg = (half(*eta) for eta in np.reshape(parameters[:-1], (2, -1)))
        p, size = parameters[-1], np.abs(x)
        density = np.where(x > 0, p * pos.pdf(size), (1 - p) * neg.pdf(size))
        return np.log(density), np.where(x > 0, 1 - p * pos.sf(size), (1 - p) * neg.sf(size))

    return reference


def from_scipy(family):
    return lambda x, *parameters: (family.logpdf(x, *parameters), family.cdf(x, *parameters))


def from_arch(x, eta, lambda_, loc, scale):
    shapes, variances = np.array([eta, lambda_]), np.full_like(x, scale**2)
    log_density = SkewStudent().loglikelihood(shapes, x - loc, variances, individual=True)
    return log_density, SkewStudent().cdf((x - loc) / scale, shapes)


def sinh_arcsinh(x, skew, tail, loc, scale):
    def score(x):
        return np.sinh(tail * np.arcsinh((x - loc) / scale) - skew)

    slope = score(x + 1e-30j).imag / 1e-30
    return stats.norm.logpdf(score(x)) + np.log(slope), stats.norm.cdf(score(x))


REFERENCES = {
    "gengamma": splice(lambda sigma, mu, nu: stats.gengamma(sigma, nu, scale=mu / sigma)),
    "burr": splice(lambda alpha, beta, sigma: stats.burr12(beta, alpha, scale=sigma)),
    "weibull": splice(lambda shape, scale: stats.weibull_min(shape, scale=scale)),
    "normal": from_scipy(stats.norm),
    "t": from_scipy(stats.t),
    "skewt": from_arch,
    "nig": from_scipy(stats.norminvgauss),
    "johnsonsu": from_scipy(stats.johnsonsu),
    "skewlaplace": lambda x, gamma, *rest: from_scipy(stats.laplace_asymmetric)(
        x, 1 / gamma, *rest
    ),
    "sinharcsinh": sinh_arcsinh,
}


@pytest.fixture(params=MARGINS)
def margin(request):
    return MARGINS[request.param](*EXAMPLES[request.param])


def bounds(family):
    return np.transpose([(c.lower, c.upper) for c in family.coordinates])


@partial(jax.jit, static_argnums=0)
def natural(family, coordinates):
    return jax.tree.leaves(family.from_coordinates(coordinates))


def build(family, coordinates):
    return family(*map(float, natural(family, coordinates)))


def test_agrees_with_scipy_or_arch(margin):
    log_density, cdf = REFERENCES[margin.name](X, *EXAMPLES[margin.name])
    assert_allclose(margin.log_prob(X), log_density, rtol=1e-12)
    # SciPy integrates the NIG's density, to about this accuracy.
    assert_allclose(margin.cdf(X), cdf, rtol=1e-8)
    assert_allclose(margin.sf(X), 1 - cdf, rtol=1e-7)


def test_density_integrates_to_one(margin):
    log_size = np.arange(-42, 42, 0.01).reshape(-1, len(X))
    mass = sum(
        np.exp(np.asarray(margin.log_prob(side * np.exp(row))) + row).sum()
        for row in log_size
        for side in (-1, 1)
    )
    assert_allclose(
        0.01 * mass, 1, rtol=1e-8 if margin.is_smooth or not margin.allows_zero else 1e-6
    )


def test_quantile_inverts_the_cdf_in_far_tails(margin):
    z = np.array([-700, -200, -30, -5, -1, -0.1, 0, 0.4, 3, 40, 300, 700])
    assert_allclose(margin.logit_cdf(margin.logit_quantile(z)), z, rtol=1e-12, atol=1e-12)
    assert_allclose(margin.quantile(margin.cdf(X)), X, rtol=1e-7)


def test_limits_and_nan(margin):
    ends = np.resize([-np.inf, np.inf, np.nan], len(X))
    p = np.resize([0, 1, np.nan], len(X))
    assert_array_equal(margin.cdf(ends), p)
    assert_array_equal(margin.quantile(p), ends)
    assert_array_equal(margin.log_prob(ends), -np.abs(ends))
    assert np.isfinite(margin.log_prob(0 * X)[0]) == margin.allows_zero


@pytest.mark.slow
def test_derivatives_against_finite_differences(margin):
    # The cdf is also taken at zero, where a change point may lie. The last direction moves x.
    def total(vector):
        moved = jax.tree.unflatten(jax.tree.structure(margin), vector[:-1])
        x = X * vector[-1]
        return moved.log_prob(x).sum() + moved.logit_cdf(jnp.where(X == 1, 0, x)).sum()

    def gradient(vector):
        slope = jax.grad(total)(vector)
        return slope, slope

    point = np.array([*EXAMPLES[margin.name], 1.0])
    derivatives = quick_jit(jax.jacfwd(gradient, has_aux=True))
    hessian, slope = derivatives(point)

    def difference(f):
        return [(f(point + h) - f(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))]

    assert_allclose(slope, difference(lambda v: total(v.tolist())), rtol=1e-6, atol=1e-6)
    assert_allclose(hessian, difference(lambda v: derivatives(v)[1]), rtol=1e-6, atol=1e-6)


@pytest.mark.slow
def test_quantile_gradients_under_vmap(margin):
    z = np.array([-20.0, 0.0, 3.0])
    gradient = jax.grad(type(margin).logit_quantile)
    found = jax.tree.leaves(quick_jit(jax.vmap(gradient, (None, 0)))(margin, z))

    def quantiles(parameters):
        return np.asarray(type(margin)(*parameters).logit_quantile(np.resize(z, len(X))))[:3]

    point = np.array(EXAMPLES[margin.name])
    expected = [
        (quantiles(point + h) - quantiles(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))
    ]
    assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


@pytest.mark.slow
def test_float32_for_a_batch_of_margins(margin):
    def results(margin, x):
        return margin.log_prob(x), margin.logit_cdf(x), margin.logit_quantile(5 * x)

    x, other = X.astype(np.float32), margin.rescale(2.0)
    assert all(r.dtype == np.float32 for r in jax.eval_shape(results, margin, x))
    batch = jax.tree.map(lambda *leaves: np.float32(leaves), margin, other)
    found = quick_jit(jax.vmap(results, (0, None), 1))(batch, x)
    expected = np.stack([results(margin, X), results(other, X)], axis=-1)
    assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.slow
def test_a_large_sample_follows_the_cdf_and_the_density(margin):
    # Large enough for XLA to split loops among threads, which it compiles differently.
    @jax.jit
    def draw(margin, key):
        x = margin.sample(key, (100_000,))
        return margin.cdf(x), margin.log_prob(x)

    u, log_density = draw(margin, jax.random.key(0))
    assert stats.kstest(u, "uniform").pvalue > 0.01
    assert np.all(np.isfinite(log_density))


def test_rescale(margin):
    scaled = margin.rescale(100.0)
    assert_allclose(scaled.logit_cdf(100 * X), margin.logit_cdf(X), rtol=1e-12)
    assert_allclose(scaled.log_prob(100 * X), margin.log_prob(X) - np.log(100), rtol=1e-12)


def test_coordinates_match_the_fields_and_each_moves_the_margin(margin):
    family = type(margin)
    assert [c.name for c in family.coordinates] == list(domains(family))
    assert all(c.lower < c.centre < c.upper for c in family.coordinates)
    centre = np.array([c.centre for c in family.coordinates])
    moves = [natural(family, centre + step) for step in 1e-4 * np.eye(len(centre))]
    assert np.linalg.matrix_rank(np.subtract(moves, natural(family, centre)), 1e-6) == len(centre)


def test_corners_of_the_box_are_usable_margins(margin):
    family = type(margin)
    lower, upper = bounds(family)
    for choice in np.random.default_rng(0).random((40, len(lower))) < 0.5:
        corner = build(family, np.where(choice, lower, upper))
        assert not np.any(np.isnan([corner.log_prob(X), corner.logit_cdf(X)])), corner
        assert np.all(np.diff(corner.logit_quantile(X)) >= 0), corner


@pytest.mark.parametrize("kind", ["heavy tails", "one sign", "far from zero", "ties", "outlier"])
def test_start_is_inside_the_box_with_a_finite_likelihood(margin, kind):
    noise = np.random.default_rng(1).standard_t(3, 50 * len(X))
    x = {
        "heavy tails": noise,
        "one sign": -np.abs(noise),
        "far from zero": 1000 + noise,
        "ties": np.where(noise > 3, -1.0, 1.0),
        "outlier": np.append(noise[1:], 1e4),
    }[kind]
    x, family = x / np.sqrt(np.mean(x**2)), type(margin)
    start, (lower, upper) = family.start(x), bounds(family)
    assert np.all((lower < start) & (start < upper))
    guess = build(family, start)
    assert np.mean([guess.log_prob(row) for row in x.reshape(-1, len(X))]) > -3


def test_the_splice_has_its_probability_at_zero():
    margin = MARGINS["gengamma"](*EXAMPLES["gengamma"])
    at_zero = np.full(len(X), -special.logit(margin.p_pos))
    assert_allclose(margin.logit_cdf(0 * X), at_zero, rtol=1e-14)
    assert_allclose(margin.logit_quantile(at_zero), 0, atol=1e-7)


def test_nig_refuses_a_skew_beyond_its_tail_weight():
    with pytest.raises(InputError, match=r"b must lie in \(-1, 1\)"):
        NIG(1.0, -1.0)


@pytest.mark.parametrize("series", ["btcusd", "wti", "pcl"])
def test_published_log_likelihoods(data_dir, series):
    paper = json.loads((data_dir / "paper" / "published.json").read_text())[series]
    dates, prices = np.loadtxt(
        data_dir / "paper" / f"{series}.csv", str, delimiter=",", skiprows=1, unpack=True
    )
    x = paper["scale"] * np.diff(np.log(prices[dates <= paper["end"]].astype(float)))
    family = MARGINS[paper["margin"]]
    margin = family(*paper["eta_positive"], *paper["eta_negative"], paper["p_positive"])
    expected = paper["loglikelihood_on_this_file"]["margin"]
    assert margin.log_prob(x[x != 0]).sum() == pytest.approx(expected, abs=1e-5)
