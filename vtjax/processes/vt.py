"""The v-transformed process: a volatility process unfolded around a fulcrum."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from vtjax.copulas import Copula
from vtjax.errors import InputError
from vtjax.processes.base import Path, Process, State, Step, moment_rule
from vtjax.processes.signs import Side, side_probability
from vtjax.special.quadrature import unit_rule
from vtjax.special.roots import solve_increasing
from vtjax.special.tails import Tails, logit_limit, smallest, where
from vtjax.support.module import as_float, check_types, compiled, replace
from vtjax.vtransforms import AnyStraight, Degenerate, Level, Straight, VTransform


class History(NamedTuple):
    volatility: State
    side: Side


class VTProcess(Process):
    """A process U for which V = `vtransform`(U) follows the process `volatility`.

    With a d-vine this is the vt-d-vine. `signs`, the pair copula of the sign process W, makes
    it a gvt-d-vine, in which the directions of successive moves depend on each other.
    """

    volatility: Process
    vtransform: VTransform
    signs: Copula | None = None

    name = "vt"

    def __post_init__(self) -> None:
        check_types(self, {"volatility": Process, "vtransform": VTransform})
        if self.signs is not None:
            check_types(self, {"signs": Copula})
        if self.signs is not None and isinstance(self.vtransform, Degenerate):
            raise InputError("a degenerate v-transform has one side only, so it takes no signs")

    @property
    def is_smooth(self) -> bool:  # type: ignore[override]
        return self.volatility.is_smooth

    @compiled
    def sign_correlation(self) -> Array:
        """rho_U, the correlation between successive down indicators, for a linear v-transform."""
        if not isinstance(self.vtransform, Straight):
            raise InputError("rho_U is defined for linear v-transforms only")
        delta = as_float(self.vtransform.delta)
        if self.signs is None:
            return jnp.zeros_like(delta)
        return (self.signs.cdf(delta, delta) - delta**2) / (delta * (1 - delta))

    def log_terms(self, u: Tails, padding: ArrayLike = 0) -> Array:
        level, is_down = self.vtransform.level_at(u), self.vtransform.is_down(u)
        terms = self.volatility.log_terms(level.v, padding)
        if self.signs is None:
            return terms
        return terms + self._sign_term(_sides_before(level, is_down, padding), level, is_down)

    def filter(self, u: Tails, padding: ArrayLike = 0) -> Path:
        level, is_down = self.vtransform.level_at(u), self.vtransform.is_down(u)
        path = self.volatility.filter(level.v, padding)
        before = _sides_before(level, is_down, padding)
        states = History(path.states, _along(before, is_down))
        if isinstance(self.vtransform, Straight):
            share = self._share(History(path.states, before), level.v, is_down)
        else:
            share = lax.map(
                lambda row: self._share(*row), (states, level.v, is_down), batch_size=64
            )
        mass = share * path.pit.q
        log_density = path.log_density + self._sign_term(before, level, is_down)
        pit = Tails(mass, 1 - mass).complement_if(~is_down)
        last_state = History(path.last_state, self._last_side(u, padding))
        return Path(log_density, pit, states, last_state, path.pit)

    def last_state(self, u: Tails, padding: ArrayLike = 0) -> History:
        volatility = self.volatility.last_state(self.vtransform.level_at(u).v, padding)
        return History(volatility, self._last_side(u, padding))

    def _last_side(self, u: Tails, padding: ArrayLike) -> Side:
        last = Tails(u.p[-1], u.q[-1])
        down = self.vtransform.level_at(last).down
        return Side(self.vtransform.is_down(last), down, jnp.less(padding, len(u.p)))

    def initial_state(self, dtype: Any) -> History:
        nothing = Side(jnp.array(False), Tails.of(jnp.asarray(0.5, dtype)), jnp.array(False))
        return History(self.volatility.initial_state(dtype), nothing)

    def step(self, state: History, u: Tails) -> Step:
        level, is_down = self.vtransform.level_at(u), self.vtransform.is_down(u)
        step = self.volatility.step(state.volatility, level.v)
        mass = step.cdf.q * self._share(state, level.v, is_down)
        return Step(
            step.log_density + self._sign_term(state.side, level, is_down),
            Tails(mass, 1 - mass).complement_if(~is_down),
            History(step.state, Side(is_down, level.down, jnp.array(True))),
        )

    def quantile(self, state: History, level: Tails) -> Tails:
        is_down, v_level = self._locate(state, level)
        found = self.vtransform.level_of(self.volatility.quantile(state.volatility, v_level))
        return where(is_down, found.left, found.right)

    def lower_tail(self, state: History, level: Tails) -> tuple[Tails, Tails, Array]:
        return self.lower_tail_and_vivars(state, level)[:3]

    def lower_tail_and_vivars(
        self, state: History, level: Tails, *others: Tails
    ) -> tuple[Tails, Tails, Array, tuple[Tails, Tails]]:
        """With the `vivar` at each of `others`, so that the inverse of V's cdf is compiled once."""
        # Over V's probability scale the integrand is smooth. Below the quantile lie the outer
        # part of the left arm and, if it is right of the fulcrum, the inner part of both arms.
        is_down, cut = self._locate(state, level)
        nodes, weights = moment_rule(37, level.p.dtype)
        outer, inner = cut.complement().times(nodes).complement(), cut.times(nodes)
        levels = jax.tree.map(lambda *parts: jnp.hstack(parts), outer, inner, cut, *others)
        v = jax.vmap(self.volatility.quantile, (None, 0))(state.volatility, levels.bounded())
        found, size, end = self.vtransform.level_of(v.bounded()), len(weights), 2 * len(weights)
        down = side_probability(self.signs, state.side, found.down, True) + jnp.zeros_like(v.p)
        inner_weights = jnp.where(is_down, 0, cut.p) * weights
        masses = jnp.hstack([cut.q * weights, inner_weights, inner_weights])
        masses *= jnp.hstack([down[:end], 1 - down[size:end]])
        arms = found.left, found.right
        points = jax.tree.map(lambda left, right: jnp.hstack([left[:end], right[size:end]]), *arms)
        quantile = where(is_down, *jax.tree.map(lambda arm: arm[end], arms))
        vivars = jax.tree.map(lambda arm: arm[end + 1 :], arms)
        return quantile, points, masses / jnp.sum(masses), vivars

    def vivar(self, state: History, level: Tails) -> tuple[Tails, Tails]:
        found = self.vtransform.level_of(self.volatility.quantile(state.volatility, level))
        return found.left, found.right

    def shared_form(self) -> "VTProcess":
        vtransform = self.vtransform
        if isinstance(vtransform, Straight):
            vtransform = AnyStraight(float(vtransform.delta))
        return replace(self, volatility=self.volatility.shared_form(), vtransform=vtransform)

    def _locate(self, state: History, level: Tails) -> tuple[Array, Tails]:
        """The side on which the quantile at `level` falls, and the cdf of V there."""
        down_mass = self._share(state, Tails.of(jnp.zeros_like(level.p)), True)
        is_down = (level.minus(Tails.of(down_mass)) <= 0) & (down_mass > 0)
        side_mass = jnp.where(is_down, down_mass, 1 - down_mass)
        inner = jnp.where(is_down, -1, 1) * level.minus(Tails.of(down_mass))
        # How the level divides its side's mass: towards the fulcrum, and away from it.
        split = Tails(inner / side_mass, jnp.where(is_down, level.p, level.q) / side_mass).bounded()
        if isinstance(self.vtransform, Straight):
            return is_down, split
        target, limit = split.logit(), logit_limit(level.p.dtype)
        args = self, state, is_down, side_mass
        z = solve_increasing(_logit_split, target, target, *args, lower=-limit, upper=limit)
        return is_down, self.volatility.step(state.volatility, Tails.from_logit(z)).cdf

    def draw(self, state: History, noise: Array) -> tuple[History, Tails]:
        volatility, v = self.volatility.draw(state.volatility, noise)
        level = self.vtransform.level_of(v)
        chance = side_probability(self.signs, state.side, level.down, True)
        is_down = jax.nn.sigmoid(noise[1]) < chance
        side = Side(is_down, level.down, jnp.array(True))
        return History(volatility, side), where(is_down, level.left, level.right)

    def _sign_term(self, before: Side, level: Level, is_down: Array) -> Array:
        if self.signs is None:
            return jnp.zeros_like(level.v.p)
        chained = side_probability(self.signs, before, level.down, is_down)
        alone = jnp.where(is_down, level.down.p, level.down.q)
        return jnp.log(jnp.maximum(chained / alone, smallest(alone.dtype)))

    def _share(self, state: History, v: Tails, is_down: ArrayLike) -> Array:
        """The probability of the given side, when V is known to exceed `v`.

        For a curved v-transform it is an average over the levels above `v`. The weights are
        normalised by their own sum, so a density too peaked for the nodes costs little.
        """
        if isinstance(self.vtransform, Straight):
            return side_probability(
                self.signs, state.side, self.vtransform.fulcrum_like(v), is_down
            )
        nodes, weights = unit_rule(129, v.p.dtype)
        levels = v.complement().times(nodes).complement().bounded()
        steps = jax.vmap(self.volatility.step, (None, 0))(state.volatility, levels)
        down = self.vtransform.level_of(levels).down
        chances = side_probability(self.signs, state.side, down, is_down)
        return jnp.sum(jax.nn.softmax(steps.log_density + jnp.log(weights)) * chances)


def _logit_split(
    z: Array, process: VTProcess, state: History, is_down: Array, side_mass: Array
) -> Array:
    v = Tails.from_logit(z)
    tail = process.volatility.step(state.volatility, v).cdf.q
    outer = tail * process._share(state, v, is_down) / side_mass
    return Tails(1 - outer, outer).bounded().logit()


def _sides_before(level: Level, is_down: Array, padding: ArrayLike) -> Side:
    """The side of the previous value, at each time. A constant down probability stays scalar."""
    is_down, down = jax.tree.map(lambda x: jnp.roll(x, 1) if x.ndim else x, (is_down, level.down))
    return Side(is_down, down, jnp.arange(len(is_down)) > padding)


def _along(side: Side, series: Array) -> Side:
    return jax.tree.map(lambda x: jnp.broadcast_to(x, series.shape), side)


def volatility_of(process: Process) -> Process:
    """The process under the v-transform, if there is one."""
    return process.volatility if isinstance(process, VTProcess) else process
