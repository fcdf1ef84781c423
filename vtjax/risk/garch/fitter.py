"""Fitting a baseline. arch's word that it converged is not enough, so each fit is checked."""

from dataclasses import dataclass, replace

import numpy as np

from vtjax.errors import InputError
from vtjax.mle.collapse import collapse
from vtjax.mle.sample import Days, Sample
from vtjax.risk.garch.filter import GarchFit
from vtjax.risk.garch.form import Form

# A filter that keeps more than this share of an error in its start has not forgotten it.
_MOST_MEMORY = 0.1
# Log-likelihoods closer than this are as good as each other.
_TOLERANCE = 0.5
# arch holds the GED's shape at 1.01 or more. With this share of ties, its VaR is then far too low.
_LEAST_GED_SHAPE, _MOST_TIED = 1.011, 1 / 3


@dataclass(frozen=True)
class GarchFitter:
    """Fits the best of `forms`, by AIC."""

    forms: tuple[Form, ...]

    def select(self, x: Days | np.ndarray) -> GarchFit:
        window = Sample(x)
        x = window.returns
        fits = (_sound_fit(form, window) for form in self.forms)
        best = min(fits, key=lambda f: (bool(_collapse(f, x)), bool(f.failure), f.aic))
        return _unless_collapsed(best, x)

    def refit(self, x: Days | np.ndarray, previous: GarchFit) -> GarchFit:
        fit = _sound_fit(previous.form, Sample(x), None if previous.failure else previous)
        return _unless_collapsed(fit, fit.window.returns)


def _unless_collapsed(fit: GarchFit, x: np.ndarray) -> GarchFit:
    if reason := _collapse(fit, x):
        raise InputError(reason)
    return fit


def _collapse(fit: GarchFit, x: np.ndarray) -> str | None:
    """A GED that closes in on a spike is stopped by its bound, before its tails give it away."""
    tied = np.mean(x == np.median(x))
    if fit.form.law == "ged" and fit.params[-1] < _LEAST_GED_SHAPE and tied > _MOST_TIED:
        return (
            f"the fit is degenerate: the GED has collapsed on the {tied:.0%} of returns that are "
            f"tied at {np.median(x):.3g}. Choose another margin or, if they are zeros, drop them "
            "(leave out keep_zeros, or --keep-zeros)"
        )
    return collapse(fit.quantiles, x)


def _sound_fit(form: Form, window: Sample, previous: GarchFit | None = None) -> GarchFit:
    """The first estimate that passes the checks. If none does, constant variance and the reason."""
    flat = GarchFit(form, form.constant(window.x), window)
    known = {"constant variance": flat}
    starts = [None, flat.params]
    if previous is not None:
        last = GarchFit(form, _rescaled(previous, window), window)
        if _fault(last, {}) is None:
            known["the last good parameters"] = last
            starts.insert(0, last.params)
    faults = []
    for cautious in False, True:
        for start in starts:
            params, complaint = form.estimate(window.x, start, cautious=cautious)
            if form.ignores_size(params):
                break
            fit = GarchFit(form, params, window)
            faults.append(complaint or _fault(fit, known))
            if faults[-1] is None:
                return fit
    return replace(flat, failure=faults[0] if faults else "the variance ignores large returns")


def _fault(fit: GarchFit, known: dict[str, GarchFit]) -> str | None:
    with np.errstate(all="ignore"):
        if not np.isfinite(fit.loglikelihood):
            return "the likelihood is not finite"
        if not fit.memory < _MOST_MEMORY:
            return "the variance does not forget its starting value"
    for name, other in known.items():
        if fit.loglikelihood < other.loglikelihood - _TOLERANCE:
            return f"the estimate fits worse than {name}"
    return None


def _rescaled(fit: GarchFit, window: Sample) -> np.ndarray:
    """The same model's parameters at the scale of another window."""
    params, ratio = fit.params.copy(), fit.window.scale / window.scale
    params[0] *= ratio
    if fit.form.in_logs:
        params[1] += 2 * np.log(ratio) * (1 - fit.form.split(params)[3].sum())
    else:
        params[1] *= ratio**2
    return params
