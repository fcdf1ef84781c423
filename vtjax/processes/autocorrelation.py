"""The second-order structure of ARMA and ARFIMA processes.

As in R and statsmodels, x[t] = sum(ar[i] x[t - 1 - i]) + e[t] + sum(ma[i] e[t - 1 - i]).
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from vtjax.errors import InputError
from vtjax.support.domains import Coordinate, Domain
from vtjax.support.module import Scalar

# ARFIMA autocovariances sum the ARMA part's over this many lags, which is exact to 1e-9 for
# autoregressive roots up to 0.99.
_TERMS = 2048
# The state's covariance solves a system whose size is the fourth power of this.
_MOST_COEFFICIENTS = 100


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
        system = jnp.eye(size**2, dtype=ar.dtype) - jnp.kron(transition, transition)
        covariance = _solve(system, jnp.outer(loading, loading).ravel()).reshape(size, size)
        return cls(transition, loading, covariance)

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


def partial_autocorrelations(ar: Any, ma: Any, d: Scalar | None, lags: int) -> Array:
    """At lags 1 to `lags`, by Schur's recursion."""
    system = StateSpace.of(ar, ma)
    if d is None:
        covariances = system.autocovariances(lags)
    else:
        k = jnp.arange(1, _TERMS + lags + 1, dtype=system.loading.dtype)
        noise = jnp.append(1, jnp.exp(jnp.cumsum(jnp.log((k[1:] - 1 + d) / (k[1:] - d)))))
        noise = jnp.append(1, noise * d / (1 - d))
        short = system.autocovariances(_TERMS)
        both_ways = jnp.append(noise[_TERMS:0:-1], noise), jnp.append(short[:0:-1], short)
        covariances = jnp.correlate(*both_ways, mode="valid")

    def reflect(errors: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        forward, backward = errors
        partial = forward[0] / backward[0]
        shifted = jnp.append((forward - partial * backward)[1:], 0)
        return (shifted, backward - partial * forward), partial

    return lax.scan(reflect, (covariances[1:], covariances[:-1]), length=lags)[1]


@dataclass(frozen=True)
class Polynomial(Domain):
    """Stationary autoregressive coefficients, or with `sign` -1 invertible moving-average ones.

    Their coordinates are atanh of the partial autocorrelations, so that every point is admissible.
    """

    sign: int = 1

    rank = 1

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


def decay_coordinates(p: int, q: int, fractional: bool = False) -> tuple[Coordinate, ...]:
    """Those of ARMA(p, q) or ARFIMA(p, d, q). Their centres describe a persistent volatility."""
    ar, ma = (0.3, 0.5) if fractional else (2.2, 1.5) if p and q else (0.1, 0.1)
    # atanh(0.99) for ARFIMA, whose autocovariances are truncated; otherwise atanh(0.9999).
    top = 2.64 if fractional else 4.95
    return (
        *(Coordinate(f"ar[{i + 1}]", -top, top, 0 if i else ar) for i in range(p)),
        *(Coordinate(f"ma[{i + 1}]", -4.95, 4.95, 0 if i else ma) for i in range(q)),
        *[Coordinate("d", -0.49, 0.499, 0.25, 0.2)] * fractional,
    )


def product(a: Array, b: Array) -> Array:
    """a @ b. For matrices this small, a library call costs more than the arithmetic."""
    return sum((a[:, k, None] * b[k] for k in range(1, len(b))), a[:, 0, None] * b[0])


def _solve(matrix: Array, vector: Array) -> Array:
    return vector / matrix[0] if len(vector) == 1 else jnp.linalg.solve(matrix, vector)
