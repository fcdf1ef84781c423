"""The stationary d-vine copula process."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from vtjax.copulas import Copula
from vtjax.errors import InputError
from vtjax.processes.base import Path, Process, Step
from vtjax.processes.lattice import Lattice, Memory, shared_kinds, shared_lags
from vtjax.special.tails import Tails
from vtjax.support.module import compiled, static


class Vine(Process):
    """A process that runs on the lattice. A subclass says how its parameters fill the stages."""

    if TYPE_CHECKING:

        @property
        def order(self) -> int: ...

        @property
        def pairs(self) -> Sequence[Copula]: ...

        def tau(self) -> Array: ...

    @property
    def stages(self) -> Sequence[Copula]:
        """The copula that joins two values at each lag: `pairs`, unless they are its bases."""
        return self.pairs

    @abstractmethod
    def _lattice(self) -> Lattice: ...

    @compiled
    def lag_data(self, v: ArrayLike) -> list[Array]:
        """The generalized-lag data: for each lag i, the n - i pairs that its copula describes."""
        vine, series = self._over(v)
        _, trace = vine._lattice().trace(series)
        pairs = Tails.unfold(jnp.stack([trace.past, trace.present], axis=-1)).p
        return [pairs[i, i + 1 :] for i in range(self.order)]

    def filter(self, u: Tails, padding: ArrayLike = 0) -> Path:
        return self._lattice().filter(u, padding)

    def last_state(self, u: Tails, padding: ArrayLike = 0) -> Memory:
        skipped = max(len(u.p) - max(self.order, 1), 0)
        recent = Tails(u.p[skipped:], u.q[skipped:])
        return self._lattice().last_state(recent, jnp.maximum(padding - skipped, 0))

    def initial_state(self, dtype: Any) -> Memory:
        return self._lattice().initial_state(dtype)

    def step(self, state: Memory, u: Tails) -> Step:
        return self._lattice().step(state, u)

    def quantile(self, state: Memory, level: Tails) -> Tails:
        return self._lattice().quantile(state, level)


class DVine(Vine):
    """A Markov process whose `pairs[i]` joins values i + 1 apart, given those between.

    `block` is the number of time steps filtered at once. It changes speed and memory only.
    """

    pairs: Sequence[Copula]
    block: int | None = static(default=None, kw_only=True)

    name = "dvine"

    def __post_init__(self) -> None:
        pairs = tuple(self.pairs) if isinstance(self.pairs, Iterable) else None
        if pairs is None or not all(isinstance(pair, Copula) for pair in pairs):
            raise InputError(f"a DVine takes a list of pair copulas, not {self.pairs!r}")
        if self.block is not None and not (isinstance(self.block, int) and self.block >= 1):
            raise InputError(f"block must be a positive integer, not {self.block!r}")
        vars(self)["pairs"] = pairs

    @property
    def order(self) -> int:
        return len(self.pairs)

    @compiled
    def tau(self) -> Array:
        """Kendall's tau of the pair copula at each lag."""
        return jnp.array(jnp.broadcast_arrays(*(pair.tau() for pair in self.pairs)))

    def log_terms(self, u: Tails, padding: ArrayLike = 0) -> Array:
        # The lattice takes parameters that vary over time in its stride.
        return self._lattice().trace(u, padding)[1].log_density

    def _lattice(self) -> Lattice:
        return Lattice.pack(self.pairs, self.block)

    def shared_form(self) -> Lattice:
        return Lattice.shared(self.pairs, shared_kinds(self.pairs), shared_lags(self.order))
