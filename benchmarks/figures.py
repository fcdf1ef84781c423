"""Draw the manual's pictures: `python -m benchmarks.figures`."""

from pathlib import Path
from typing import Any

import numpy as np
from arch import arch_model
from matplotlib.figure import Figure
from matplotlib.patches import Arc

import vtjax

OUT = Path(__file__).parents[1] / "docs" / "images"
WINDOW, DAYS = 1000, 1000


def var(figure: Figure, x: Any) -> None:
    result = vtjax.backtest(x.iloc[-(WINDOW + DAYS) :], window=WINDOW, refit_every=50)
    ax = result.plot(level=0.99, ax=figure.add_subplot())
    ax.set(title="S&P 500: each day's 99% VaR, forecast the day before", ylabel="Log-return, %")


def vtransform(figure: Figure, x: Any) -> None:
    u, fold = x["return"].rank().to_numpy() / (len(x) + 1), vtjax.vtransforms.Linear(0.55)
    before, curve, after = figure.subplots(1, 3)
    for ax, values, name in (before, u, "Rank"), (after, np.asarray(fold(u)), "Volatility rank"):
        ax.hist2d(values[:-1], values[1:], 10, cmap="Blues", vmin=25, vmax=120)
        ax.set(xlabel=f"{name} today", ylabel=f"{name} tomorrow")
    before.set_title("Extremes follow extremes")
    after.set_title("Folded: high follows high")
    curve.plot([0, 0.55, 1], fold([0, 0.55, 1]))
    curve.annotate("fulcrum", (0.55, 0), (0.55, 0.45), ha="center", arrowprops={"arrowstyle": "->"})
    curve.set(title="The v-transform", xlabel="Rank of the return", ylabel="Volatility rank")


def dvine(figure: Figure, x: Any) -> None:
    links, taus = figure.subplots(1, 2)
    for lag in 1, 2, 3:
        for day in range(4 - lag):
            arc = Arc((day + lag / 2, 0), lag, lag, theta2=180, color=f"C{lag - 1}", linewidth=2)
            links.add_patch(arc)
        links.text(1.5, lag / 2 + 0.04, f"lag {lag}", ha="center", color=f"C{lag - 1}")
    links.plot(range(4), np.zeros(4), "ko", markersize=10)
    links.set(ylim=(-0.1, 1.75), yticks=[], title="One pair copula for each lag")
    links.set_xticks(range(4), ["Mon", "Tue", "Wed", "Thu"])
    fit = vtjax.fit(x["return"][-2000:], model="dvine", margin="empirical", order=12)
    vtjax.plots.kendall(fit, ax=taus).set_title("Their strength in the S&P 500")


def scale(figure: Figure, x: Any) -> None:
    ax, days = figure.add_subplot(), slice("2017-09", "2018-06")
    garch = arch_model(x["return"], dist="skewt").fit(disp="off").conditional_volatility
    ax.bar(x[days].index, x["return"][days].abs(), 1, color="0.75", label="size of the return")
    ax.plot(vtjax.fit(x).conditional_volatility[days], label="default model")
    ax.plot(garch[days], label="GARCH(1, 1)")
    ax.set(title="S&P 500: each day's volatility, from the days before it", ylabel="%")
    ax.legend()


def main() -> None:
    x = vtjax.log_returns(vtjax.read_bars("example:sp500"))
    for draw in var, vtransform, dvine, scale:
        draw(figure := Figure(figsize=(9, 3.3 if draw is var else 3), layout="constrained"), x)
        figure.savefig(OUT / f"{draw.__name__}.png", dpi=130 if draw is var else 100)


if __name__ == "__main__":
    main()
