"""The d-vine recursion, as a non-linear lattice filter.

Stage i takes the forward value f[t] and the delayed backward value b[t - 1]. It gives the
pair's log-density and both h-functions, which are the next stage's f and b. The whole past
is one number a stage. Values travel folded (see `Tails.fold`), so a rotation is a sign.

Families, rotations and parameters are arrays here, so one compiled program serves every vine
over the same `kinds`.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from operator import itemgetter
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from vtjax.copulas import Copula, Independence
from vtjax.copulas.table import DEFAULT_FAMILIES, copula_named
from vtjax.processes.base import Path, Process, Step
from vtjax.special.derivatives import Branch, pointwise_switch
from vtjax.special.fusion import one_kernel
from vtjax.special.tails import Tails
from vtjax.support.buckets import bucket
from vtjax.support.module import replace, static

# A family without rotation or parameter values: the PyTreeDef of its copulas.
Kind: TypeAlias = Any

# Up to this length a series is one block. Beyond it, blocks that stay in the processor's cache
# repay the second forward pass that a checkpoint costs.
SINGLE_BLOCK = 8192
BLOCK = 2048


class Memory(NamedTuple):
    """The last backward value into each stage, and how many values have been seen."""

    backward: Array
    seen: Array


class Trace(NamedTuple):
    """A run of the filter. Time is the last axis; `past` and `present` have a row a stage."""

    log_density: Array
    pit: Array
    past: Array
    present: Array


class Stage(NamedTuple):
    """One lag of a lattice, with the backward value that it last received."""

    lag: Array
    code: Array
    signs: Array
    parameters: Array
    last: Array


def kind_of(copula: Copula) -> Kind:
    return jax.tree.structure(replace(copula, rotation=0))


def shared_kinds(pairs: Iterable[Copula], *, defaults: bool = True) -> tuple[Kind, ...]:
    """Independence and the default families always come first, so most vines have the same."""
    every = [Independence(), *map(copula_named, DEFAULT_FAMILIES if defaults else ()), *pairs]
    return tuple(dict.fromkeys(map(kind_of, every)))


def shared_lags(order: int) -> int:
    return bucket(order, 16)


class Lattice(Process):
    """A d-vine in packed form: row i of each array describes the pair copula at lag i + 1.

    For `trace`, the parameters may have a third axis, for time.
    """

    kinds: tuple[Kind, ...] = static()
    codes: Array | np.ndarray
    signs: Array | np.ndarray
    parameters: Array | np.ndarray
    block: int | None = static(default=None)

    @classmethod
    def pack(cls, pairs: Sequence[Copula], block: int | None = None) -> "Lattice":
        pairs = pairs or [Independence()]
        # Even one family keeps its switch: without it, XLA merges the delay into the
        # family's loop and no longer vectorises it.
        kinds = tuple(dict.fromkeys(map(kind_of, [Independence(), *pairs])))
        width = max(kind.num_leaves for kind in kinds)
        rows = [jax.tree.leaves(pair) for pair in pairs]
        rows = [row + [0.0] * (width - len(row)) for row in rows]
        if shape := jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(rows))):
            rows = jax.tree.map(lambda value: jnp.broadcast_to(value, shape), rows)
        parameters = jnp.array(rows)
        return cls(kinds, *encode(pairs, kinds), parameters, block)

    @classmethod
    def shared(cls, pairs: Sequence[Copula], kinds: tuple[Kind, ...], lags: int) -> "Lattice":
        """In NumPy arrays, with independence up to `lags`. Parameters must be concrete."""
        width = max(kind.num_leaves for kind in kinds)
        codes, signs = np.zeros(lags, np.int32), np.ones((lags, 2), np.int8)
        parameters = np.zeros((lags, width))
        if pairs:
            codes[: len(pairs)], signs[: len(pairs)] = encode(pairs, kinds)
        for row, leaves in zip(parameters, map(jax.tree.leaves, pairs), strict=False):
            row[: len(leaves)] = leaves
        return cls(kinds, codes, signs, parameters)

    def trace(self, v: Tails, padding: ArrayLike = 0) -> tuple[Memory, Trace]:
        """Scan over time in blocks, carrying the memory."""
        n = len(v.p)
        length = self.block or (n if n <= SINGLE_BLOCK else BLOCK)
        extra = -n % length
        # Padding goes in front, where no stage is active yet.
        blocks = jnp.pad(v.fold(), (extra, 0), constant_values=0.5).reshape(-1, length)
        memory = self.initial_state(blocks.dtype)
        memory = memory._replace(seen=memory.seen - extra - jnp.asarray(padding, jnp.int32))
        in_time = None
        if self.parameters.ndim == 3:
            padded = jnp.pad(self.parameters, [(0, 0), (0, 0), (extra, 0)], "edge")
            in_time = jnp.moveaxis(padded.reshape(*padded.shape[:2], -1, length), 2, 0)

        def run(memory: Memory, block: tuple[Array, Array | None]) -> tuple[Memory, Trace]:
            lattice = self if block[1] is None else replace(self, parameters=block[1])
            return lattice._run_block(memory, block[0])

        if len(blocks) == 1:
            memory, trace = run(memory, jax.tree.map(itemgetter(0), (blocks, in_time)))
        else:
            memory, trace = lax.scan(jax.checkpoint(run), memory, (blocks, in_time))
            trace = jax.tree.map(
                lambda x: jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], -1), trace
            )
        return memory, jax.tree.map(lambda x: x[..., extra:], trace)

    def _run_block(self, memory: Memory, values: Array) -> tuple[Memory, Trace]:
        last, trace = fused(self.kinds, _run_stages)(self._rows(memory), memory.seen, values)
        return Memory(last, memory.seen + len(values)), trace

    def filter(self, u: Tails, padding: ArrayLike = 0) -> Path:
        memory, trace = self.trace(u, padding)
        seen = memory.seen - jnp.arange(len(u.p), 0, -1, dtype=jnp.int32)
        return Path(trace.log_density, Tails.unfold(trace.pit), Memory(trace.past.T, seen), memory)

    def initial_state(self, dtype: Any) -> Memory:
        return Memory(jnp.full(len(self.codes), 0.5, dtype), jnp.zeros((), jnp.int32))

    def step(self, state: Memory, u: Tails) -> Step:
        memory, trace = self._run_block(state, u.fold()[None])
        return Step(trace.log_density[0], Tails.unfold(trace.pit[0]), memory)

    def quantile(self, state: Memory, level: Tails) -> Tails:
        undo = fused(self.kinds, _undo_stages)
        return Tails.unfold(undo(self._rows(state), state.seen, level.fold()))

    def _rows(self, memory: Memory) -> Stage:
        dtype = memory.backward.dtype
        lags = jnp.arange(1, len(self.codes) + 1, dtype=jnp.int32)
        signs, parameters = jnp.asarray(self.signs, dtype), jnp.asarray(self.parameters, dtype)
        return Stage(lags, jnp.asarray(self.codes), signs, parameters, memory.backward)


@cache
def fused(kinds: tuple[Kind, ...], function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` of `kinds`, compiled: as one kernel, if every family allows it."""
    bound = partial(function, kinds)
    return (one_kernel if all(map(_is_closed_form, kinds)) else jax.jit)(bound)


def _run_stages(
    kinds: tuple[Kind, ...], stages: Stage, seen: Array, values: Array
) -> tuple[Array, Trace]:
    """Scan over the stages, each vectorised over the block."""
    time = seen + jnp.arange(len(values), dtype=jnp.int32)

    def advance(carry: tuple[Array, ...], stage: Stage) -> tuple[Any, Any]:
        forward, backward, total = carry
        log_density, *following = run_stage(kinds, stage, forward, backward, time)
        inputs = backward[-1], _delay(backward, stage.last), forward
        return (*following, total + log_density), inputs

    start = values, values, jnp.zeros_like(values)
    (pit, _, total), (last, past, present) = lax.scan(advance, start, stages)
    return last, Trace(total, pit, past, present)


def _undo_stages(kinds: tuple[Kind, ...], stages: Stage, seen: Array, level: Array) -> Array:
    """The inverse h-functions, from the last stage back to the first."""
    inverses = [partial(_invert, kind) for kind in kinds]

    def retreat(forward: Array, stage: Stage) -> tuple[Array, None]:
        lag, code, signs, parameters, last = stage
        before = lax.switch(code, inverses, signs[0] * last, signs[1] * forward, *parameters)
        return jnp.where(seen >= lag, signs[1] * before, forward), None

    return lax.scan(retreat, level, stages, reverse=True)[0]


def run_stage(
    kinds: tuple[Kind, ...], stage: Stage, forward: Array, backward: Array, time: Array
) -> tuple[Array, Array, Array]:
    """The log-density and the next forward and backward values. A stage waits for its lag."""
    past, present = stage.signs[0] * _delay(backward, stage.last), stage.signs[1] * forward
    log_density, h1, h2 = _pair_rule(kinds)(stage.code, past, present, *stage.parameters)
    active = time >= stage.lag
    forward = jnp.where(active, stage.signs[1] * h1, forward)
    return jnp.where(active, log_density, 0), forward, stage.signs[0] * h2


def _delay(values: Array, last: Array) -> Array:
    return jnp.concatenate([last[None], values[:-1]])


def encode(pairs: Sequence[Copula], kinds: tuple[Kind, ...]) -> tuple[Any, Any]:
    """The codes and signs of a lattice, as NumPy arrays."""
    codes = np.array([kinds.index(kind_of(pair)) for pair in pairs], np.int32)
    return codes, np.where([pair.flips for pair in pairs], -1, 1).astype(np.int8)


@cache
def _pair_rule(kinds: tuple[Kind, ...]) -> Callable[..., tuple[Array, Array, Array]]:
    return pointwise_switch([Branch(partial(_pair, k), _is_closed_form(k)) for k in kinds])


def _is_closed_form(kind: Kind) -> bool:
    return kind.unflatten([0.0] * kind.num_leaves).closed_form


def _pair(kind: Kind, u: Array, v: Array, *parameters: Array) -> tuple[Array, Array, Array]:
    copula = kind.unflatten(parameters[: kind.num_leaves])
    log_density, h1, h2 = copula.pair(Tails.unfold(u), Tails.unfold(v))
    return log_density, h1.fold(), h2.fold()


def _invert(kind: Kind, u: Array, level: Array, *parameters: Array) -> Array:
    copula = kind.unflatten(parameters[: kind.num_leaves])
    return copula.invert(Tails.unfold(u), Tails.unfold(level)).fold()
