"""A t copula across assets, whose correlations move from day to day."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from vtjax.errors import InputError
from vtjax.special.normal import normal_cdf, normal_quantile
from vtjax.special.student import t_log_prob, t_logit_cdf, t_logit_quantile
from vtjax.special.tails import Tails
from vtjax.support.domains import Table
from vtjax.support.module import Module, Scalar, as_float, compiled, parameter, within

_MEAN_SIZE = math.sqrt(2 / math.pi)
# The logarithm of the market's stretch stays within this of 0, so that no path explodes.
_REACH = 2.0


class Correlations(Table):
    """A positive definite correlation matrix."""

    rank = 2

    def contains(self, value: Any) -> Any:
        xp = value.__array_namespace__()
        if value.shape[-1] != value.shape[-2]:
            return False
        flaws = abs(value - value.mT) + abs(value - 1) * xp.eye(value.shape[-1])
        is_definite = xp.linalg.eigvalsh(xp.nan_to_num(value))[..., 0] > 0
        return is_definite & (flaws < 1e-6).all(axis=(-2, -1))

    def complaint(self, value: Any) -> str:
        return "must be a symmetric, positive definite matrix with ones on its diagonal"


class Recent(NamedTuple):
    """All that the copula needs of the past. One day's news has the same form."""

    products: Array
    # The market's net fall, and how much larger than usual its moves were.
    market: Array


class MovingCorrelation(Module):
    """A t copula with `df` degrees of freedom for each day's PITs; Gaussian if that is None.

    Its correlations are those of `target`, blended by the share `adaptation` with an average of
    recent products of normal scores, which fades by `decay` a day. They are then stretched along
    the direction `market`: by `falls` times its recent net fall, and `moves` times the recent
    size of its moves, both of which fade by `market_decay`. By default nothing moves.

    Methods take PITs with a row a day and a column an asset. NaN marks a market that was shut.
    """

    target: Any = within(Correlations())
    df: Scalar | None = parameter(2, default=None)
    adaptation: Scalar = parameter(0, 1, closed=True, default=0.0)
    decay: Scalar = parameter(0, 1, default=0.99)
    falls: Scalar = parameter(default=0.0)
    moves: Scalar = parameter(default=0.0)
    market_decay: Scalar = parameter(0, 1, default=0.96)
    market: Any = within(Table(), default=None)

    def __post_init__(self) -> None:
        if self.market is None:
            vars(self)["market"] = np.ones(np.shape(self.target)[-1:])
        super().__post_init__()
        if self.market.shape != (self.size,):
            raise InputError(f"market needs a weight for each of the {self.size} assets")

    @property
    def size(self) -> int:
        """The number of assets."""
        return self.target.shape[-1]

    @compiled
    def log_prob(self, u: ArrayLike) -> Array:
        """The joint log-density of the PITs `u`."""
        return jnp.sum(self.pointwise_log_prob(u))

    @compiled
    def pointwise_log_prob(self, u: ArrayLike) -> Array:
        """The log-density of each day's PITs, given the days before."""
        return self.log_terms(self._checked(u))

    @compiled
    def next_correlation(self, u: ArrayLike) -> Array:
        """The correlation matrix of the day after `u`."""
        return self.correlation(self.filter(self._checked(u))[0])

    def initial_state(self, dtype: Any) -> Recent:
        return Recent(jnp.asarray(self.target, dtype), jnp.zeros(2, dtype))

    def news(self, u: Tails) -> Callable[[Array], Recent]:
        """A function from a day's number to what it adds. That depends on no parameter."""
        scores, seen = normal_quantile(_filled(u)), ~jnp.isnan(u.p)
        target, precision = self.initial_state(scores.dtype).products, jnp.linalg.inv(self.target)

        def whole(z: Array, seen: Array) -> Recent:
            weighted = _tempered(z, z @ precision @ z, len(z))
            return Recent(jnp.outer(weighted, weighted), self._market_news(z, target))

        def partial(z: Array, seen: Array) -> Recent:
            """The markets that were shut count by what the others lead one to expect."""
            factor, rows = (jnp.linalg.cholesky(_among(target, seen)), True), seen[:, None] * target
            weights = cho_solve(factor, z)
            expected, explained = weights @ rows, rows.T @ cho_solve(factor, rows)
            weighted = _tempered(expected, weights @ z, seen.sum())
            products = jnp.outer(weighted, weighted) + target - explained
            return Recent(products, self._market_news(expected, explained))

        def none(z: Array, seen: Array) -> Recent:
            return self.initial_state(z.dtype)

        kinds = seen.any(axis=1).astype(int) + seen.all(axis=1)
        return lambda t: lax.switch(kinds[t], (none, partial, whole), scores[t], seen[t])

    def step(self, state: Recent, news: Recent) -> Recent:
        products = self.decay * state.products + (1 - self.decay) * news.products
        return Recent(products, self.market_decay * state.market + news.market)

    def filter(
        self,
        u: Tails,
        each: Callable[[Recent, Array], Any] = lambda *_: None,
        start: Recent | None = None,
    ) -> tuple[Recent, Any]:
        """The state after `u`, and `each` of the state before every day and of its number."""
        start, news = start or self.initial_state(u.p.dtype), self.news(u)
        if not len(u.p):
            return start, None
        days = jnp.arange(len(u.p))
        return lax.scan(lambda state, t: (self.step(state, news(t)), each(state, t)), start, days)

    def correlation(self, state: Recent) -> Array:
        blend, axis = self._blend(state.products), self._axis
        along, extra = blend @ axis, self._stretch(state.market)
        cross = jnp.outer(extra * axis, along + extra * (axis @ along) / 2 * axis)
        spreads = jnp.sqrt(jnp.diag(blend) + 2 * jnp.diag(cross))
        return (blend + cross + cross.T) / jnp.outer(spreads, spreads)

    def expected(self, state: Recent, days: int) -> Recent:
        """The state after `days` more days of no surprise."""
        products = self.target + self.decay**days * (state.products - self.target)
        return Recent(products, self.market_decay**days * state.market)

    def variates(self, u: Tails) -> Array:
        """The PITs as values of the copula's own t or normal law; 0 where they are missing."""
        u = _filled(u)
        return normal_quantile(u) if self.df is None else t_logit_quantile(self.df, u.logit())

    def log_density(self, correlation: Array, y: Array, seen: Array) -> Array:
        """Of one day's `variates`, those of them that were `seen`."""
        factor, count = jnp.linalg.cholesky(_among(correlation, seen)), seen.sum(dtype=y.dtype)
        distance = jnp.sum(solve_triangular(factor, y, lower=True) ** 2)
        volume, df = jnp.sum(jnp.log(jnp.diag(factor))), self.df
        if df is None:
            return (y @ y - distance) / 2 - volume
        constant = gammaln((df + count) / 2) - gammaln(df / 2) - count * jnp.log(df * jnp.pi) / 2
        joint = constant - volume - (df + count) / 2 * jnp.log1p(distance / df)
        return joint - jnp.sum(seen * t_log_prob(df, y))

    def log_terms(self, u: Tails) -> Array:
        y, seen = self.variates(u), ~jnp.isnan(u.p)
        return self.filter(u, lambda s, t: self.log_density(self.correlation(s), y[t], seen[t]))[1]

    def continuation(self, state: Recent, key: Array, n: int) -> Tails:
        """`n` days of PITs that follow `state`.

        What a path adds to the products is kept as a factor with at most `n` rows. So many paths
        share one Cholesky decomposition a day, and a path of many assets needs no matrix.
        """
        dtype, axis, keys = state.products.dtype, self._axis, jax.random.split(key)
        rank, precision = min(n, self.size), jnp.linalg.inv(self.target)
        noise = jax.random.normal(keys[0], (n, self.size + rank), dtype)
        sizes = jnp.ones(n, dtype)
        if self.df is not None:
            sizes = lax.rsqrt(jax.random.chisquare(keys[1], self.df, (n,), dtype) / self.df)

        def advance(path: tuple[Array, Array], day: tuple[Array, ...]) -> tuple[Any, Tails]:
            (rows, market), (age, noise, size) = path, day
            shared = self._blend(self.decay**age * state.products)
            own, extra = jnp.sqrt(self.adaptation) * rows, self._stretch(market)
            x = jnp.linalg.cholesky(shared) @ noise[rank:] + noise[:rank] @ own
            along = shared @ axis + (own @ axis) @ own
            variances = jnp.diag(shared) + jnp.sum(own**2, axis=0)
            variances += extra * axis * (2 * along + extra * (axis @ along) * axis)
            y = size * (x + extra * (axis @ x) * axis) * lax.rsqrt(variances)
            u = normal_cdf(y) if self.df is None else Tails.from_logit(t_logit_cdf(self.df, y))
            z = normal_quantile(u.bounded())
            added = jnp.sqrt(1 - self.decay) * _tempered(z, z @ precision @ z, self.size)
            market = self.market_decay * market + self._market_news(z, self.target)
            return (_with_row(jnp.sqrt(self.decay) * rows, added), market), u

        start = jnp.zeros((rank, self.size), dtype), state.market
        return lax.scan(advance, start, (jnp.arange(n, dtype=dtype), noise, sizes))[1]

    @property
    def _axis(self) -> Array:
        return self.market / jnp.linalg.norm(self.market)

    def _blend(self, products: Array) -> Array:
        return (1 - self.adaptation) * self.target + self.adaptation * products

    def _stretch(self, market: Array) -> Array:
        push = self.falls * market[0] + self.moves * market[1]
        return jnp.expm1(_REACH * jnp.tanh(push / _REACH))

    def _market_news(self, z: Array, covariance: Array) -> Array:
        move = self._axis @ z * lax.rsqrt(self._axis @ covariance @ self._axis + 1e-12)
        return jnp.stack([-move, jnp.abs(move) - _MEAN_SIZE])

    def _checked(self, u: ArrayLike) -> Tails:
        if (u := as_float(u)).ndim != 2 or u.shape[1] != self.size:
            raise InputError(f"the PITs need a column for each of {self.size} assets: {u.shape}")
        u = u.astype(jnp.result_type(u, self.target))
        # A value outside [0, 1] must spoil the result, and not pass for a missing one.
        return Tails(u, jnp.where((u < 0) | (u > 1), jnp.nan, 1 - u))


def _filled(u: Tails) -> Tails:
    return Tails(*(jnp.where(jnp.isnan(u.p), 0.5, tail) for tail in u)).bounded()


def _among(matrix: Array, seen: Array) -> Array:
    """`matrix`, with the assets that were not `seen` made independent of all others."""
    return jnp.where(seen[:, None] & seen, matrix, jnp.eye(len(seen), dtype=matrix.dtype))


def _tempered(z: Array, distance: Array, count: Any) -> Array:
    """`z` brought to about its usual length, so that no wild day rules the average."""
    return z * jnp.sqrt((count + 2) / (distance + 2))


def _with_row(rows: Array, added: Array) -> Array:
    """A triangular factor of rows' rows + added added', by Givens rotations."""

    def rotate(rest: Array, entry: tuple[Array, Array]) -> tuple[Array, Array]:
        row, i = entry
        is_empty = (square := row[i] ** 2 + rest[i] ** 2) == 0
        inverse = lax.rsqrt(jnp.where(is_empty, 1, square))
        cos, sin = jnp.where(is_empty, 1, row[i] * inverse), rest[i] * inverse
        return cos * rest - sin * row, cos * row + sin * rest

    return lax.scan(rotate, added, (rows, jnp.arange(len(rows))))[1]
