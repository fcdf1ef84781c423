"""Daily losses that the true VaR, or the true VaR and ES, make least on average."""

import numpy as np
import pandas as pd

from vtjax.risk.levels import column


def tick_loss(table: pd.DataFrame, level: float) -> np.ndarray:
    excess = (table["return"] + table[column("var", level)]).to_numpy()
    return excess * (1 - level - (excess < 0))


def fz0_loss(table: pd.DataFrame, level: float) -> np.ndarray:
    """Patton, Ziegel and Chen's. It is NaN on a day without a positive ES."""
    var, es = table.reindex(columns=[column("var", level), column("es", level)]).to_numpy().T
    beyond = np.maximum(-table["return"].to_numpy() - var, 0)
    es = np.where(es > 0, es, np.nan)
    return (var + beyond / (1 - level)) / es + np.log(es) - 1


# A backtest's table has a column for each at each level, such as "tick_loss_0.99".
LOSSES = {"tick": tick_loss, "fz0": fz0_loss}
