"""A forecast as a table of text."""

import textwrap
from collections.abc import Mapping
from typing import Any

import pandas as pd

from vtjax.io.places import format_label
from vtjax.report.summary import WIDTH, Summary, number
from vtjax.report.words import held, meaning, meaning_in_money, money, units
from vtjax.risk.money import CLOSE_OUT


def summarise_forecast(
    title: str, scale: float | None, table: pd.DataFrame, position: float | None = None
) -> Summary:
    if position is not None:
        return _in_money(title, table, position)
    simulated = table["horizon"].max() > 1
    shown = _days_and_levels(table)
    columns = {"var": "VaR", "es": "ES"}
    if simulated:
        columns |= {"cumulative_var": "cumulative VaR", "cumulative_es": "cumulative ES"}
    for name, label in columns.items():
        pairs = zip(table[name], table[f"{name}_se"], strict=True)
        shown[label] = [number(value) + (f" ({se:.2g})" if se else "") for value, se in pairs]
    shown["volatility"] = table["volatility"].map(number)
    lines = [f"{title} margin", ""]
    lines += [shown.to_string(index=False), "", f"VaR and ES are losses, in {units(scale)}."]
    top = table[table["horizon"] == 1].sort_values("level").iloc[-1]
    lines += textwrap.wrap(
        meaning(top["level"], top["var"], top["es"], scale, "On day 1 the"), WIDTH
    )
    if simulated:
        lines.append("Day 1 is exact. Later days are simulated, with standard errors in brackets.")
    return Summary("\n".join(lines + _on_dates(table)))


def money_lines(table: pd.DataFrame, more: Mapping[str, str] = {}) -> list[str]:
    """A table of VaR and ES in money, with `more` columns, and what its first day means."""
    shown, like = _days_and_levels(table), table["money_var"].abs().min()
    for name, label in ({"money_var": "VaR", "money_es": "ES"} | dict(more)).items():
        errors = table.get(f"{name}_se", 0 * table[name])
        shown[label] = [
            money(value, like) + (f" ({money(se, like)})" if se else "")
            for value, se in zip(table[name], errors, strict=True)
        ]
    top = table[table["horizon"] == 1].sort_values("level").iloc[-1]
    words = "VaR and ES are losses in money, from today to the end of that day. "
    words += meaning_in_money(top["level"], top["money_var"], top["money_es"], "On day 1 the")
    if table["money_es_se"].any():
        words += " Figures in brackets are the standard errors of a simulation."
    return [shown.to_string(index=False), "", *textwrap.wrap(words, WIDTH), *_on_dates(table)]


def _in_money(title: str, table: pd.DataFrame, position: float) -> Summary:
    lines = [f"{title} margin, for {held(position)}", "", *money_lines(table)]
    return Summary("\n".join(lines + textwrap.wrap(CLOSE_OUT * (position < 0), WIDTH)))


def _days_and_levels(table: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame({"day": table["horizon"], "date": table["date"].map(_day)})
    return shown.assign(level=[f"{100 * level:g}%" for level in table["level"]])


def _on_dates(table: pd.DataFrame) -> list[str]:
    if table["date"].dtype.kind == "M" and table["date"].hasnans:
        return ["A date is left out where the data do not show when the series next trades."]
    return []


def _day(label: Any) -> str:
    return "-" if pd.isna(label) else format_label(label)
