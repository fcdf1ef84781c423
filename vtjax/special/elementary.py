"""Logarithms and exponentials in the forms that the copulas need.

XLA's CPU backend calls the C library once a point for a float64 logarithm, and builds `expm1`
from an exponential and a tanh. Each function here is a ratio of polynomials, which it vectorises.
The division comes last, because XLA stores a quotient but recomputes cheaper work for each use.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# log(1 + z) / z for 1 + z in [sqrt(1/2), sqrt(2)]: a minimax fit with relative error 6e-18.
_LOG_TOP = (
    *(1.0, 2.7306355360272585, 2.7546176971054765, 1.2524436371403425),
    *(0.2475554672222351, 0.016286286086589576, 8.085788183137085e-05),
)
_LOG_BOTTOM = (
    *(1.0, 3.230635536027258, 4.036602131785772, 2.443866191024194),
    *(0.7316134028126295, 0.09716101622235022, 0.004018466267203905),
)
# The Pade approximant of exp(r) is (even + r odd) / (even - r odd), in powers of r^2.
_EXP_EVEN = (1.0, 5 / 44, 1 / 792, 1 / 665280)
_EXP_ODD = (1 / 2, 1 / 66, 1 / 15840)
# The first part ends in zeros, so that its multiples are exact.
_LOG2_PARTS = (0.6931471803691238, 1.9082149292705877e-10)
# A float of this size holds a small integer in its last bits.
_SHIFT = 2.0**52
_ONE_BITS, _SQRT_HALF_BITS, _SHIFT_BITS = np.array([1, 0.5**0.5, _SHIFT]).view(np.int64).tolist()


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """The sum of coefficients[k] * x**k."""
    total = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        total = total * x + coefficient
    return total


def _reduced_log(x: Array, excess: Array) -> tuple[Array, Array, Array, Array]:
    """e log 2, z and the two polynomials in z, where x = 2^e (1 + z)."""
    biased = lax.bitcast_convert_type(x, jnp.int64) + (_ONE_BITS - _SQRT_HALF_BITS)
    biased = lax.shift_right_logical(biased, np.int64(52))
    exponent = lax.bitcast_convert_type(biased | _SHIFT_BITS, x.dtype) - (_SHIFT + 1023)
    mantissa = x * lax.bitcast_convert_type((2046 - biased) << 52, x.dtype)
    z = lax.select(lax.abs(excess) < 0.29, excess, jnp.where(x < 0, math.nan, mantissa - 1))
    return exponent * math.log(2), z, polynomial(_LOG_TOP, z), polynomial(_LOG_BOTTOM, z)


def _reduced_exp(x: Array) -> tuple[Array, Array, Array, Array]:
    """2^k, r, and the polynomials in expm1(r) = r top / bottom, where x = k log 2 + r."""
    x = jnp.where(x < -708, -708, jnp.where(x > 709, 709, x))
    k = lax.round(x * (1 / math.log(2)), lax.RoundingMethod.TO_NEAREST_EVEN)
    r = (x - k * _LOG2_PARTS[0]) - k * _LOG2_PARTS[1]
    power = lax.bitcast_convert_type(k + (_SHIFT + 1023), jnp.int64) << 52
    return lax.bitcast_convert_type(power, x.dtype), r, *_exprel_parts(r)


def _exprel_parts(r: Array) -> tuple[Array, Array]:
    odd = polynomial(_EXP_ODD, r * r)
    return 2 * odd, polynomial(_EXP_EVEN, r * r) - r * odd


@jax.custom_jvp
@jax.jit
def log_near_one(x: Array, excess: Array) -> Array:
    """log(x) for `x` in [1e-307, 1e307], to full relative accuracy given `excess` = x - 1."""
    if x.dtype != jnp.float64:
        return jnp.where(jnp.abs(excess) < 0.25, jnp.log1p(excess), jnp.log(x))
    whole, z, top, bottom = _reduced_log(x, excess)
    return (z * top + whole * bottom) / bottom


@log_near_one.defjvp
def _(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    x, excess = primals
    return log_near_one(x, excess), tangents[0] * (1 / x)


def log(x: Array) -> Array:
    """log(x) for `x` in [1e-307, 1e307]; NaN below zero."""
    return log_near_one(x, x - 1)


def log1p(x: Array) -> Array:
    """log(1 + x) for `x` above -1 and below 1e307."""
    return log_near_one(1 + x, x)


@jax.custom_jvp
@jax.jit
def expm1(x: Array) -> Array:
    """exp(x) - 1 for `x` below 709, with a derivative of full relative accuracy."""
    if x.dtype != jnp.float64:
        return jnp.expm1(x)
    power, r, top, bottom = _reduced_exp(x)
    return (power * r * top + (power - 1) * bottom) / bottom


expm1.defjvps(lambda change, _, x: jnp.exp(x) * change)


@jax.custom_jvp
@jax.jit
def decay(x: Array) -> tuple[Array, Array]:
    """exp(-x) and 1 - exp(-x) for `x` of at least 0, for the price of one."""
    if x.dtype != jnp.float64:
        return jnp.exp(-x), -jnp.expm1(-x)
    power, r, top, bottom = _reduced_exp(-x)
    # Close to 1 this is exp(-x) - 1, which its sign gives away.
    either = jnp.where(power == 1, -jnp.abs(r) * top, power * (r * top + bottom)) / bottom
    close = either <= 0
    return jnp.where(close, 1 + either, either), jnp.where(close, -either, 1 - either)


@decay.defjvp
def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    values = decay(*primals)
    slope = values[0] * tangents[0]
    return values, (-slope, slope)


def _ratio(parts: Callable[[Array], tuple[Array, Array]]) -> Callable[[Array], Array]:
    """The quotient of two parts, whose slope costs one more division."""
    compiled = jax.jit(parts)

    @jax.custom_jvp
    def quotient(x: Array) -> Array:
        top, bottom = compiled(x)
        return top / bottom

    @quotient.defjvp
    def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        (top, bottom), slopes = jax.jvp(compiled, primals, (jnp.ones_like(*primals),))
        value = top / bottom
        return value, (slopes[0] - value * slopes[1]) / bottom * tangents[0]

    return quotient


@_ratio
def exprel(x: Array) -> tuple[Array, Array]:
    """(exp(x) - 1) / x for `x` below 700, smooth through 0."""
    close = jnp.abs(x) < 0.34
    if x.dtype != jnp.float64:
        top, bottom = _exprel_parts(jnp.where(close, x, 0))
        return jnp.where(close, top, expm1(x)), jnp.where(close, bottom, x)
    power, r, top, bottom = _reduced_exp(x)
    rise = power * r * top + (power - 1) * bottom
    return jnp.where(close, top, rise), jnp.where(close, 1, x) * bottom


@_ratio
def log1prel(x: Array) -> tuple[Array, Array]:
    """log(1 + x) / x, smooth through 0."""
    close = jnp.abs(x) < 0.29
    if x.dtype != jnp.float64:
        top, bottom = (polynomial(c, jnp.where(close, x, 0)) for c in (_LOG_TOP, _LOG_BOTTOM))
        return jnp.where(close, top, jnp.log1p(x)), jnp.where(close, bottom, x)
    whole, z, top, bottom = _reduced_log(1 + x, x)
    return jnp.where(close, top, z * top + whole * bottom), jnp.where(close, 1, x) * bottom


def saturation(rate: Array, x: Array) -> Array:
    """(1 - exp(-rate * x)) / rate, which is x at rate 0."""
    return x * exprel(-rate * x)


def scaled_log1p(rate: Array, factor: Array, exponent: Array) -> Array:
    """log(1 + rate * factor * exp(exponent)) / rate, smooth at rate 0 and free of overflow.

    At large exponents the 1 is dropped, so `rate * factor` must not be tiny there.
    """
    cap = 40 if exponent.dtype == jnp.float64 else 20
    capped = jnp.where(exponent > cap, cap, exponent)
    term = factor * jnp.exp(capped)
    return term * log1prel(rate * term) + (exponent - capped) * (1 / jnp.where(rate > 0, rate, 1))
