"""What `vtjax.sample` returns."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas as pd

from vtjax.bayes.record import Sampled
from vtjax.io.history import History
from vtjax.results.envelope import read_document, write_document
from vtjax.results.model import FitResult, as_result, with_history
from vtjax.results.saved_posterior import decode_posterior, encode_posterior
from vtjax.risk.money import Position
from vtjax.risk.posterior import forecast

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Posterior(Sampled):
    """Draws of a model's parameters, given the families and order of `fit`."""

    fit: FitResult

    @property
    def data(self) -> pd.Series:
        """The returns that forecasts follow."""
        return self.seen.returns

    @property
    def scale(self) -> float | None:
        """The factor on the log-returns, where that is known."""
        return self.seen.scale

    @property
    def model_name(self) -> str:
        return self.fit.model_name

    @property
    def title(self) -> str:
        return f"Posterior of {self.fit.title}"

    @property
    def history(self) -> History:
        return self.seen.history

    def update(self, x: Any) -> "Posterior":
        """The same draws, with forecasts that follow the returns `x`. Nothing is sampled again.

        The returns are joined and checked as by `FitResult.update`.
        """
        return self.following(self.history.extended(x))

    def following(self, history: History) -> "Posterior":
        return replace(self, seen=with_history(self.seen.model, history))

    def forecast(
        self,
        horizon: int = 1,
        levels: Sequence[float] = (0.95, 0.99),
        *,
        paths: int = 2000,
        seed: int = 0,
        alpha: float = 0.05,
        position: float | None = None,
        scale: float | None = None,
    ) -> pd.DataFrame:
        """The table of `FitResult.forecast`, for the posterior predictive distribution.

        Columns that end in "_lower" and "_upper" after a VaR or an ES bound its credible
        interval of probability 1 - `alpha`. After day 1, each of 100 draws gets `paths` paths.
        The figures in money come from such paths on day 1 too.
        """
        held = Position.of(position, self.scale, scale)
        return forecast(self, horizon, levels, paths, seed, alpha, held)

    def to_arviz(self, *, predictive: int | None = None, seed: int = 0) -> Any:
        """An InferenceData under ArviZ 0.x, a DataTree under 1.x.

        Args:
            predictive: By default, the predictive group has for every draw and day a return
                simulated from the true days before it, as `az.loo_pit` needs. A number gives
                instead a whole simulated series for so many draws of each chain.
            seed: The seed of the simulation.
        """
        from vtjax.bayes.export import to_arviz

        return to_arviz(self, predictive, seed)

    def plot(self) -> "Figure":
        """The probability of each fulcrum, and Kendall's tau by lag."""
        from vtjax.report.posterior_plots import plot_posterior

        return plot_posterior(self)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the draws and the fit as a JSON file that `vtjax.load` opens."""
        write_document(path, encode_posterior(self), "posterior")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Posterior":
        """`vtjax.load`, for a file that must hold a posterior."""
        return read_document(path, cls.decode, "posterior")

    @classmethod
    def decode(cls, content: dict[str, Any]) -> "Posterior":
        parts = decode_posterior(content)
        return cls(**parts | {"fit": as_result(parts["fit"])})

    def __repr__(self) -> str:
        chains, draws = self.shape
        return f"<Posterior: {self.fit.title} margin, {chains} x {draws} draws by {self.sampler}>"
