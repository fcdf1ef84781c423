"""The second-order structure of ARMA processes, with or without seasons and long memory.

As in R and statsmodels, x[t] = sum(ar[i] x[t - 1 - i]) + e[t] + sum(ma[i] e[t - 1 - i]).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from vtjax.errors import InputError
from vtjax.limits import check_limit
from vtjax.support.checks import check_count
from vtjax.support.domains import Coordinate, Domain
from vtjax.support.module import Scalar

# ARFIMA autocovariances sum the ARMA part's over this many lags, which is exact to 1e-9 for
# autoregressive roots up to 0.99.
_TERMS = 2048
_MOST_COEFFICIENTS = 100
# The most lags that a polynomial with its seasonal factor may span.
MOST_LAGS = 400
# Up to this size, a state's arithmetic is written out, and its covariance solved for directly.
_SMALL = 6


class StateSpace(NamedTuple):
    """x[t] = s[t][0] + e[t] and s[t + 1] = transition s[t] + loading e[t], with unit var(e)."""

    transition: Array
    loading: Array
    covariance: Array

    @classmethod
    def of(cls, ar: Any, ma: Any) -> "StateSpace":
        size = max(len(ar), len(ma), 1)
        ar, ma = (jnp.pad(jnp.asarray(part), (0, size - len(part))) for part in (ar, ma))
        transition = jnp.eye(size, k=1, dtype=ar.dtype).at[:, 0].set(ar)
        loading = ar + ma
        return cls(transition, loading, _stationary(transition, jnp.outer(loading, loading)))

    @property
    def variance(self) -> Array:
        return 1 + self.covariance[0, 0]

    def autocovariances(self, lags: int) -> Array:
        """At lags 0 to `lags`."""
        columns = (product(self.transition, self.covariance)[:, 0] + self.loading)[:, None]
        power = self.transition
        while columns.shape[1] < lags:
            columns, power = jnp.hstack([columns, product(power, columns)]), product(power, power)
        return jnp.append(self.variance, columns[0, :lags])


def with_seasons(process: Any) -> tuple[Any, Any]:
    """The `ar` and `ma` of `process`, multiplied by any factors `sar` and `sma` of its `period`."""

    def times(plain: Any, seasonal: Any, sign: int) -> Any:
        if seasonal is None or not len(seasonal):
            return plain
        seasonal = jnp.asarray(seasonal)
        spaced = jnp.pad(seasonal[:, None], [(0, 0), (process.period - 1, 0)]).ravel()
        first, second = (jnp.append(1, sign * jnp.asarray(part)) for part in (plain, spaced))
        return sign * jnp.convolve(first, second)[1:]

    return times(process.ar, process.sar, -1), times(process.ma, process.sma, 1)


def check_seasons(process: Any) -> None:
    ar, ma, sar, sma = (_count(getattr(process, name)) for name in ("ar", "ma", "sar", "sma"))
    if bool(sar + sma) != (process.period is not None):
        raise InputError("give period if, and only if, you give sar or sma")
    if process.period is not None:
        period = vars(process)["period"] = check_count("period", process.period, 2, MOST_LAGS)
        check_limit("The seasonal span", max(ar + period * sar, ma + period * sma), MOST_LAGS)


def partial_autocorrelations(
    ar: Any, ma: Any, d: Scalar | None, hurst: Scalar | None, lags: int
) -> Array:
    """At lags 1 to `lags`, by Schur's recursion. `d` or `hurst` gives the noise a long memory."""
    system = StateSpace.of(ar, ma)
    if d is None and hurst is None:
        covariances = system.autocovariances(lags)
    else:
        k = jnp.arange(1, _TERMS + lags + 1, dtype=system.loading.dtype)
        noise = jnp.append(1, _fractional(d, k) if hurst is None else _gaussian_noise(hurst, k))
        short = system.autocovariances(_TERMS)
        both_ways = jnp.append(noise[_TERMS:0:-1], noise), jnp.append(short[:0:-1], short)
        covariances = jnp.correlate(*both_ways, mode="valid")

    def reflect(errors: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        forward, backward = errors
        partial = forward[0] / backward[0]
        shifted = jnp.append((forward - partial * backward)[1:], 0)
        return (shifted, backward - partial * forward), partial

    return lax.scan(reflect, (covariances[1:], covariances[:-1]), length=lags)[1]


def _fractional(d: Any, k: Array) -> Array:
    """The autocorrelations of fractionally integrated noise, at the lags `k` = 1, 2, ..."""
    later = jnp.exp(jnp.cumsum(jnp.log((k[1:] - 1 + d) / (k[1:] - d))))
    return jnp.append(1, later) * d / (1 - d)


def _gaussian_noise(hurst: Scalar, k: Array) -> Array:
    """The same for fractional Gaussian noise: half a second difference of k^(2 `hurst`)."""
    ahead, behind = (jnp.expm1(2 * hurst * jnp.log1p(side / k[1:])) for side in (1, -1))
    return jnp.append(2 ** (2 * hurst - 1) - 1, k[1:] ** (2 * hurst) * (ahead + behind) / 2)


@dataclass(frozen=True)
class Polynomial(Domain):
    """Stationary autoregressive coefficients, or with `sign` -1 invertible moving-average ones.

    Their coordinates are atanh of the partial autocorrelations, so that every point is admissible.
    """

    sign: int = 1

    rank = 1

    def entries(self, size: int) -> list[Domain]:
        return [Domain(-math.comb(size, k), math.comb(size, k)) for k in range(1, size + 1)]

    def contains(self, value: Any) -> Any:
        if value.shape[-1] > _MOST_COEFFICIENTS:
            raise InputError(
                f"an ARMA polynomial has at most {_MOST_COEFFICIENTS} coefficients, not "
                f"{value.shape[-1]}. To vary them over time, give a row for each step"
            )
        with np.errstate(all="ignore"):
            return (abs(self._partials(value)) < 1).all(axis=-1)

    def complaint(self, value: Any) -> str:
        if not np.isfinite(value).all():
            return f"must hold finite numbers, not {value}"
        if np.ndim(value) > 1:
            value = np.asarray(value)[~self.contains(np.asarray(value))][0]
        return f"is not {'stationary' if self.sign > 0 else 'invertible'}: {value}"

    def constrain(self, z: Array) -> Array:
        # Any nearer to a unit root, and rounding the coefficients could cross it.
        limit = math.atanh(1 - float(jnp.finfo(z.dtype).eps) ** (1 / (z.shape[-1] + 1)))
        return self.from_coordinates(jnp.clip(z, -limit, limit))

    def unconstrain(self, value: Array) -> Array:
        return jnp.arctanh(self._partials(value))

    def to_coordinates(self, value: Any) -> Array:
        return self.unconstrain(jnp.asarray(value))

    def from_coordinates(self, vector: Any) -> Any:
        xp = vector.__array_namespace__()
        partials, found = xp.tanh(vector), vector[..., :0]
        for k in range(vector.shape[-1]):
            last = partials[..., k : k + 1]
            found = xp.concat([found - last * found[..., ::-1], last], axis=-1)
        return self.sign * found

    def _partials(self, value: Any) -> Any:
        xp, rest, found = value.__array_namespace__(), self.sign * value, value[..., :0]
        while rest.shape[-1]:
            rest, last = rest[..., :-1], rest[..., -1:]
            rest = (rest + last * rest[..., ::-1]) / (1 - last**2)
            found = xp.concat([last, found], axis=-1)
        return found


AR, MA = Polynomial(), Polynomial(sign=-1)


def decay_coordinates(process: Any) -> dict[str, tuple[Coordinate, ...]]:
    """For each of the decay's fields. The centres describe a persistent volatility."""
    d, hurst = (getattr(process, name, None) is not None for name in ("d", "hurst"))
    p, q = len(process.ar), len(process.ma)
    ar, ma = (0.3, 0.5) if d or hurst else (2.2, 1.5) if p and q else (0.1, 0.1)
    # atanh(0.99) where autocovariances are truncated; otherwise atanh(0.9999).
    top = 2.64 if d or hurst else 4.95

    def polynomial(name: str, top: float, first: float) -> tuple[Coordinate, ...]:
        lags = range(_count(getattr(process, name)))
        return tuple(Coordinate(f"{name}[{i + 1}]", -top, top, 0 if i else first) for i in lags)

    return {
        "ar": polynomial("ar", top, ar),
        "ma": polynomial("ma", 4.95, ma),
        "d": (Coordinate("d", -0.49, 0.499, 0.25, 0.2),) * d,
        "hurst": (Coordinate("hurst", 0.01, 0.999, 0.7, 0.2),) * hurst,
        "sar": polynomial("sar", top, 0.3),
        "sma": polynomial("sma", 4.95, 0.0),
    }


def product(a: Array, b: Array) -> Array:
    """a @ b. For small matrices, a library call costs more than the arithmetic."""
    if len(b) > _SMALL:
        return a @ b
    return sum((a[:, k, None] * b[k] for k in range(1, len(b))), a[:, 0, None] * b[0])


def _stationary(transition: Array, noise: Array) -> Array:
    """The covariance C that equals `transition` C `transition`' + `noise`."""
    if (size := len(noise)) == 1:
        return noise / (1 - transition**2)
    if size <= _SMALL:
        system = jnp.eye(size**2, dtype=noise.dtype) - jnp.kron(transition, transition)
        return jnp.linalg.solve(system, noise.ravel()).reshape(size, size)

    def double(both: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        power, total = both
        return (power @ power, total + power @ total @ power.T), None

    # This sums 2^28 terms of the series.
    return lax.scan(double, (transition, noise), length=28)[0][1]


def _count(coefficients: Any) -> int:
    return 0 if coefficients is None else np.shape(coefficients)[-1]
