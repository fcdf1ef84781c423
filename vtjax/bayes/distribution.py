"""Any model or process as a NumPyro distribution."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import validate_sample

from vtjax import limits
from vtjax.errors import InputError
from vtjax.model import Model
from vtjax.processes.base import Process
from vtjax.support.checks import check_count
from vtjax.support.module import event_ranks

Shape = tuple[int, ...]


class SeriesDistribution(Distribution):
    """The distribution of `length` successive values of a `Model`, or of a copula process.

    Parameters broadcast against each other and against `batch_shape`, from the right, as in any
    NumPyro distribution. The last axis of ARMA coefficients is the lag. A last axis of size
    `length` is time, unless `batch_shape` or a plate has room for it.

    With a free margin and a v-transform, pass `model.with_change_point(point)`. NUTS barely
    moves if delta is held fixed or sampled as a continuous parameter.
    """

    pytree_data_fields = ("model",)
    pytree_aux_fields = ("_ranks", "_declared")

    def __init__(
        self,
        model: Model | Process,
        length: int,
        *,
        batch_shape: tuple[int, ...] = (),
        validate_args: bool | None = None,
    ) -> None:
        if not isinstance(model, Model | Process):
            raise InputError(f"model must be a vtjax.Model or a copula process, not {model!r}")
        length = check_count("length", length, 1, limits.MAX_LENGTH)
        self.model, self._declared = model, bool(batch_shape := tuple(batch_shape))
        self._ranks = _own_ranks(model, length, batch_shape)
        try:
            batch_shape = jnp.broadcast_shapes(batch_shape, *self._batches())
        except ValueError as error:
            shapes = ", ".join(map(str, dict.fromkeys(filter(None, self._batches()))))
            raise InputError(
                f"the parameters' batch shapes, {shapes}, do not broadcast with each other and "
                f"with batch_shape={batch_shape}"
            ) from error
        super().__init__(batch_shape, (length,), validate_args=validate_args)

    def expand(self, batch_shape: Sequence[int]) -> "SeriesDistribution":
        if not _fits(self.batch_shape, batch_shape := tuple(batch_shape)):
            raise InputError(f"cannot expand a batch of shape {self.batch_shape} to {batch_shape}")
        expanded = copy.copy(self)
        expanded._batch_shape = batch_shape
        if not self._declared:
            # A plate may hold as many series as each has values.
            expanded._ranks = _own_ranks(self.model, self.event_shape[0], batch_shape)
        return expanded

    @constraints.dependent_property(is_discrete=False, event_dim=1)
    def support(self) -> constraints.Constraint:
        each = constraints.real if isinstance(self.model, Model) else constraints.unit_interval
        return constraints.independent(each, 1)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        shape = (*sample_shape, *self.batch_shape)
        keys = jax.random.split(key, math.prod(shape))
        return self._over(shape, lambda model, key: model.simulate(key, self.event_shape[0]), keys)

    @validate_sample
    def log_prob(self, value: ArrayLike) -> Array:
        return self.pointwise_log_prob(value).sum(axis=-1)

    def pointwise_log_prob(self, value: ArrayLike) -> Array:
        """The log-density of each value given those before it."""
        value = jnp.asarray(value)
        if value.shape[-1:] != self.event_shape:
            raise InputError(
                f"the last axis must be time, of length {self.event_shape[0]}, "
                f"but the values have shape {value.shape}"
            )
        shape = jnp.broadcast_shapes(value.shape[:-1], self.batch_shape)
        rows = jnp.broadcast_to(value, shape + self.event_shape).reshape(-1, *self.event_shape)
        return self._over(shape, lambda model, row: model.pointwise_log_prob(row), rows)

    def pointwise(self) -> Distribution:
        """The same distribution with time as its last batch axis, and a `log_prob` for each value.

        The posterior is unchanged, and `az.loo` then sees every value as an observation. Use it
        outside any plate over the series.
        """
        return _Pointwise(self)

    def _over(
        self, shape: tuple[int, ...], function: Callable[[Any, Array], Array], rows: Array
    ) -> Array:
        """Apply `function` to each row and its member of the batch, and arrange them in `shape`."""
        if not shape:
            return function(self.model, rows[0])
        leaves, structure = jax.tree.flatten(self.model)
        axes = [0 if batch else None for batch in self._batches()]
        for i, batch in enumerate(self._batches()):
            if batch:
                own = jnp.shape(leaves[i])[len(batch) :]
                leaves[i] = jnp.broadcast_to(leaves[i], shape + own).reshape(len(rows), *own)
        models, axes = (jax.tree.unflatten(structure, part) for part in (leaves, axes))
        return jax.vmap(function, (axes, 0))(models, rows).reshape(shape + self.event_shape)

    def _batches(self) -> list[Shape]:
        """The batch axes of each parameter."""
        shapes = map(jnp.shape, jax.tree.leaves(self.model))
        return [s[: max(len(s) - rank, 0)] for s, rank in zip(shapes, self._ranks, strict=True)]


class _Pointwise(Distribution):
    pytree_data_fields = ("series",)

    def __init__(self, series: SeriesDistribution) -> None:
        self.series = series
        super().__init__(series.shape())

    def expand(self, batch_shape: Sequence[int]) -> Distribution:
        if tuple(batch_shape[-1:]) != self.series.event_shape:
            raise InputError("the last axis of pointwise() is time, so no plate can take it")
        return _Pointwise(self.series.expand(batch_shape[:-1]))

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return self.series.support.base_constraint

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        return self.series.sample(key, sample_shape)

    def log_prob(self, value: ArrayLike) -> Array:
        return self.series.pointwise_log_prob(value)


def _own_ranks(model: Model | Process, length: int, batch_shape: Shape) -> tuple[int, ...]:
    """How many of each parameter's last axes belong to one series: its event's, and any of time."""

    def has_time(axes: Shape) -> bool:
        if not axes or _fits(axes, batch_shape):
            return False
        return axes[-1] == length > 1 or (bool(batch_shape) and axes == (*batch_shape, 1))

    pairs = zip(map(jnp.shape, jax.tree.leaves(model)), event_ranks(model), strict=True)
    return tuple(rank + has_time(shape[: max(len(shape) - rank, 0)]) for shape, rank in pairs)


def _fits(shape: Shape, within: Shape) -> bool:
    """Whether `shape` broadcasts to `within`."""
    sizes = zip(reversed(shape), reversed(within), strict=False)
    return len(shape) <= len(within) and all(size in (1, full) for size, full in sizes)
