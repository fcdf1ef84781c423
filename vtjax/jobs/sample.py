"""`vtjax.sample`: from returns to a posterior."""

from collections.abc import Mapping
from typing import Any

from vtjax.bayes.draw import Settings, sampled
from vtjax.errors import InputError
from vtjax.jobs.fit import fit_spec, own_spec
from vtjax.mle.sample import Sample
from vtjax.results.model import FitResult, FixedResult
from vtjax.results.posterior import Posterior
from vtjax.support.precision import in_float64
from vtjax.support.progress import Progress, progress_bar


def sample(
    x: Any,
    *,
    sampler: str = "auto",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 300,
    target_accept: float = 0.9,
    priors: Mapping[str, Any] | None = None,
    shrinkage: float = 0.0,
    seed: int = 0,
    progress: bool = True,
    **options: Any,
) -> Posterior:
    """Draw from the posterior of a model's parameters and its fulcrum.

    The margin's family, the pair copulas and the order are those that `vtjax.fit` chooses, and
    the posterior is conditional on them.

    Args:
        x: Returns, as `vtjax.fit` takes them, or a result of `vtjax.fit`.
        sampler: "gibbs" draws the fulcrum exactly between steps of NUTS, and "summed" sums it
            out. "metropolis" needs no gradient. "auto" is that where the likelihood has kinks,
            as for a cross-d-vine, and otherwise "gibbs". "laplace" is a quick approximation,
            and "prior" ignores the likelihood.
        chains: The number of chains, which run in parallel.
        draws: The draws kept from each chain.
        warmup: The iterations of each chain that tune the sampler and are discarded.
        target_accept: The mean acceptance that NUTS aims at. Raise it against divergences.
        priors: NumPyro distributions by name, in the units of `x`. Any name in `fit.params`
            serves. The default model has "margin.a", "margin.b", "margin.loc", "margin.scale",
            "scale.weights[i]", "scale.range_weights[i]", "scale.falls[i]", "scale.rises[i]",
            "scale.slopes[i]", "process.ar[1]", "process.ma[1]" and "process.delta_past", with i
            from 1. Other models have "margin.", "process.", "vtransform." or "lagK." and a field
            of that part's class, such as "margin.df" or "lag2.theta". There are also "lagK.tau"
            and "signs.tau" for Kendall's tau, and "fulcrum" for the levels of the grid.
        shrinkage: The prior standard deviation of tau at lag k is 0.3 / k ** `shrinkage`.
        seed: The seed of the random numbers.
        progress: Show a bar, if standard error is a terminal.
        **options: The model, as `vtjax.fit` takes it: `margin`, `order`, `fulcrum` and so on.

    Raises:
        InputError: The data, an option or a prior cannot be used.

    Warns:
        ConvergenceWarning: The draws should not be trusted. The message says what to try.
    """
    settings = Settings(sampler, chains, draws, warmup, target_accept, priors, shrinkage, seed)
    if isinstance(x, FixedResult) and not isinstance(x, FitResult):
        raise InputError("this model was not fitted: give returns, or a result of vtjax.fit")
    if isinstance(x, FitResult) and options:
        own_spec(options)  # It names an option that does not exist.
        raise InputError(f"a fit settles the model, so {next(iter(options))} would have no effect")
    with progress_bar(progress) as report:
        fit = x if isinstance(x, FitResult) else fit_spec(x, own_spec(options), report)
        return sample_fit(fit, settings, report)


@in_float64
def sample_fit(fit: FitResult, settings: Settings, progress: Progress | None = None) -> Posterior:
    # A result does not keep the design of its model, so a short search finds that again.
    spec: Any = own_spec(dict(fit.options))
    search = spec.settled(fit.model).search(Sample(fit.days), progress)
    return sampled(Posterior, fit, search, settings, progress)
