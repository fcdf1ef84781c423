"""Against mpmath, where double precision libraries trim their arguments."""

import itertools

import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.exact import exact_cdf, exact_pair, from_tails
from vtjax.copulas import BB1, Clayton, Frank, Gaussian, Gumbel, Joe, Khoudraji, StudentT
from vtjax.special.tails import Tails

# Positive for p, and negative for minus its complement.
FOLDED = [1e-30, 1e-12, 0.02, 0.5, -0.01, -1e-12, -1e-30]
POINTS = np.array(list(itertools.product(FOLDED, repeat=2)))
pair = jax.jit(lambda copula, u, v: copula.rotated_pair(Tails.unfold(u), Tails.unfold(v)))


@pytest.mark.parametrize(
    "copula",
    [
        *(Gaussian(0.3), Gaussian(-0.95), StudentT(0.4, 3.0)),
        *(Frank(1e-9), Frank(0.7), Frank(-80.0)),
        *(Clayton(1e-9), Clayton(0.26), Clayton(30.0)),
        *(Gumbel(1.0), Gumbel(1.3), Gumbel(63.0)),
        *(Joe(1.0), Joe(1.05), Joe(20.0)),
        *(BB1(1e-9, 1.5), BB1(0.2, 1.1), BB1(7.0, 6.0)),
        Khoudraji(Gumbel(2.0), 0.5, 0.9),
    ],
    ids=lambda c: f"{c.family}{jax.tree.leaves(c)}",
)
def test_the_density_and_both_tails_of_each_h_function(copula):
    log_density, h1, h2 = pair(copula, *POINTS.T)
    exact = [exact_pair(copula, from_tails(u), from_tails(v)) for u, v in POINTS]
    assert_allclose(log_density, [float(mp.log(c)) for c, _, _ in exact], rtol=1e-9, atol=1e-9)
    for k, h in [(1, h1), (2, h2)]:
        assert_allclose(h.p, [float(row[k]) for row in exact], rtol=1e-8, atol=1e-150)
        assert_allclose(h.q, [float(1 - row[k]) for row in exact], rtol=1e-8, atol=1e-150)


@pytest.mark.parametrize(
    ("family", "thetas"),
    [(Gumbel, [1.0, 1 + 1e-9, 1.3, 63.0]), (Joe, [1.0, 1 + 1e-9, 1.3, 50.0]), (Clayton, [0, 30.0])],
)
def test_an_inverse_gives_back_both_tails_of_its_level(family, thetas):
    invert = jax.jit(lambda c, u, level: c.invert(Tails.unfold(u), Tails.unfold(level)).fold())
    for copula in map(family, thetas):
        _, h1, _ = pair(copula, POINTS[:, 0], invert(copula, *POINTS.T))
        assert_allclose(h1, Tails.unfold(POINTS[:, 1]), rtol=1e-10)


@pytest.mark.parametrize("rotation", [0, 90, 180])
@pytest.mark.parametrize(
    ("family", "thetas"), [(Gumbel, [1.2, 63.0]), (Clayton, [0.3, 10.0]), (Frank, [-60.0, 5.0])]
)
def test_the_cdf_keeps_its_digits(family, thetas, rotation):
    levels = [1e-14, 1e-5, 0.3, 0.31, 0.8, 1 - 1e-9]
    u, v = np.array(list(itertools.product(levels, repeat=2))).T
    for theta in thetas:
        copula = family(theta, rotation=rotation)
        exact = [float(exact_cdf(copula, mp.mpf(a), mp.mpf(b))) for a, b in zip(u, v, strict=True)]
        assert_allclose(copula.cdf(u, v), exact, rtol=1e-8, atol=1e-140)


@pytest.mark.parametrize(("family", "theta"), [(Frank, 0), (Clayton, 0), (Gumbel, 1), (Joe, 1)])
def test_derivatives_are_right_at_independence(family, theta):
    def log_density(theta):
        return family(theta).log_prob(0.03, 0.9)

    def exact(theta):
        copula = jax.tree.map(lambda _: theta, family(1.0))
        return mp.log(exact_pair(copula, mp.mpf(0.03), mp.mpf(0.9))[0])

    with mp.workdps(700):
        step = mp.mpf(10) ** -20
        first, second, third = (exact(theta + k * step) for k in (1, 2, 3))
        wanted = float((second - first) / step), float((third - 2 * second + first) / step**2)
    found = jax.jit(jax.value_and_grad(jax.grad(log_density)))(float(theta))
    assert_allclose(found, wanted, rtol=1e-9)
