"""`vtjax inspect`: how a file is read."""

import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from vtjax.cli import _data
from vtjax.cli._data import Data, KeepZeros
from vtjax.cli._groups import with_groups
from vtjax.cli._output import Json, print_json
from vtjax.errors import DataWarning, InputError
from vtjax.support.text import printable

if TYPE_CHECKING:
    from vtjax.io.series import Reading

_SHOWN = 5
_LINES_LISTED = 100
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}


@with_groups
def inspect(data: Data, keep_zeros: KeepZeros = False, as_json: Json = False) -> None:
    """Show how a file is read, and what looks doubtful in it."""
    from vtjax.io.anomalies import likely_splits, long_gaps
    from vtjax.io.beside import RANGE

    with warnings.catch_warnings():
        # They are shown with the other findings.
        warnings.simplefilter("ignore", DataWarning)
        reading = _data.read(data, [RANGE])
    values = reading.values
    dated = reading.date_form is not None
    gaps = long_gaps(values.index)
    splits = [] if data.returns else likely_splits(values)
    facts = {
        "file": data.file,
        "format": reading.format,
        "encoding": reading.encoding,
        "separator": reading.separator,
        "sheet": reading.sheet,
        "decimal": reading.decimal,
        "column": values.name,
        "columns": reading.columns,
        "kind": "returns" if data.returns else "prices",
        "date_form": reading.date_form,
        "row_order": reading.row_order,
        "n_values": len(values),
        "first_date": values.index[0] if dated else None,
        "first_value": values.iloc[0],
        "last_date": values.index[-1] if dated else None,
        "last_value": values.iloc[-1],
        "skipped": [
            {"reason": reason, "count": len(lines), "lines": lines[:_LINES_LISTED]}
            for reason, lines in reading.skipped.items()
        ],
        "gaps": [gap._asdict() for gap in gaps],
        "splits": [split._asdict() for split in splits],
        **_try_returns(data, reading, keep_zeros),
    }
    facts["warnings"] = [*reading.warnings, *facts["warnings"]]
    if as_json:
        print_json(facts)
        return
    sections = {
        **_how_read(data, reading, facts),
        "Long gaps": [f"{g.days} days, {g.start.date()} to {g.end.date()}" for g in gaps],
        "Jumps": [_data.describe_split(split) for split in splits],
        "Warnings": facts["warnings"],
        "Problem": [facts["problem"]] if facts["problem"] else [],
    }
    for line in _lines(sections):
        print(printable(line))


def _try_returns(data: Data, reading: "Reading", keep_zeros: bool) -> dict[str, Any]:
    """What a fit would make of the values. Its refusal is a finding here, not a failure."""
    from vtjax.io.bars import true_ranges
    from vtjax.io.returns import prepare_returns

    found: dict[str, Any] = {
        "n_returns": None,
        "zero_returns": None,
        "n_ranges": 0,
        "problem": None,
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            returns = _data.to_returns(data, reading.values)
            found.update(n_returns=len(returns), zero_returns=int((returns == 0).sum()))
            ranges = None if reading.bars is None else true_ranges(reading.values, reading.bars)
            found["n_ranges"] = 0 if ranges is None else int(ranges.count())
            prepare_returns(returns, keep_zeros=keep_zeros)
        except InputError as error:
            found["problem"] = str(error)
    return found | {"warnings": [str(warning.message) for warning in caught]}


def _how_read(data: Data, reading: "Reading", facts: dict[str, Any]) -> dict[str, list[str]]:
    from vtjax.io.series import listing

    form = reading.format + (f", sheet {reading.sheet}" if reading.sheet else "")
    if reading.format == "text":
        fields = _SEPARATORS.get(reading.separator or "", "one column")
        mark = "point" if reading.decimal == "." else "comma"
        form = f"{reading.encoding}, {fields}, decimal {mark}"
    others = [name for name in reading.columns if name != reading.column]
    column = facts["column"] + (f", from {reading.column}" * (reading.column != facts["column"]))
    dates = _data.describe_span(reading.values)
    if reading.date_form:
        dates += f" ({reading.date_form}; rows {reading.row_order})"
    returns = []
    if facts["n_returns"] is not None:
        returns = [
            f"{facts['n_returns']:,} ({_data.describe_returns(data)}), "
            f"of which {facts['zero_returns']:,} are zero"
        ]
    return {
        "File": [f"{data.file} ({form})"],
        "Column": [column + (f" (others: {listing(others)})" if others else "")],
        "Dates": [dates],
        "Values": [
            f"{facts['n_values']:,}, from {facts['first_value']:.10g} to {facts['last_value']:.10g}"
        ],
        "Returns": returns,
        "Ranges": [f"{facts['n_ranges']:,} days have a usable high and low"]
        * bool(facts["n_ranges"]),
        "Skipped": [
            f"{len(lines):,} {reason}: line {', '.join(map(str, lines[:_SHOWN]))}"
            + (", ..." if len(lines) > _SHOWN else "")
            for reason, lines in reading.skipped.items()
        ],
    }


def _lines(sections: dict[str, list[str]]) -> Iterator[str]:
    for title, entries in sections.items():
        if len(entries) > _SHOWN + 1:
            entries = [*entries[:_SHOWN], f"and {len(entries) - _SHOWN:,} more (see --json)"]
        for i, entry in enumerate(entries or ["none"]):
            yield f"{'' if i else title:<11}{entry}"
