"""Risk in money. An amount held makes the profit amount x (exp(log-return) - 1)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from vtjax.errors import InputError
from vtjax.risk.levels import column
from vtjax.risk.losses import sample_risk
from vtjax.special.quadrature import unit_rule

# From the logits of some probabilities to each day's quantiles of the return, a row a day.
Quantiles = Callable[[np.ndarray], np.ndarray]

CLOSE_OUT = (
    "A short position has no greatest loss, and under a heavy tail no mean loss. So the ES "
    "counts no loss as more than the amount sold short, or ten times the VaR if that is more."
)
ONE_CURRENCY = "All amounts and prices are taken to be in one currency."
_TIMES_THE_VAR = 10
_NODES = 49


def growth(returns: Any, scale: Any) -> Any:
    """The relative change in price. Its bound only keeps sums finite."""
    return np.expm1(np.minimum(returns / scale, 100))


def ceiling(var: Any, short: float) -> Any:
    """The most that a loss counts for in an ES, when the amount `short` is sold short."""
    return np.maximum(short, _TIMES_THE_VAR * var) if short else np.inf


def money_risk(profits: np.ndarray, level: float, short: float) -> dict[str, float]:
    """The VaR and ES of simulated `profits`, with their Monte Carlo errors."""
    if short:
        profits = np.maximum(profits, -ceiling(np.quantile(-profits, level), short))
    return sample_risk(profits, level, "money_")


def check_scale(known: float | None, given: Any) -> float:
    """The factor on the log-returns, without which they say nothing of money."""
    if given is None and known is None:
        raise InputError(
            "A figure in money needs the units of the returns, which must be log-returns. Give "
            "scale=100 (--scale 100) if they are in percent, or 1 if they are decimals."
        )
    if not (given is None or (isinstance(given, Real) and 0 < float(given) < math.inf)):
        raise InputError(f"The scale must be a positive number, not {given!r}.")
    if known and given and not math.isclose(known, given):
        raise InputError(f"These are {known:g} x log-returns, so their scale is not {given:g}.")
    return float(known or given)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Position:
    """An `amount` of money in an asset whose returns are `scale` times its log-returns."""

    amount: float
    scale: float

    @classmethod
    def of(cls, amount: Any, known: float | None, scale: Any = None) -> "Position | None":
        if amount is None:
            return None
        if isinstance(amount, bool) or not isinstance(amount, Real) or not math.isfinite(amount):
            raise InputError(f"position must be an amount of money, not {amount!r}")
        if amount == 0:
            raise InputError("a position of 0 has no risk. Give an amount, negative if short")
        return cls(float(amount), check_scale(known, scale))

    @property
    def short(self) -> float:
        return max(-self.amount, 0.0)

    def profit(self, returns: Any) -> Any:
        return self.amount * growth(returns, self.scale)

    def exact(self, quantiles: Quantiles, levels: Sequence[float]) -> dict[str, np.ndarray]:
        """Each day's VaR and ES, by quadrature over the tail in which the position loses."""
        nodes, weights = unit_rule(_NODES, float)
        found = {}
        for level in levels:
            tail = (1 - level) * np.append(nodes.p, 1)
            losses = -self.profit(quantiles(np.sign(self.amount) * np.log(tail / (1 - tail))))
            var = found[column("var", level)] = losses[:, -1]
            counted = np.minimum(losses[:, :-1].T, ceiling(var, self.short))
            found[column("es", level)] = np.asarray(weights) @ counted
        return found

    def ahead(
        self, levels: Sequence[float], totals: np.ndarray, first: Quantiles | None = None
    ) -> pd.DataFrame:
        """A row for each day and level: the `first` if it is exact, then those of `totals`.

        They are simulated sums of returns, with a row for each day.
        """
        exact = self.exact(first, levels) if first else {}
        rows = [
            {f"money_{name}": exact[column(name, level)][0] for name in ("var", "es")}
            | {"money_var_se": 0.0, "money_es_se": 0.0}
            for level in (levels if first else ())
        ]
        for profits in map(self.profit, totals):
            rows += [money_risk(profits, level, self.short) for level in levels]
        return pd.DataFrame(rows)
