"""From a fit to its posterior, by the sampler that suits it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from vtjax import limits
from vtjax.bayes.chains import Draws, run_chains
from vtjax.bayes.inversion import draw_prior
from vtjax.bayes.laplace import laplace_draws
from vtjax.bayes.naming import tabulate
from vtjax.bayes.priors import fulcrum_density, fulcrum_prior, make_prior
from vtjax.bayes.record import GRID_COLUMNS, Sampled
from vtjax.bayes.start import find_start
from vtjax.bayes.target import Observed, Target
from vtjax.errors import ConvergenceWarning, InputError, warn
from vtjax.mle.fulcrum import FINE_POINTS, levels_of, population_share
from vtjax.mle.likelihood import Fulcrum, Likelihood
from vtjax.mle.methods import Solution
from vtjax.mle.records import Fitted, Fixed
from vtjax.mle.search import Search
from vtjax.support.checks import check_choice, check_count
from vtjax.support.progress import Progress

S = TypeVar("S", bound=Sampled)

SAMPLERS = ("auto", "gibbs", "summed", "metropolis", "laplace", "prior")
MAX_RHAT = 1.01
LEAST_ESS = 400
MAX_PARETO_K = 0.7
# A grid is too coarse if one of its points holds more than this.
MAX_SHARE = 0.6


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
    settings = replace(settings, sampler=_sampler_for(best.likelihood, settings.sampler))
    grid, sample = _grid(search, settings), search.sample
    draws, observed, pareto_k = draw(best, grid, settings, progress)
    table, vectors = tabulate(draws, observed, sample.scale)
    cells = pd.DataFrame(columns=GRID_COLUMNS, dtype=float)
    if fit.fulcrum is not None and best.likelihood.fulcrum.delta is None:
        points, k = np.array([fulcrum.change_point for fulcrum in grid]), draws.k.ravel()
        columns = levels_of(sample.x, points), sample.scale * points, draws.probability
        cells = pd.DataFrame(dict(zip(GRID_COLUMNS, columns, strict=True)))
        table["change_point"] = columns[1][k]
        if best.likelihood.margin.family is None:
            # Ranks fix the share of this sample below a change point, but not the population's.
            rng = np.random.default_rng([settings.seed, 1])
            table["delta"] = population_share(columns[0][k], sample.n, rng)
    known = {field.name: getattr(fit, field.name) for field in fields(Fixed)}
    known["model"] = best.likelihood.build(best.optimum.x)
    posterior = record(
        fit=fit,
        sampler=settings.sampler,
        pareto_k=pareto_k,
        draws=table,
        stats=draws.stats,
        grid=cells,
        seen=Fixed(**known),
        vectors=vectors,
    )
    for message in doubts(posterior):
        warn(message, ConvergenceWarning)
    return posterior


def _grid(search: Search, settings: Settings) -> list[Fulcrum]:
    if not search.profile:
        return [search.best.likelihood.fulcrum]
    if settings.sampler == "prior":
        return list(search.fulcrums)
    search.announce("Refining the fulcrum's grid")
    # Summing the fulcrum out takes a gradient at every point of the grid.
    size = 2 * len(search.fulcrums) if settings.sampler == "summed" else FINE_POINTS
    log_prior = partial(fulcrum_density, (settings.priors or {}).get("fulcrum"))
    points = search.fine_profile(size=size, log_prior=log_prior)
    return [Fulcrum(change_point=point) for point in points]


def _sampler_for(likelihood: Likelihood, wanted: str) -> str:
    # With delta fixed, returns cross the fulcrum as the margin moves.
    crossing = likelihood.margin.family and likelihood.fulcrum.delta not in (None, 0, 1)
    is_smooth = likelihood.is_smooth and not crossing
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
    log_weights = fulcrum_prior(levels_of(data.x, np.array(points)), priors.pop("fulcrum", None))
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
    summary, found = posterior.summary(), list(_coarseness(posterior))
    # A fulcrum that never moves is the grid's fault, not the chains'.
    summary = summary[summary.index.isin(posterior.params.index) | summary["ess_bulk"].notna()]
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


def _coarseness(posterior: Sampled) -> Iterator[str]:
    if len(grid := posterior.grid) < 2 or posterior.sampler == "prior":
        return
    level, _, share = grid.iloc[best := int(grid["probability"].argmax())]
    # Between two neighbouring returns there is nothing more to resolve.
    gaps = np.diff(grid["level"])[max(best - 1, 0) : best + 1] * posterior.fit.nobs
    if share > MAX_SHARE and gaps.max() > 1.5:
        yield (
            f"The grid of fulcrums is too coarse: the level {level:.3f} holds {share:.0%} of the "
            "posterior, and a better one may lie between the grid's points. Leave out fulcrum, "
            "and the default sampler makes the grid fine where that matters."
        )
