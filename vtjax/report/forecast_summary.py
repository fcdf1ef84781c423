"""A forecast as a table of text."""

import textwrap
from typing import Any

import pandas as pd

from vtjax.io.places import format_label
from vtjax.report.summary import WIDTH, Summary, number
from vtjax.report.words import meaning, units


def summarise_forecast(title: str, scale: float | None, table: pd.DataFrame) -> Summary:
    simulated = table["horizon"].max() > 1
    shown = pd.DataFrame({"day": table["horizon"], "date": table["date"].map(_day)})
    shown["level"] = [f"{100 * level:g}%" for level in table["level"]]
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
    if table["date"].dtype.kind == "M" and table["date"].hasnans:
        lines.append("A date is left out where the data do not show when the series next trades.")
    return Summary("\n".join(lines))


def _day(label: Any) -> str:
    return "-" if pd.isna(label) else format_label(label)
