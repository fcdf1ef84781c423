"""Fitting a baseline. arch's word that it converged is not enough, so each fit is checked."""

from dataclasses import dataclass, replace

import numpy as np

from vtjax.mle.collapse import collapse, refuse_collapse
from vtjax.mle.sample import Sample
from vtjax.risk.garch.filter import GarchFit
from vtjax.risk.garch.form import Form

# A filter that keeps more than this share of an error in its start has not forgotten it.
_MOST_MEMORY = 0.1
# Log-likelihoods closer than this are as good as each other.
_TOLERANCE = 0.5


@dataclass(frozen=True)
class GarchFitter:
    """Fits the best of `forms`, by AIC."""

    forms: tuple[Form, ...]

    def select(self, x: np.ndarray) -> GarchFit:
        window = Sample(x)
        fits = (_sound_fit(form, window) for form in self.forms)
        best = min(fits, key=lambda f: (bool(collapse(f.quantiles, x)), bool(f.failure), f.aic))
        refuse_collapse(best.quantiles, x)
        return best

    def refit(self, x: np.ndarray, previous: GarchFit) -> GarchFit:
        fit = _sound_fit(previous.form, Sample(x), None if previous.failure else previous)
        refuse_collapse(fit.quantiles, x)
        return fit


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
