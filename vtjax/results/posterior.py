"""What `vtjax.sample` returns."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from vtjax.bayes.record import Sampled
from vtjax.results.model import FitResult
from vtjax.risk.posterior import forecast

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Posterior(Sampled):
    """Draws of a model's parameters, given the families and order of `fit`."""

    fit: FitResult

    def forecast(
        self,
        horizon: int = 1,
        levels: Sequence[float] = (0.95, 0.99),
        *,
        paths: int = 2000,
        seed: int = 0,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """The table of `FitResult.forecast`, for the posterior predictive distribution.

        Columns that end in "_lower" and "_upper" after a VaR or an ES bound its credible
        interval of probability 1 - `alpha`. After day 1, each of 100 draws gets `paths` paths.
        """
        return forecast(self, horizon, levels, paths, seed, alpha)

    def to_arviz(self, *, predictive: int = 25, seed: int = 0) -> Any:
        """An InferenceData under ArviZ 0.x, a DataTree under 1.x.

        Args:
            predictive: How many draws of each chain get a simulated series.
            seed: The seed of those series.
        """
        from vtjax.bayes.export import to_arviz

        return to_arviz(self, predictive, seed)

    def plot(self) -> "Figure":
        """The probability of each fulcrum, and Kendall's tau by lag."""
        from vtjax.report.posterior_plots import plot_posterior

        return plot_posterior(self)

    def __repr__(self) -> str:
        chains, draws = (len(level) for level in self.draws.index.levels)  # type: ignore[attr-defined]
        return f"<Posterior: {self.fit.title} margin, {chains} x {draws} draws by {self.sampler}>"
