import jax
import numpy as np
import pandas as pd
import pytest

import vtjax


@pytest.fixture(scope="session")
def prices():
    """Three assets with a shared, moving volatility. B has holidays, and C starts late."""
    rng, days = np.random.default_rng(1), pd.bdate_range("2020-01-01", periods=480, name="Date")
    sigma = np.exp(np.convolve(rng.normal(0, 0.12, 480), 0.96 ** np.arange(80))[:480])
    shocks = rng.standard_t(8, (480, 4))
    x = sigma[:, None] * (0.7 * shocks[:, :1] + 0.7 * shocks[:, 1:])
    table = pd.DataFrame(100 * np.exp(x.cumsum(axis=0) / 100), days, ["A", "B", "C"])
    table.iloc[[50, 200, 410], 1] = table.iloc[:100, 2] = np.nan
    return table


@pytest.fixture(scope="session")
def assets(prices):
    return {name: vtjax.log_returns(column.dropna()) for name, column in prices.items()}


@pytest.fixture(scope="session")
def book(assets):
    with jax.enable_x64(False):
        return vtjax.portfolio(assets, {"A": 1e6, "B": 5e5, "C": -3e5})
