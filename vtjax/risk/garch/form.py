"""A baseline's equation, and the region in which arch may look for its parameters."""

import warnings
from typing import Any, NamedTuple

import numpy as np

BASELINES = {"garch": "GARCH", "gjr": "GJR", "egarch": "EGARCH"}
LAWS = ("normal", "t", "skewt", "ged")
# The most that the betas alone may leave of the first day's variance by the window's end.
_MEMORY, _CAUTIOUS_MEMORY = 0.02, 0.001


class Form(NamedTuple):
    """Parameters are in arch's order: mean, omega, alphas, gammas, betas, the law's shape."""

    name: str
    p: int
    q: int
    law: str

    @property
    def title(self) -> str:
        return f"{BASELINES[self.name]}({self.p},{self.q}), {self.law}"

    @property
    def in_logs(self) -> bool:
        return self.name == "egarch"

    @property
    def o(self) -> int:
        """The number of gammas."""
        return 0 if self.name == "garch" else self.p

    def split(self, params: np.ndarray) -> list[np.ndarray]:
        """Omega, the alphas, the gammas, the betas and the shape, along the first axis."""
        return np.split(params[1:], np.cumsum([1, self.p, self.o, self.q]))

    def ignores_size(self, params: np.ndarray) -> bool:
        """Whether EGARCH heeds the returns' signs alone, so that a rally drives it to zero."""
        _, alphas, gammas, _, _ = self.split(params)
        return self.in_logs and alphas.sum() < 0.1 * abs(gammas.sum()) - 1e-6

    def model(self, x: np.ndarray | None = None) -> Any:
        from arch import arch_model  # It takes two seconds to import.

        volatility: Any = "EGARCH" if self.in_logs else "GARCH"
        law: Any = self.law
        return arch_model(x, vol=volatility, p=self.p, o=self.o, q=self.q, dist=law, rescale=False)

    def constant(self, x: np.ndarray) -> np.ndarray:
        """The best parameters among those that hold the variance constant."""
        from arch.univariate import ConstantVariance

        model = self.model(x)
        model.volatility = ConstantVariance()
        mean, variance, *shape = _maximise(model, None)[0]
        omega = np.log(variance) if self.in_logs else variance
        return np.array([mean, omega, *np.zeros(self.p + self.o + self.q), *shape])

    def estimate(
        self, x: np.ndarray, start: np.ndarray | None, *, cautious: bool = False
    ) -> tuple[np.ndarray, str | None]:
        """Where arch's optimiser ends, and its complaint if it has one.

        arch lets a large return lower EGARCH's variance, which makes the next return look
        larger still. So the alphas may not sum to less than zero, and with `cautious` no return
        of either sign may lower the variance at any lag. The betas are held below 1 by enough
        for the variance to forget its start.
        """
        model = self.model(x)
        rows, least = model.volatility.constraints()
        _, alphas, gammas, betas, _ = self.split(np.eye(1 + rows.shape[1])[:, 1:])
        added = [-betas.sum(axis=0)]
        if self.in_logs:
            added += [*(alphas + gammas), *(alphas - gammas)] if cautious else [alphas.sum(axis=0)]
        limits = np.zeros(len(added))
        limits[0] = -((_CAUTIOUS_MEMORY if cautious else _MEMORY) ** (self.q / len(x)))
        model.volatility.constraints = lambda: (np.vstack([rows, *added]), np.append(least, limits))
        return _maximise(model, start)


def _maximise(model: Any, start: np.ndarray | None) -> tuple[np.ndarray, str | None]:
    # Trial steps overflow, and a start may lie on a constraint. The result is checked afterwards.
    with warnings.catch_warnings(action="ignore"):
        fit = model.fit(
            disp="off", show_warning=False, starting_values=start, options={"maxiter": 500}
        )
    complaint = f"arch reports: {fit.optimization_result.message}" if fit.convergence_flag else None
    return np.asarray(fit.params), complaint
