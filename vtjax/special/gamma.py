"""The regularised incomplete gamma function and its inverse, from log x to a logit and back."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.special.elementary import polynomial
from vtjax.special.fusion import one_kernel
from vtjax.special.kernels import (
    at_limits,
    continued_fraction,
    promote,
    with_known_slope,
)
from vtjax.special.logits import logit_from_tail
from vtjax.special.normal import LOG_SQRT_2PI, rough_normal_quantile
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import softplus_pair

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)
_STIRLING_SERIES = [b / (2 * k * (2 * k - 1)) for k, b in enumerate(_BERNOULLI, 1)]


@jax.jit
def stirling_error(a: Array) -> Array:
    """log Gamma(a) less Stirling's formula, (a - 1/2) log a - a + log(2 pi) / 2.

    With it, the large terms of a ratio of gamma functions cancel on paper and not in rounding.
    """
    # The series is exact to rounding from 8 on, and Gamma(a + 1) = a Gamma(a) leads back down.
    w = 1 / (a + 8)
    product = math.prod(((a + k) * w for k in range(2, 8)), start=(a + 1) * w)
    descent = (a + 0.5) * jnp.log1p(8 / a) - 8 - jnp.log(product)
    return w * polynomial(_STIRLING_SERIES, w * w) + descent


def log_gamma_density(a: Array, log_ratio: Array) -> Array:
    """The log-density of log(G / a) at `log_ratio`, for G gamma-distributed with shape `a`."""
    at_mode = jnp.log(a) / 2 - LOG_SQRT_2PI - stirling_error(a)
    return at_mode - a * (jnp.expm1(log_ratio) - log_ratio)


@with_known_slope
def logit_gammainc(a: Array, log_x: Array) -> tuple[Array, Array]:
    """The logit of P(G <= x), for G gamma-distributed with shape `a` and scale 1."""
    x = jnp.exp(log_x)
    # The upper tail's fraction is slow at small x, so the lower one runs well past the median.
    switch = a + jnp.minimum(1 + 2 * a, 2.5)
    lower = x < switch
    lead = 1 + jnp.where(lower, a - x, x - a)

    def level(n: Array, rest: Array) -> Array:
        return n * jnp.where(lower, x, a - n) / (lead + jnp.where(lower, n, 2 * n) + rest)

    depth = jnp.maximum(80 / switch, 18 + 13.5 * jnp.cbrt(a))
    fraction = lead + continued_fraction(level, depth, lead)
    # The lower fraction is that of shape a + 1, since its own would cancel at a small shape.
    fraction = jnp.where(lower, a * fraction / (fraction + x), fraction)
    log_tail = log_gamma_density(a, log_x - jnp.log(a)) - jnp.log(fraction)
    ends = (jnp.isinf(log_x) | jnp.isinf(x)) & (a > 0)
    return at_limits(ends, log_x, *logit_from_tail(log_tail, fraction, ~lower))


@jax.jit
def logit_gammaincinv(a: ArrayLike, z: ArrayLike) -> Array:
    """The log x at which `logit_gammainc(a, log_x)` is `z`."""
    a, z = promote(a, z)
    start = _rough_inverse(*jax.lax.stop_gradient((a, z)))
    return solve_increasing(lambda log_x, a: logit_gammainc(a, log_x), z, start, a)


@one_kernel
def _rough_inverse(a: Array, z: Array) -> Array:
    """Wilson and Hilferty's cube of a normal, between two bounds that are tight in the tails."""
    neg_log_q, neg_log_p = softplus_pair(z)
    cube_root = 1 - 1 / (9 * a) + rough_normal_quantile(z) / (3 * jnp.sqrt(a))
    central = jnp.log(a) + 3 * jnp.log(jnp.maximum(cube_root, 0))
    least = (jax.lax.lgamma(a + 1) - neg_log_p) / a
    most = jnp.log(a + jnp.sqrt(2 * a * neg_log_q) + neg_log_q)
    return jnp.clip(central, least, most)
