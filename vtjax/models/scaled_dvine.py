"""The model "scaled-dvine": a moving scale, and a short cross-d-vine on what it leaves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from jax import Array
from jax.tree_util import Partial

from vtjax import limits
from vtjax.errors import InputError, warn
from vtjax.io.beside import RANGE, RETURN
from vtjax.margins.table import MARGINS
from vtjax.mle.climb import maximise
from vtjax.mle.design import Design
from vtjax.mle.inference import Covariance
from vtjax.mle.layout import Layout
from vtjax.mle.likelihood import Likelihood
from vtjax.mle.methods import Solution
from vtjax.mle.optimiser import KINKED, Box
from vtjax.mle.posterior_mode import find_mode, head_start, posterior_covariance
from vtjax.mle.prior import NormalPrior
from vtjax.mle.sample import Sample
from vtjax.mle.scaled import MANY_ZEROS, ScaledMargin, ScaleForm, has_ranges
from vtjax.mle.search import Search
from vtjax.model import Model
from vtjax.models.base import Description
from vtjax.models.copula import CopulaSpec
from vtjax.models.market_prior import market_prior
from vtjax.processes.base import Process
from vtjax.processes.cross_dvine import CrossDVine
from vtjax.processes.dvine import DVine
from vtjax.processes.vt import volatility_of
from vtjax.support.checks import check_count
from vtjax.support.domains import Coordinate
from vtjax.support.module import replace as replace_fields
from vtjax.support.progress import Progress

USUAL_MARGIN, USUAL_ORDER = "johnsonsu", 5
# The decays of the averages, without ranges and with them.
DECAYS = {False: (0.85, 0.975), True: (0.5, 0.85, 0.975)}
# The factor on the prior's standard deviations, for data that it does not describe.
_WIDER = 4.0
# Data contradict the prior if the mode's squared distance from it passes this, per coordinate.
_CONFLICT = 3.0
_TOLERANCE = 2e-3
# Above this share of zero returns, the note on them is a warning too.
_THIN = 0.25
_LEAST_WITHOUT_PRIOR = 1000


@dataclass(frozen=True)
class ScaledDVineSpec(CopulaSpec):
    order: int | None = None
    regressors: Sequence[str] | None = None
    prior: bool = True

    name = "scaled-dvine"
    methods = ("auto", "joint")
    has_scale = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self.settle(keep_zeros=True, regressors=_regressor_names(self.regressors))
        if self.order is not None:
            self.settle(order=check_count("order", self.order, 0, limits.MAX_ORDER))
        if not isinstance(self.prior, bool | np.bool_):
            raise InputError(f"prior must be True or False, not {self.prior!r}")
        if not self.takes_margin(self.margin):
            raise InputError(
                f"the model {self.name} keeps zero returns, so it needs a margin with a smooth "
                f"density at zero: {', '.join(filter(self.takes_margin, MARGINS))}"
            )

    @staticmethod
    def takes_margin(name: str) -> bool:
        return name == "auto" or (name in MARGINS and MARGINS[name].allows_zero)

    @classmethod
    def described(cls, model: Model) -> Description:
        order = getattr(volatility_of(model.process), "order", 0)
        if isinstance(model.process, CrossDVine) or (
            isinstance(model.process, DVine) and not order
        ):
            families = [*getattr(model.process, "families", ())][:1] * order
            return Description(cls.name, f"scaled-d-vine({order})", order, families)
        found = super().described(model)
        return found._replace(name=cls.name, title=f"scaled {found.title}", order=order)

    @property
    def beside(self) -> tuple[str, ...]:
        return RANGE, *(self.regressors or ())

    @property
    def lags(self) -> int:
        return USUAL_ORDER if self.order is None else self.order

    def lacks_clustering(self, best: Solution) -> bool:
        """By AIC. The prior holds most of the parameters, so under it they count as two."""
        margin, own = best.likelihood.margin, Layout.of(best.likelihood).first_of_scale
        of_scale = np.arange(len(margin.coordinates)) >= own
        start = np.where(of_scale, 0, best.likelihood.split(best.optimum.x)[0])
        box, scores = Box.of(margin.coordinates).holding(start, of_scale), margin.log_density(start)
        alone = maximise(margin.objective, start, box, scores=scores.slopes, tolerance=_TOLERANCE)
        return best.optimum.value - alone.value < (2 if best.prior else len(best.optimum.x) - own)

    def search(self, sample: Sample, progress: Progress | None = None) -> Search:
        search = self.begin(sample, progress)
        search.best = self._solve(sample)
        return search

    def refit(self, sample: Sample, previous: Solution) -> Solution:
        return self._solve(sample, previous)

    def covariance(self, best: Solution) -> Covariance:
        return posterior_covariance(best, self.cov_type)

    def notes(self, best: Solution) -> tuple[str, ...]:
        notes = [
            best.prior.account if best.prior else "No prior: this is plain maximum likelihood."
        ]
        sample, form = best.likelihood.margin.sample, best.likelihood.margin.form
        if not best.prior and sample.n < _LEAST_WITHOUT_PRIOR:
            notes.append(f"On fewer than {_LEAST_WITHOUT_PRIOR:,} returns, that forecasts poorly.")
        if (ranges := sample.days.beside.ranges) is not None and form and not form.uses_ranges:
            notes.append(f"Only {np.sum(ranges > 0):,} days have a range, too few to use.")
        if (zeros := np.mean(sample.x == 0)) > MANY_ZEROS:
            notes.append(
                f"A plain fit to {zeros:.0%} zero returns can be degenerate, so estimation took "
                "each for a small return, and the log-likelihood is that of those values. The VaR "
                "is for all days: on a day when the price moves, the risk is greater."
            )
            if zeros > _THIN:
                warn(notes[-1])
        return tuple(notes)

    def likelihood(self, sample: Sample) -> Likelihood:
        ranges = has_ranges(sample.days)
        form = ScaleForm(DECAYS[ranges], ranges, sample.days.regressor_names)
        family = MARGINS[USUAL_MARGIN if self.margin == "auto" else self.margin]
        margin = ScaledMargin(family, sample, form)
        return Likelihood(margin, ShortVine(self.lags), self.fulcrums(sample)[0])

    def _solve(self, sample: Sample, previous: Solution | None = None) -> Solution:
        likelihood = self.likelihood(sample)
        margin = likelihood.margin
        assert isinstance(margin, ScaledMargin)
        margin.check_moves()
        prior = market_prior(likelihood, margin.form.uses_ranges)
        if previous and previous.likelihood.margin.form == margin.form:
            start = previous.optimum.x
        else:
            own = margin.family.start(margin.points)
            start = head_start(likelihood, np.append(own, prior.mean[len(own) :]), prior)
        if not self.prior:
            return find_mode(likelihood, start, None, KINKED)
        if not sample.days.is_daily:
            return find_mode(likelihood, start, _wider(prior, "these are not daily"), _TOLERANCE)
        found = find_mode(likelihood, start, _beside_regressors(prior, margin), _TOLERANCE)
        assert found.prior
        if -2 * found.prior(found.optimum.x)[0] > _CONFLICT * len(start):
            wider = _wider(prior, "these returns are unlike them")
            return find_mode(likelihood, found.optimum.x, wider, _TOLERANCE)
        return found


def _wider(prior: NormalPrior, reason: str) -> NormalPrior:
    account = f"{prior.account} It was made {_WIDER:g} times as wide, because {reason}."
    return prior.widened(_WIDER, account)


def _beside_regressors(prior: NormalPrior, margin: ScaledMargin) -> NormalPrior:
    """A regressor takes over some of the averages' work, so their weights must be free to fall."""
    if not margin.form.regressors:
        return prior
    factors = np.ones(len(prior.mean))
    factors[len(margin.family.coordinates) : len(margin.coordinates)] = _WIDER
    factors[len(margin.coordinates) - len(margin.form.regressors) : len(margin.coordinates)] = 1
    words = f"For the scale's weights it was made {_WIDER:g} times as wide, to suit the regressors."
    return prior.widened(factors.tolist(), f"{prior.account} {words}")


def _regressor_names(names: Any) -> tuple[str, ...] | None:
    if names is None:
        return None
    names = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
    if not (isinstance(names, Sequence) and all(isinstance(n, str) and n for n in names)):
        raise InputError(f"regressors must list names of columns, such as ['VIX'], not {names!r}")
    if taken := {RETURN, RANGE} & {*names}:
        raise InputError(f"a regressor cannot be named {min(taken)!r}; rename its column")
    return tuple(dict.fromkeys(names)) or None


@dataclass(frozen=True)
class ShortVine(Design):
    """Cross-d-vines on the survival Clayton copula, with a positive tau that decays by lag.

    The coordinates are logits: of how far ar lies from -ma towards 1, of -ma, and of delta_past.
    """

    order: int

    @property
    @cache  # noqa: B019 (there are few orders, and each window of a backtest makes an equal one)
    def prototype(self) -> Process:
        return (
            CrossDVine("clayton180", [0.5], [-0.5], order=self.order) if self.order else DVine([])
        )

    @cached_property
    def coordinates(self) -> tuple[Coordinate, ...]:
        strength = Coordinate("strength", -9, 4, -3.5, 1.0)
        others = Coordinate("decay", -5, 5, 0.0, 1.0), Coordinate("fulcrum", -5, 5, 1.0, 1.0)
        return (strength, *others) if self.order else ()

    @property
    def packed(self) -> Partial:
        return Partial(_fill, self.prototype)

    def build(self, vector: Any, delta: Any = None) -> Process:
        return _fill(self.prototype, vector, delta)


def _fill(vine: Process, vector: Any, delta: Array) -> Process:
    if not isinstance(vine, CrossDVine):
        return vine
    shares = 1 / (1 + vector.__array_namespace__().exp(-vector))
    decay, past = shares[1:2], float(shares[2]) if isinstance(vector, np.ndarray) else shares[2]
    return replace_fields(vine, ar=decay + (1 - decay) * shares[0], ma=-decay, delta_past=past)
