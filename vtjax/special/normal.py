"""The standard normal cdf and quantile, in both tails: as `Tails`, and as logits."""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from vtjax.special.elementary import log, polynomial
from vtjax.special.kernels import promote, special_function
from vtjax.special.logits import logit_from_log, sign_of
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails

LOG_SQRT_2PI = math.log(2 * math.pi) / 2
# x times the normal distribution's Mills ratio, in powers of 1 / x^2.
_MILLS_SERIES = [float((-1) ** k * math.prod(range(1, 2 * k, 2))) for k in range(9)]
# Minimax ratios of polynomials, each with a relative error below 1e-16.
# The upper tail times exp(x^2 / 2), for x in [0, 39]:
_TAIL = (
    (
        *(0.5, 0.7746091378101404, 0.5936555627980028, 0.28904891872071836),
        *(0.09756984561703623, 0.023582138234650076, 0.0040805828529247344),
        *(0.0004891252246408755, 3.713349299812397e-05, 1.380127439741225e-06),
    ),
    (
        *(1.0, 2.347102836423139, 2.5600282413948996, 1.7131149485223247, 0.7812325774663691),
        *(0.25461366657716705, 0.06033079109003552, 0.010321584208288702),
        *(0.0012295145845847677, 9.307986348274822e-05, 3.459466463059893e-06),
    ),
)
# The quantile over d = p - q, in powers of 3/4 - d^2, for |d| up to 0.85:
_CENTRAL_QUANTILE = (
    (
        *(1.730446844752602, 18.231514149885847, 71.84002714005358, 131.95593163551973),
        *(115.13336404367799, 43.457403440809784, 5.491321473846033, 0.1033865010729634),
    ),
    (
        *(1.0, 11.353241757268401, 49.1407127195364, 101.95787954390889),
        *(104.93200379157093, 50.29745786164249, 9.390052081119475, 0.4307544626745431),
    ),
)
# Beyond that, its size in powers of sqrt(-log(tail)) - 3/2:
_OUTER_QUANTILE = (
    (
        *(1.2513729290570366, 4.736197069423936, 7.028903293407634, 5.55475049360393),
        *(2.6292685236577427, 0.7832461190623835, 0.14783337005877834, 0.017155626950278512),
        *(0.0011475341824565331, 3.99200224470176e-05, 6.103884338750197e-07),
        2.867720829309487e-09,
    ),
    (
        *(1.0, 2.3990019706543593, 2.4055449082279443, 1.322389499005604, 0.4378607877173712),
        *(0.08952901913390036, 0.011041012305865038, 0.000771302456266281),
        *(2.7592438072476816e-05, 4.2857073425927794e-07, 2.0277821141711222e-09),
    ),
)


def _density(x: Array) -> Array:
    return jnp.exp(-x * x / 2) / math.sqrt(2 * math.pi)


@jax.custom_jvp
@jax.jit
def normal_cdf(x: Array) -> Tails:
    size = jnp.where(jnp.abs(x) > 39, 39, jnp.abs(x))
    top, bottom = (polynomial(part, size) for part in _TAIL)
    tail = jnp.exp(-size * size / 2) * top / bottom
    return Tails(tail, 1 - tail).complement_if(x > 0)


@normal_cdf.defjvp
def _(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Tails, Tails]:
    slope = _density(*primals) * tangents[0]
    return normal_cdf(*primals), Tails(slope, -slope)


@jax.custom_jvp
@jax.jit
def normal_quantile(u: Tails) -> Array:
    """For a `u` that is kept off 0 and 1."""
    gap, depth = u.p - u.q, jnp.sqrt(-log(jnp.where(u.p < u.q, u.p, u.q)))
    central = [polynomial(part, 0.75 - gap * gap) for part in _CENTRAL_QUANTILE]
    outer = [polynomial(part, depth - 1.5) for part in _OUTER_QUANTILE]
    near = jnp.abs(gap) <= 0.85
    top = jnp.where(near, gap * central[0], jnp.where(gap < 0, -outer[0], outer[0]))
    return top / jnp.where(near, central[1], outer[1])


@normal_quantile.defjvp
def _(primals: tuple[Tails], tangents: tuple[Tails]) -> tuple[Array, Array]:
    x, change = normal_quantile(*primals), tangents[0]
    return x, jnp.where(x < 0, change.p, -change.q) * (1 / _density(x))


@special_function
def normal_logit_cdf(x: Array) -> Array:
    """The logit of the standard normal cdf."""
    size = sign_of(x) * x
    series = polynomial(_MILLS_SERIES, 1 / size**2)
    # Far out, erfc or the square of it in a second derivative underflows.
    far = size > (20 if x.dtype == jnp.float64 else 8)
    log_tail = jnp.log(jnp.where(far, series / size, lax.erfc(size * math.sqrt(0.5)) / 2))
    log_tail -= jnp.where(far, size**2 / 2 + LOG_SQRT_2PI, 0)
    return jnp.where(jnp.isinf(x), x, -sign_of(x) * logit_from_log(log_tail))


def normal_logit_quantile(z: ArrayLike) -> Array:
    """The inverse of `normal_logit_cdf`."""
    (z,) = promote(z)
    return solve_increasing(normal_logit_cdf, z, rough_normal_quantile(z))


def rough_normal_quantile(z: Array) -> Array:
    """`normal_logit_quantile` to about three digits, as a start for Newton's method."""
    size = jnp.abs(z)
    # -log(4 p (1 - p)). The correction fits two terms at the centre and two in the tails.
    w = jnp.maximum(size + 2 * jnp.log1p(jnp.expm1(-size) / 2), 0)
    correction = jnp.log1p(w * ((0.4292 + 0.121 * w) / (1 + 0.154 * w)))
    return jnp.sign(z) * jnp.sqrt(2 * w - correction)
