"""Portfolios beside multiarch, and at size: python -m benchmarks.portfolio [forecasts] [size]."""

import resource
import subprocess
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
import pandas as pd

import vtjax
from benchmarks.common import closes, markdown, markets, seconds
from vtjax.risk.losses import tick_loss

FITTED, SCORED, DAYS = 2000, 1000, 2500
AMOUNTS = {"equal": np.full(10, 10.0), "long-short": np.resize([10.0, -10.0], 10)}


def books() -> Iterator[tuple[str, dict[str, Any]]]:
    """The copula was designed on every other stock. These are the rest."""
    every = markets()
    stocks = [name for name in every if name.startswith("stock")][1::2]
    for label, least, days in (
        ("first 3000", 4700, slice(FITTED + SCORED)),
        ("last 3000", 3000, slice(-FITTED - SCORED, None)),
    ):
        names = [name for name in stocks if len(every[name]) >= least]
        for book in np.reshape(names[: len(names) // 10 * 10], (-1, 10)).tolist():
            shared = pd.concat([closes(every[n]) for n in book], axis=1, sort=True).dropna().index
            yield label, {name: every[name].loc[shared[days]] for name in book}


def scored(assets: dict[str, Any]) -> dict[str, str]:
    import multiarch

    x = np.column_stack([closes(asset) for asset in assets.values()])
    copula, dcc = (
        multiarch.DCC(x[:FITTED], vol="gjr", dist="t", copula=law).fit(se=None).apply(x)
        for law in ("t", None)
    )

    def ours(data: dict[str, Any], amounts: np.ndarray) -> vtjax.BacktestResult:
        held = dict(zip(data, amounts, strict=True))
        return vtjax.backtest(
            data, positions=held, window=FITTED, refit_every=SCORED, levels=[0.99]
        )

    def gain(result: vtjax.BacktestResult) -> str:
        return f"{100 * (result.mean_log_score - np.mean(copula.loglik_obs[FITTED:])):+.1f}"

    row = {"gain, closes": gain(ours({n: closes(a) for n, a in assets.items()}, AMOUNTS["equal"]))}
    for label, amounts in AMOUNTS.items():
        result = ours(assets, amounts)
        var = dcc.value_at_risk_path(amounts / 100, 0.01)["VaR"].to_numpy()[FITTED:]
        theirs = result.table.assign(**{"var_0.99": -100 * np.expm1(-var / 100)})
        ratio = result.var_tests["tick_loss"][0.99] / tick_loss(theirs, 0.99).mean()
        shares = (100 * np.mean(t["profit"] < -t["var_0.99"]) for t in (result.table, theirs))
        row |= {"gain": gain(result), f"tick, {label}": f"{ratio:.3f}"}
        row[f"exceeded, {label}"] = "{:.1f} ({:.1f})".format(*shares)
    return row


def forecasts() -> None:
    labels, rows = zip(*((label, scored(assets)) for label, assets in books()), strict=True)
    print(markdown(pd.DataFrame(rows, labels)))


def many(count: int) -> dict[str, pd.Series]:
    """Each asset is a stock's last returns, with noise of half their size mixed in."""
    stocks = [closes(x)[-DAYS:] for name, x in markets().items() if name.startswith("stock")]
    rng = np.random.default_rng(0)
    picked = (stocks[i % len(stocks)] for i in range(count))
    return {f"a{i}": x * (1 + 0.5 * rng.normal(size=DAYS)) for i, x in enumerate(picked)}


def one_size(count: int) -> None:
    assets = many(count)

    def whole() -> None:
        vtjax.portfolio(assets, dict.fromkeys(assets, 1e4), scale=100, workers=0).forecast()

    first, again = seconds(whole), seconds(whole)
    alone = seconds(lambda: [vtjax.fit(x) for x in assets.values()])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
    print(
        f"  {count} assets: {again:.1f} s ({first:.1f} s with compiling), which is "
        f"{again / alone:.1f} ({first / alone:.1f}) times their single fits, in {peak:.2f} GB"
    )


def size() -> None:
    for count in "50", "500":
        subprocess.run([sys.executable, "-m", "benchmarks.portfolio", count], check=True)


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ["forecasts", "size"]:
        one_size(int(part)) if part.isdigit() else {"forecasts": forecasts, "size": size}[part]()
