"""Draw the README's picture: `python -m benchmarks.readme_figure`."""

from pathlib import Path

from matplotlib.figure import Figure

import vtjax

OUT = Path(__file__).parents[1] / "docs" / "images" / "var.png"
WINDOW, DAYS = 1000, 1000


def main() -> None:
    x = vtjax.log_returns(vtjax.read_bars("example:sp500"), scale=100)
    result = vtjax.backtest(x.iloc[-(WINDOW + DAYS) :], window=WINDOW, refit_every=50)
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    ax = result.plot(level=0.99, ax=figure.add_subplot())
    ax.set(title="S&P 500: each day's 99% VaR, forecast the day before", ylabel="Log-return, %")
    figure.savefig(OUT, dpi=130)
    print(result.summary())


if __name__ == "__main__":
    main()
