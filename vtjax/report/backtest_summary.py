"""A backtest as a table of text."""

import textwrap
from functools import partial

from vtjax.io.places import format_label
from vtjax.report.summary import WIDTH, Summary, number, span, two_columns
from vtjax.report.words import money
from vtjax.risk.backtest_record import Backtest
from vtjax.risk.zeros import explanation
from vtjax.support.text import printable

_VAR_ROWS = {
    "exceptions": ("Exceptions", "{:,}"),
    "expected": ("Expected", "{:,.1f}"),
    "traffic_light": ("Basel traffic light", "{}"),
    "p_binomial": ("Binomial score test, p", "{:.3f}"),
    "p_kupiec": ("Kupiec coverage, p", "{:.3f}"),
    "p_independence": ("Independence of exceptions, p", "{:.3f}"),
    "p_christoffersen": ("Christoffersen conditional coverage, p", "{:.3f}"),
    "p_dq": ("Dynamic quantile (Engle-Manganelli), p", "{:.3f}"),
    "p_es": ("Expected shortfall (Du-Escanciano), p", "{:.3f}"),
    "tick_loss": ("Mean tick loss", "{:.4g}"),
    "fz0_loss": ("Mean FZ0 loss, of VaR and ES together", "{:.4f}"),
}
_PIT_ROWS = {"ks": "Kolmogorov-Smirnov, p", "runs": "Runs, p", "ljung_box": "Ljung-Box, 10 lags, p"}


def summarise_backtest(result: Backtest) -> Summary:
    left = {"Forecasts": f"{result.nobs:,}", "Zero returns dropped": f"{result.zeros_dropped:,}"}
    if dates := span(result.table.index):
        left = {"Days": dates} | left
    right = {
        "Mean log score": number(result.mean_log_score),
        "Fits": f"{len(result.fits):,}",
        "Failed fits": f"{result.failed_fits:,}",
    }
    lines = [f"Backtest, ending with {result.fits['model'].iloc[-1]}".center(WIDTH).rstrip()]
    lines += ["=" * WIDTH, *two_columns(left, right), "=" * WIDTH]
    lines += [_row("VaR level", [f"{100 * level:g}%" for level in result.levels]), "-" * WIDTH]
    loss = partial(money, like=result.var_tests["tick_loss"].min())
    for name, (label, form) in _VAR_ROWS.items():
        write = loss if name == "tick_loss" and "profit" in result.table else form.format
        lines.append(_row(label, [write(value) for value in result.var_tests[name]]))
    for name, rival in result.rivals.items():
        tests = rival.var_tests
        chances = (result.diebold_mariano(rival, level=level).pval for level in result.levels)
        lines += ["-" * WIDTH, f"Rival: {name}"]
        lines.append(_row("Exceptions", [f"{count:,}" for count in tests["exceptions"]]))
        lines.append(_row("Mean tick loss", list(map(loss, tests["tick_loss"]))))
        lines.append(_row("Equal to the model's tick loss, p", [f"{p:.3f}" for p in chances]))
    lines += ["=" * WIDTH, _row("Probability integral transforms", ["u-PIT", "v-PIT"]), "-" * WIDTH]
    for name, label in _PIT_ROWS.items():
        lines.append(_row(label, [f"{value:.3f}" for value in result.pit_tests[name]]))
    lines += ["=" * WIDTH, "A small p-value is evidence against the model."]
    in_money = "VaR, ES and the losses are in money, for the same amounts held each day."
    for words in [in_money] * ("profit" in result.table) + list(result.notes):
        lines += textwrap.wrap(printable(words), WIDTH)
    if result.zero_hole:
        lines += textwrap.wrap(f"{explanation(result.zero_hole)} Compare by the losses.", WIDTH)
    for day, reason in result.fits["failure"].dropna().head(3).items():
        lines += textwrap.wrap(f"The fit on {format_label(day)} failed: {reason}.", WIDTH)
    return Summary("\n".join(lines))


def _row(label: str, cells: list[str]) -> str:
    return f"{label:42}" + "".join(f"{cell:>12}" for cell in cells)
