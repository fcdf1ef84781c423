"""The regularised incomplete beta function and its inverse, from a logit to a logit."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.special.fusion import one_kernel
from vtjax.special.gamma import stirling_error
from vtjax.special.kernels import (
    at_limits,
    continued_fraction,
    promote,
    special_function,
    with_known_slope,
)
from vtjax.special.logits import logit_from_tail
from vtjax.special.normal import LOG_SQRT_2PI, rough_normal_quantile
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, softplus_pair


@special_function
def log_beta(a: Array, b: Array) -> Array:
    """log B(a, b), without the cancellation of three log-gammas at large arguments."""
    of_a, of_b, of_sum = stirling_error(jnp.stack(jnp.broadcast_arrays(a, b, a + b)))
    entropy = a * jnp.log1p(b / a) + b * jnp.log1p(a / b)
    return LOG_SQRT_2PI + jnp.log(1 / a + 1 / b) / 2 - entropy + (of_a + of_b - of_sum)


@with_known_slope
def logit_betainc(a: Array, b: Array, z: Array) -> tuple[Array, Array]:
    """The logit of P(X <= x) for X ~ Beta(a, b), where `z` is the logit of x."""
    neg_log_q, neg_log_p = softplus_pair(z)
    fraction, upper = beta_fraction(a, b, Tails.from_logit(z))
    log_tail = -a * neg_log_p - b * neg_log_q - log_beta(a, b) - jnp.log(fraction)
    ends = jnp.isinf(z) & (a > 0) & (b > 0)
    return at_limits(ends, z, *logit_from_tail(log_tail, fraction, upper))


@jax.jit
def logit_betaincinv(a: ArrayLike, b: ArrayLike, z: ArrayLike) -> Array:
    """The inverse of `logit_betainc` in its last argument."""
    a, b, z = promote(a, b, z)
    start = _rough_inverse(*jax.lax.stop_gradient((a, b, z)))
    return solve_increasing(lambda x, a, b: logit_betainc(a, b, x), z, start, a, b)


def beta_fraction(a: Array, b: Array, x: Tails) -> tuple[Array, Array]:
    """The K for which x^a (1 - x)^b / (B(a, b) K) is a tail of Beta(a, b), and if it is the upper.

    This is the even part of the usual continued fraction. It takes half the terms, and it uses
    1 - x as given, so that nothing cancels where x is near 1.
    """
    # Fitted to the terms needed for 14 digits at the switch, where convergence is slowest.
    least = jnp.minimum(a, b)
    uneven = jax.lax.rsqrt(((least + 1) / 80) ** 2 + (least + 1) / (64 * (a + b + 2)))
    depth = 1 + jnp.maximum(uneven, 8.3 * jnp.cbrt(least))

    upper = x.p * (b + 1) > x.q * (a + 1)
    total, (p, q) = a + b, x.complement_if(upper)
    a, b = jnp.where(upper, b, a), jnp.where(upper, a, b)
    lead = a * q - b * p + 1

    def denominator(m: Array | int, rest: Array) -> Array:
        return (a + m) * (lead + m * (1 + q) + (total + m) * p * rest)

    def level(m: Array, rest: Array) -> Array:
        top, before, after = m * (b - m) * p, a + (2 * m - 1), a + (2 * m + 1)
        return top * after / (after * (before * m + top) + before * denominator(m, rest))

    return denominator(0, continued_fraction(level, depth, lead)) / (a + 1), upper


@one_kernel
def _rough_inverse(a: Array, b: Array, z: Array) -> Array:
    """A normal approximation to the logit, between two bounds that are tight in the tails."""
    neg_log_q, neg_log_p = softplus_pair(z)
    central = jnp.log(a / b) + rough_normal_quantile(z) * jnp.sqrt(1 / a + 1 / b)
    normaliser = log_beta(a, b)
    least = (jnp.log(a) + normaliser - neg_log_p) / a
    most = (neg_log_q - jnp.log(b) - normaliser) / b
    return jnp.clip(central, least, most)
