"""Integrals of exp(-x cosh s): the Bessel function K1, and the normal inverse Gaussian's cdf.

Their integrands are analytic and fall off doubly exponentially, so the midpoint rule converges
geometrically. Its 32 nodes give 13 digits for x from 0.01 up.
"""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from vtjax.special.kernels import special_function
from vtjax.special.logits import logit_from_log, sign_of

_NODES = 32
# The rule ends where the integrand has fallen by exp(-_DECAY).
_DECAY = 36


@special_function
def log_k1e(x: Array) -> Array:
    """log(exp(x) K1(x)), where K1 is the modified Bessel function of the second kind."""
    integral = _integrate(lambda q: 1 + 2 * q, x)
    shift = jnp.log(x / 2) + np.euler_gamma
    series = (1 + x**2 / 2 * (shift - 1 / 2) + x**4 / 16 * (shift - 5 / 4)) * jnp.exp(x) / x
    value = jnp.log(jnp.where(x < 0.01, series, integral))
    return jnp.where(x == 0, math.inf, jnp.where(x == math.inf, -math.inf, value))


@special_function
def nig_log_prob(a: Array, b: Array, x: Array) -> Array:
    """The log-density of the normal inverse Gaussian with tail weight `a` and skew `b`."""
    radius, angle, tilt = _polar(a, b, x)
    exponent = 2 * a * radius * jnp.sin((angle - tilt) / 2) ** 2
    log_density = jnp.log(a / (math.pi * radius)) + log_k1e(a * radius) - exponent
    return jnp.where(jnp.isinf(x), -math.inf, log_density)


@special_function
def nig_logit_cdf(a: Array, b: Array, x: Array) -> Array:
    """The logit of its cdf.

    Invert the moment generating function along its path of steepest descent. With x = tan(phi),
    b = a sin(tau), k = a / cos(phi) and phi > tau, that gives

        P(X > x) = cos(phi) / pi * integral over s > 0 of
            exp(k cos(phi - tau) - k cosh s) (sin(phi) - sin(tau) cosh s)
            / ((cosh s - cos(phi - tau)) (cosh s + cos(phi + tau))).

    The error that each pole causes in the midpoint rule is known from its residue, and is added
    back. That keeps the result smooth at the mean, where the first pole meets the path.
    """
    radius, angle, tilt = _polar(a, b, x)
    side = sign_of(angle - tilt)
    angle, tilt = side * angle, side * tilt
    other_side = sign_of(angle + tilt)
    first_pole, second_pole = angle - tilt, math.pi - other_side * (angle + tilt)
    first, second = jnp.sin(first_pole / 2), jnp.sin(second_pole / 2)

    exponent, step, skew = 2 * a * radius * first**2, _step(a * radius), side * b / a

    def rational(q: Array) -> Array:
        return (first * second - q * skew) / ((q + first**2) * (q + second**2))

    def correction(pole: Array, log_residue: Array) -> Array:
        distance = 2 * math.pi * pole / step
        error = jnp.exp(log_residue - distance) / (1 + jnp.exp(-distance))
        # The formula holds for a near pole, and a far one causes no error.
        return jnp.where(distance < 45, error, 0)

    scaled = _integrate(rational, a * radius) / (2 * math.pi * radius)
    scaled += correction(first_pole, exponent)
    scaled -= other_side * correction(second_pole, 2 * a * radius * second**2)
    # This underflows only where the exponent is so large that it would be lost in rounding.
    log_tail = jnp.log(jnp.maximum(scaled, jnp.finfo(x.dtype).tiny)) - exponent
    return jnp.where(jnp.isinf(x), x, -side * logit_from_log(log_tail))


def _polar(a: Array, b: Array, x: Array) -> tuple[Array, Array, Array]:
    """The radius and angle of the point (1, x), and the angle at which x is the mean."""
    radius = jnp.where(jnp.abs(x) > 1e8, jnp.abs(x), jnp.sqrt(1 + x * x))
    return radius, jnp.arctan(x), jnp.arcsin(b / a)


def _step(x: Array) -> Array:
    return 2 / _NODES * jnp.arcsinh(jnp.sqrt(_DECAY / 2 / lax.stop_gradient(x)))


def _integrate(factor: Callable[[Array], Array], x: Array) -> Array:
    """The integral over s > 0 of exp(x - x cosh s) factor(q), where q = sinh(s / 2)^2."""
    step = _step(x)
    first = jnp.sinh(step / 4)
    # sinh(t + h) - 2 sinh(t) + sinh(t - h) = 4 sinh(h / 2)^2 sinh(t) steps from node to node.
    curvature = 4 * first**2

    def add_node(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        total, sinh, rise = state
        rise += curvature * sinh
        return total + jnp.exp(-2 * x * sinh**2) * factor(sinh**2), sinh + rise, rise

    total, _, _ = lax.fori_loop(0, _NODES, add_node, (jnp.zeros_like(x), first, 2 * first))
    return step * total
