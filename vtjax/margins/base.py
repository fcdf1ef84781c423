"""What every marginal distribution provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logit
from jax.typing import ArrayLike

from vtjax.special.kernels import promote
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails
from vtjax.support.module import Module, as_float, domains, filled, guarded, replace
from vtjax.support.programs import program


class Margin(Module, ABC):
    """A continuous distribution on the real line. Every method acts point by point.

    A family gives its log-density and its cdf and quantile on the logit scale, where
    log(F / (1 - F)) keeps both tails to full relative accuracy. It inherits the rest.
    """

    name: ClassVar[str]
    # Whether the log-density has two derivatives in the parameters.
    is_smooth: ClassVar[bool] = True

    @abstractmethod
    def log_prob(self, x: ArrayLike) -> Array:
        """The log-density."""

    @abstractmethod
    def logit_cdf(self, x: ArrayLike) -> Array:
        """log(F(x) / (1 - F(x)))."""

    @abstractmethod
    def logit_quantile(self, z: ArrayLike) -> Array:
        """The inverse of `logit_cdf`."""

    @abstractmethod
    def rescale(self, factor: float) -> Self:
        """The distribution of `factor` times the variable, for a positive `factor`."""

    def shared_form(self) -> Self:
        """The same margin, in a form whose compiled programs similar margins can use."""
        return self

    def cdf(self, x: ArrayLike) -> Array:
        """P(X <= x)."""
        return jax.nn.sigmoid(self.logit_cdf(x))

    def sf(self, x: ArrayLike) -> Array:
        """P(X > x), accurate where `cdf` rounds to 1."""
        return jax.nn.sigmoid(-self.logit_cdf(x))

    def quantile(self, p: ArrayLike) -> Array:
        """The inverse of `cdf`."""
        return self.logit_quantile(logit(as_float(p)))

    def sample(self, key: Array, shape: tuple[int, ...] = ()) -> Array:
        """Independent draws."""
        return self.logit_quantile(jax.random.logistic(key, shape))


class ParametricMargin(Margin):
    """A margin that `fit` can estimate. A family defines `log_prob` and `logit_cdf`.

    They need handle finite points only, and are compiled for it. The quantile is found by a
    search unless `logit_quantile` is defined too. Estimation runs on data of unit scale, so a
    family whose units are not in parameters named `loc` and `scale` also defines `rescale`.
    """

    # Whether a return of exactly zero has a finite density.
    allows_zero: ClassVar[bool] = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name in {"log_prob", "logit_cdf", "logit_quantile"} & vars(cls).keys():
            setattr(cls, name, _entry_point(vars(cls)[name]))

    def logit_quantile(self, z: ArrayLike) -> Array:
        return _evaluate(_search_quantile, self, as_float(z))

    def rescale(self, factor: float) -> Self:
        units = {"loc", "scale"} & domains(type(self)).keys()
        return replace(self, **{name: getattr(self, name) * factor for name in units})

    @classmethod
    def from_coordinates(cls, vector: Any) -> Self:
        return cls(*vector)

    @classmethod
    def start(cls, x: np.ndarray) -> np.ndarray:
        """Coordinates from which to fit `x`, computed in NumPy so that nothing compiles."""
        return np.array([coordinate.centre for coordinate in cls.coordinates])


def _entry_point(method: Callable[[Any, Array], Array]) -> Callable[[Any, ArrayLike], Array]:
    return wraps(method)(lambda self, x: _evaluate(method, self, as_float(x)))


@partial(jax.jit, static_argnums=0)
def _evaluate(method: Callable[[Any, Array], Array], margin: Margin, x: Array) -> Array:
    """`method` in one dtype, with its limit at each infinity, and NaN outside the domain."""
    x, *values = promote(x, *jax.tree.leaves(guarded(margin)))
    infinite = jnp.isinf(x)
    limit = -math.inf if method.__name__ == "log_prob" else jax.lax.stop_gradient(x)
    finite = method(filled(margin, values), jnp.where(infinite, 1, x))
    return jnp.where(infinite, limit, finite) + 0 * sum(values)


def _search_quantile(margin: Margin, z: Array) -> Array:
    # On this scale the logit of a power tail is a straight line.
    return jnp.sinh(solve_increasing(_logit_at_sinh, z, jnp.zeros_like(z), margin))


def _logit_at_sinh(u: Array, margin: Margin) -> Array:
    return margin.logit_cdf(jnp.sinh(u))


def to_uniform(margin: Margin, x: ArrayLike) -> Tails:
    return Tails.from_logit(margin.logit_cdf(x))


def to_return(margin: Margin, u: Tails) -> Array:
    return margin.logit_quantile(u.bounded().logit())


@program
def quantiles(margin: Margin, p: ArrayLike) -> Array:
    """`margin.quantile` as one compiled program."""
    return margin.quantile(p)


@program
def cdfs(margin: Margin, x: ArrayLike) -> Array:
    """`margin.cdf` as one compiled program."""
    return margin.cdf(x)
