"""The VaR and ES of a sample, and the daily losses that the true ones make least on average."""

import numpy as np
import pandas as pd

from vtjax.risk.levels import column


def sample_risk(returns: np.ndarray, level: float, prefix: str = "") -> dict[str, float]:
    """VaR and ES of independent draws, each with its Monte Carlo standard error."""
    losses, spread = -returns, np.sqrt(level * (1 - level) / len(returns))
    below, var, above = np.quantile(losses, [level - spread, level, level + spread])
    excess = np.maximum(losses - var, 0) / (1 - level)
    found = {
        "var": var,
        "es": var + excess.mean(),
        "var_se": (above - below) / 2,
        "es_se": excess.std() / np.sqrt(len(returns)),
    }
    return {prefix + name: float(value) for name, value in found.items()}


def outcomes(table: pd.DataFrame) -> np.ndarray:
    """What the VaR in a table is for: each day's profit if it is in money, or else the return."""
    return table["profit" if "profit" in table else "return"].to_numpy()


def tick_loss(table: pd.DataFrame, level: float) -> np.ndarray:
    excess = outcomes(table) + table[column("var", level)].to_numpy()
    return excess * (1 - level - (excess < 0))


def fz0_loss(table: pd.DataFrame, level: float) -> np.ndarray:
    """Patton, Ziegel and Chen's. It is NaN on a day without a positive ES."""
    var, es = table.reindex(columns=[column("var", level), column("es", level)]).to_numpy().T
    beyond = np.maximum(-outcomes(table) - var, 0)
    es = np.where(es > 0, es, np.nan)
    return (var + beyond / (1 - level)) / es + np.log(es) - 1


# A backtest's table has a column for each at each level, such as "tick_loss_0.99".
LOSSES = {"tick": tick_loss, "fz0": fz0_loss}
