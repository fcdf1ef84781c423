"""The second-order structure of ARMA and ARFIMA processes.

As in R and statsmodels, x[t] = sum(ar[i] x[t - 1 - i]) + e[t] + sum(ma[i] e[t - 1 - i]).
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from vtjax._module import Module, Scalar
from vtjax.errors import InputError

# ARFIMA autocovariances sum the ARMA part's over this many lags, which is exact to 1e-9 for
# autoregressive roots up to 0.99.
_TERMS = 2048


class StateSpace(NamedTuple):
    """x[t] = s[t][0] + e[t] and s[t + 1] = transition s[t] + loading e[t], with unit var(e)."""

    transition: Array
    loading: Array
    covariance: Array

    @classmethod
    def of(cls, ar: Any, ma: Any) -> "StateSpace":
        if any(np.ndim(part) > 1 for part in (ar, ma) if hasattr(part, "ndim")):
            raise InputError("ar and ma have one axis; use jax.vmap or SeriesDistribution for more")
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


def from_partials(partials: Any) -> list[Any]:
    """The autoregressive coefficients with these partial autocorrelations: always stationary."""
    coefficients: list[Any] = []
    for partial in partials:
        pairs = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [*(a - partial * b for a, b in pairs), partial]
    return coefficients


def settle_coefficients(module: Module) -> None:
    """Make a module's `ar` and `ma` arrays, lags last, and check them if they are concrete."""
    for name, sign, property_ in [("ar", -1, "stationary"), ("ma", 1, "invertible")]:
        value, label = getattr(module, name), f"{type(module).__name__}'s {name}"
        if isinstance(value, list | tuple) and any(getattr(item, "ndim", 0) for item in value):
            raise InputError(
                f"{label} is a list of arrays, which may be lags or series. "
                "Give one array whose last axis is the lag: jnp.stack(lags, axis=-1)"
            )
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value)):
            vars(module)[name] = jnp.atleast_1d(jnp.asarray(value))
            continue
        vector = np.atleast_1d(value)
        if vector.dtype.kind not in "fiu" or not np.isfinite(vector).all():
            raise InputError(f"{label} must be a list of finite numbers, not {value!r}")
        for row in (vector[i] for i in np.ndindex(vector.shape[:-1])):
            if np.any(np.abs(np.roots([1, *(sign * row)])) >= 1):
                raise InputError(f"{label} is not {property_}: {row.tolist()}")
        vars(module)[name] = vector if vector.dtype.kind == "f" else vector.astype(float)


def product(a: Array, b: Array) -> Array:
    """a @ b. For matrices this small, a library call costs more than the arithmetic."""
    return sum((a[:, k, None] * b[k] for k in range(1, len(b))), a[:, 0, None] * b[0])


def _solve(matrix: Array, vector: Array) -> Array:
    return vector / matrix[0] if len(vector) == 1 else jnp.linalg.solve(matrix, vector)
