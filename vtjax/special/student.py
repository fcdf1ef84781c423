"""Student's t distribution, with probabilities as logits."""

import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.special.beta import beta_fraction, log_beta
from vtjax.special.fusion import one_kernel
from vtjax.special.kernels import at_limits, promote, special_function, with_known_slope
from vtjax.special.logits import logit_from_tail
from vtjax.special.normal import rough_normal_quantile
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails


@special_function
def t_log_prob(df: Array, x: Array) -> Array:
    """The log-density with `df` degrees of freedom."""
    log_density, _ = _log_density_and_share(df, x)
    return jnp.where(jnp.isinf(x) & (df > 0), -math.inf, log_density)


@with_known_slope
def t_logit_cdf(df: Array, x: Array) -> tuple[Array, Array]:
    """The logit of the cdf."""
    log_density, share = _log_density_and_share(df, x)
    fraction, outer = beta_fraction(jnp.full_like(df, 0.5), df / 2, share)
    # Far out the fraction gives a tail, and near the centre 2 F - 1, which is smooth through 0.
    density = jnp.exp(log_density)
    odd = x * density / fraction
    hazard = 2 * fraction / jnp.abs(x)
    z, slope = logit_from_tail(log_density - jnp.log(hazard), hazard, x > 0)
    z = jnp.where(outer, z, jnp.log1p(2 * odd / (1 - odd)))
    slope = jnp.where(outer, slope, 4 * density / (1 - odd * odd))
    return at_limits(jnp.isinf(x) & (df > 0), x, z, slope)


@jax.jit
def t_logit_quantile(df: ArrayLike, z: ArrayLike) -> Array:
    """The inverse of `t_logit_cdf`. It saturates where a finite `z` would overflow."""
    df, z = promote(df, z)
    start = _rough_arcsinh_quantile(*jax.lax.stop_gradient((df, z)))
    # Power tails are straight lines from arcsinh x to the logit.
    limit = math.log(jnp.finfo(z.dtype).max) - 3
    root = solve_increasing(
        lambda s, df: t_logit_cdf(df, jnp.sinh(s)), z, start, df, lower=-limit, upper=limit
    )
    return jnp.where(jnp.isinf(z), z, jnp.sinh(root))


def _log_density_and_share(df: Array, x: Array) -> tuple[Array, Tails]:
    """The share x^2 / (df + x^2) is Beta(1/2, df/2). Neither result forms a large square."""
    r = x * jax.lax.rsqrt(df)
    large = jnp.abs(r) > 1
    square = jnp.where(large, 1 / r, r) ** 2
    log_base = jnp.log1p(square) + 2 * jnp.log(jnp.where(large, jnp.abs(r), 1))
    log_density = -(df + 1) / 2 * log_base - jnp.log(df) / 2 - log_beta(0.5, df / 2)
    rest = 1 / (1 + square)
    return log_density, Tails(square * rest, rest).complement_if(large)


@one_kernel
def _rough_arcsinh_quantile(df: Array, z: Array) -> Array:
    """A squared normal quantile is log(1 + x^2 / df) times df - 1/2 at first, and df far out."""
    square = rough_normal_quantile(z) ** 2
    log_base = square / (df - jnp.minimum(df / 2, 0.5) / (1 + square / (12 * df)))
    capped = jnp.minimum(log_base, 40)
    return jnp.sign(z) * (jnp.arcsinh(jnp.sqrt(df * jnp.expm1(capped))) + (log_base - capped) / 2)
