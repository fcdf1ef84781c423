"""A baseline at given parameters: its variance along a series, and paths that continue it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vtjax.mle.sample import Days, Sample, as_days
from vtjax.risk.garch.form import Form
from vtjax.risk.levels import column
from vtjax.risk.money import Quantiles

# The variance may leave its range in the window by this factor. Beyond that, it must be within
# the same factor of the recent mean square, so that it can follow a crash but not invent one.
_SLACK = 3.0
_DECAY = 0.94
# Against a mean square of 1 in the window, these only keep the arithmetic finite.
_EXTREMES = 1e-8, 1e8


@dataclass(frozen=True)
class GarchFit:
    """`params` describe the window at unit scale, which is where arch's optimiser works best."""

    form: Form
    params: np.ndarray
    window: Sample
    failure: str | None = None

    @property
    def title(self) -> str:
        return self.form.title

    @property
    def margin_name(self) -> str:
        return self.form.law

    @cached_property
    def loglikelihood(self) -> float:
        return float(self._log_scores(self._residuals, self._fitted).sum())

    @property
    def aic(self) -> float:
        return 2 * (len(self.params) - self.loglikelihood)

    @property
    def memory(self) -> float:
        """The share of an error in the first day's log variance that is left at the end."""
        errors = np.log([0.25, 4.0])
        ends = [self._variance(self._residuals, *_EXTREMES, np.exp(e))[-1] for e in errors]
        return float(np.max(np.abs(np.log(ends / self._fitted[-1]) / errors)))

    def quantiles(self, p: np.ndarray) -> np.ndarray:
        """Roughly, those of the return on a day picked at random from the window."""
        grid = (np.arange(2000) + 0.5) / 2000
        spreads = np.sqrt(np.quantile(self._fitted, grid[10::20]))
        residuals = np.outer(spreads, self._law.ppf(grid, self._shape))
        return self.window.scale * (self.params[0] + np.quantile(residuals, p))

    def forecasts(
        self, x: Days | np.ndarray, first: int, levels: Sequence[float]
    ) -> dict[str, np.ndarray]:
        """One-step forecasts of x[first:]."""
        x = as_days(x).x
        residuals, variance, _ = (part[first : len(x)] for part in self._filtered(x))
        pit = self._law.cdf(residuals / np.sqrt(variance), self._shape)
        scores = {"u_pit": pit, "v_pit": np.abs(2 * pit - 1)}
        scores["log_score"] = self._log_scores(residuals, variance)
        return self._risk(variance, levels) | scores

    def daily_quantiles(self, x: Days | np.ndarray, days: range) -> Quantiles:
        spreads = np.sqrt(self._filtered(as_days(x).x)[1][days, None])

        def quantiles(logits: np.ndarray) -> np.ndarray:
            p = np.minimum(1 / (1 + np.exp(-logits)), 1 - 1e-15)
            return self.window.scale * (self.params[0] + spreads * self._law.ppf(p, self._shape))

        return quantiles

    def next_day(self, x: np.ndarray, levels: Sequence[float]) -> dict[str, float]:
        """VaR, ES and volatility of the return that follows `x`."""
        variance = self._filtered(x)[1][-1]
        found = self._risk(variance, levels) | {"volatility": self.window.scale * variance**0.5}
        return {name: float(value) for name, value in found.items()}

    def draw_paths(self, x: np.ndarray, horizon: int, paths: int, seed: int) -> np.ndarray:
        """Returns that follow `x`: a row a day and a column a path.

        arch's own simulation has no bounds, and under heavy tails EGARCH then has no mean.
        """
        form, (residuals, variances, recents) = self.form, self._filtered(x)
        omega, alphas, gammas, betas, shape = form.split(self.params)
        draw = type(self._law)(seed=np.random.default_rng(seed)).simulate(shape)
        lags = max(form.p, form.q)
        # Newest first.
        e, h = (np.tile(past[-2 : -2 - lags : -1, None], paths) for past in (residuals, variances))
        variance, recent = np.full(paths, variances[-1]), recents[-1]
        draws = np.empty((horizon, paths))
        for day in draws:
            day[:] = np.sqrt(variance) * draw(paths)
            e, h = np.vstack([day, e[:-1]]), np.vstack([variance, h[:-1]])
            recent = _DECAY * recent + (1 - _DECAY) * day**2
            if form.in_logs:
                z = (e / np.sqrt(h))[: form.p]
                news = alphas @ (np.abs(z) - np.sqrt(2 / np.pi)) + gammas @ z
                exponent = omega + news + betas @ np.log(h[: form.q])
                variance = np.exp(np.minimum(exponent, np.log(_EXTREMES[1])))
            else:
                news = alphas @ e[: form.p] ** 2 + gammas @ np.minimum(e[: form.o], 0) ** 2
                variance = omega + news + betas @ h[: form.q]
            variance = np.clip(variance, *self._bounds(recent))
        return self.window.scale * (self.params[0] + draws)

    @cached_property
    def _arch(self) -> Any:
        return self.form.model()

    @property
    def _law(self) -> Any:
        return self._arch.distribution

    @property
    def _shape(self) -> np.ndarray:
        return self.form.split(self.params)[-1]

    @property
    def _residuals(self) -> np.ndarray:
        return self.window.x - self.params[0]

    @cached_property
    def _fitted(self) -> np.ndarray:
        return self._variance(self._residuals, *_EXTREMES)

    def _bounds(self, recent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        least = np.minimum(self._fitted.min(), recent) / _SLACK
        most = np.maximum(self._fitted.max(), recent) * _SLACK
        return np.maximum(least, _EXTREMES[0]), most

    def _filtered(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Residuals, variances and the mean squares before each day, to the day after `x`."""
        from scipy.signal import lfilter

        residuals = np.append(x / self.window.scale - self.params[0], 0.0)
        recent = lfilter([0, 1 - _DECAY], [1, -_DECAY], residuals**2, zi=[1.0])[0]
        # arch's own bounds look at the whole series, the future included.
        return residuals, self._variance(residuals, *self._bounds(recent)), recent

    def _variance(
        self, residuals: np.ndarray, least: Any, most: Any, factor: float = 1.0
    ) -> np.ndarray:
        """`factor` multiplies the variance from which the recursion starts."""
        volatility, bounds = self._arch.volatility, np.empty((len(residuals), 2))
        bounds[:, 0], bounds[:, 1] = least, most
        # As in arch's fit, the start is centred on the window's mean.
        opening = residuals[: self.window.n] + self.params[0] - self.window.x.mean()
        backcast = volatility.backcast(np.sqrt(factor) * opening)
        dynamics = self.params[1 : 1 + volatility.num_params]
        variance = np.zeros(len(residuals))
        volatility.compute_variance(dynamics, residuals, variance, backcast, bounds)
        # arch lets the variance pass its upper bound by the logarithm of the excess.
        return np.minimum(variance, most)

    def _log_scores(self, residuals: np.ndarray, variance: np.ndarray) -> np.ndarray:
        scores = self._law.loglikelihood(self._shape, residuals, variance, individual=True)
        return scores - np.log(self.window.scale)

    def _risk(self, variance: np.ndarray, levels: Sequence[float]) -> dict[str, np.ndarray]:
        nodes, weights = np.polynomial.legendre.leggauss(32)
        root, law, shape, found = (nodes + 1) / 2, self._law, self._shape, {}
        for level in levels:
            # The tail's mean, after a change of variable that flattens a power tail.
            tail = np.sum(3 * weights * root**5 * law.ppf((1 - level) * root**6, shape))
            for name, z in [("var", law.ppf(1 - level, shape)), ("es", tail)]:
                loss = -(self.params[0] + np.sqrt(variance) * z)
                found[column(name, level)] = self.window.scale * loss
        return found
