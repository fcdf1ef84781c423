"""From a fit to its posterior, by the sampler that suits it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from vtjax import limits
from vtjax.bayes.chains import Draws, run_chains
from vtjax.bayes.inversion import draw_prior
from vtjax.bayes.laplace import laplace_draws
from vtjax.bayes.priors import fulcrum_prior, make_prior
from vtjax.bayes.record import Sampled, sample_levels
from vtjax.bayes.start import find_start
from vtjax.bayes.target import Observed, Target
from vtjax.errors import ConvergenceWarning, InputError, warn
from vtjax.mle.likelihood import Fulcrum, Likelihood
from vtjax.mle.methods import Solution
from vtjax.mle.records import Fitted
from vtjax.mle.search import Search
from vtjax.support.checks import check_choice, check_count
from vtjax.support.progress import Progress

S = TypeVar("S", bound=Sampled)

SAMPLERS = ("auto", "gibbs", "summed", "metropolis", "laplace", "prior")
MAX_RHAT = 1.01
LEAST_ESS = 400
MAX_PARETO_K = 0.7


@dataclass(frozen=True)
class Settings:
    """The arguments of `sample` that do not describe the model, checked."""

    sampler: str
    chains: int
    draws: int
    warmup: int
    target_accept: float
    priors: Mapping[str, Any] | None
    shrinkage: float
    seed: int

    def __post_init__(self) -> None:
        check_choice("sampler", self.sampler, SAMPLERS)
        check_count("chains", self.chains, 1, 1000)
        check_count("draws", self.draws, 10, limits.MAX_DRAWS // self.chains)
        check_count("warmup", self.warmup, 20, limits.MAX_DRAWS // self.chains)
        check_count("the seed", self.seed, 0, 2**63 - 1)
        if not (isinstance(self.target_accept, Real) and 0 < self.target_accept < 1):
            raise InputError(f"target_accept must lie between 0 and 1, not {self.target_accept!r}")
        if not (isinstance(self.shrinkage, Real) and 0 <= self.shrinkage <= 3):
            raise InputError(f"shrinkage must be a number from 0 to 3, not {self.shrinkage!r}")
        if not isinstance(self.priors, Mapping | None):
            raise InputError(f"priors must map names to distributions, not {self.priors!r}")


def sampled(
    record: type[S], fit: Fitted, search: Search, settings: Settings, progress: Progress | None
) -> S:
    """Draw from the posterior of the model that `search` found, and warn of any doubt."""
    best = search.best
    if not len(best.optimum.x):
        raise InputError("with ranks and no lags this model has no parameter; give an order")
    grid = list(search.fulcrums) if search.profile else [best.likelihood.fulcrum]
    settings = replace(settings, sampler=_sampler_for(best.likelihood, settings.sampler))
    draws, observed, pareto_k = draw(best, grid, settings, progress)
    tied = fit.fulcrum is not None and best.likelihood.fulcrum.delta is None
    posterior = record(
        fit=fit,
        sampler=settings.sampler,
        pareto_k=pareto_k,
        _draws=draws,
        _likelihood=best.likelihood,
        _observed=observed,
        _change_points=np.array([fulcrum.change_point for fulcrum in grid if tied]),
    )
    for message in doubts(posterior):
        warn(message, ConvergenceWarning)
    return posterior


def _sampler_for(likelihood: Likelihood, wanted: str) -> str:
    # With delta fixed, returns cross the fulcrum as the margin moves.
    crossing = likelihood.margin.family and likelihood.fulcrum.delta not in (None, 0, 1)
    is_smooth = likelihood.process.is_smooth and not crossing
    # A moving scale leaves the vine weak, and its kinks mild.
    if wanted in ("gibbs", "summed") and not is_smooth and not likelihood.margin.form:
        warn(
            "This likelihood has kinks, on which NUTS is very slow. Use the sampler metropolis.",
            ConvergenceWarning,
        )
    return wanted if wanted != "auto" else "gibbs" if is_smooth else "metropolis"


def draw(
    best: Solution, grid: list[Fulcrum], settings: Settings, progress: Progress | None = None
) -> tuple[Draws, Observed, float | None]:
    """The draws, the likelihood behind them, and the Pareto k of an approximation."""
    data, points = best.likelihood.margin.sample, [fulcrum.change_point for fulcrum in grid]
    observed, priors = Observed.of(best.likelihood, points), dict(settings.priors or {})
    log_weights = fulcrum_prior(
        sample_levels(data.x, np.array(points)), priors.pop("fulcrum", None)
    )
    prior = make_prior(observed.layout, data.scale, priors, float(settings.shrinkage), best.prior)
    rng, count = np.random.default_rng(settings.seed), settings.chains * settings.draws
    if settings.sampler == "prior":
        k = rng.choice(len(grid), (1, count), p=np.exp(log_weights))
        return (
            Draws(draw_prior(prior, count, rng)[None], k, {}, np.exp(log_weights)),
            observed,
            None,
        )

    if progress:
        progress("Finding the mode", 0, 1)
    start = find_start(best, prior, grid, log_weights)
    target = Target(observed, prior, log_weights, start.box)
    if settings.sampler == "laplace":
        draws, pareto_k = laplace_draws(target, start, rng, count)
        return draws, observed, pareto_k
    draws = run_chains(
        target,
        start,
        rng,
        chains=settings.chains,
        warmup=settings.warmup,
        draws=settings.draws,
        target_accept=float(settings.target_accept),
        sampler=settings.sampler,
        progress=progress,
    )
    return draws, observed, None


def doubts(posterior: Sampled) -> list[str]:
    """The reasons not to trust the draws, each with what to try."""
    if posterior.pareto_k is not None and not posterior.pareto_k <= MAX_PARETO_K:
        return [
            f"The Laplace approximation is unreliable: Pareto k is {posterior.pareto_k:.2f}, "
            f"above {MAX_PARETO_K}. Use the default sampler."
        ]
    summary, found = posterior.summary(), []
    if posterior.divergences:
        found.append(
            f"{posterior.divergences} of {len(posterior.draws)} trajectories diverged, so the "
            "draws may be biased. Try a higher target_accept, such as 0.97, or another margin."
        )
    if posterior.sampler not in ("laplace", "prior"):
        # A chain that never moves has no R-hat at all.
        rhats = summary["r_hat"].fillna(np.inf)
        if rhats.max() > MAX_RHAT:
            found.append(
                f"The chains disagree: R-hat is {rhats.max():.3f} for {rhats.idxmax()}, above "
                f"{MAX_RHAT}. Try more warmup and draws, or shrinkage if the vine is long."
            )
    sizes = summary["ess_bulk"].fillna(0)
    if posterior.sampler != "prior" and sizes.min() < LEAST_ESS:
        found.append(
            f"The effective sample size is {sizes.min():.0f} for {sizes.idxmin()}, below "
            f"{LEAST_ESS}. Try more draws."
        )
    return found
