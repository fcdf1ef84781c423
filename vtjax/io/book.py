"""Positions: the names of assets, and the amount of money in each."""

import difflib
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from vtjax.errors import InputError, warn
from vtjax.io._reader.amounts import parse_amounts
from vtjax.io._reader.book import columns_of, read_book
from vtjax.io.frames import as_frame
from vtjax.io.series import listing, naming, read_bytes


def as_positions(positions: Any) -> pd.Series:
    """Amounts by name: from a file, a mapping, a Series, or a table of `name` and `amount`."""
    if isinstance(positions, str | os.PathLike):
        with naming(positions) as path:
            return _netted(read_book(read_bytes(path)))
    if (frame := as_frame(positions)) is not None:
        name, amount = columns_of(
            list(map(str, frame.columns)), frame.astype(str).to_numpy().tolist()
        )
        pairs = zip(frame.iloc[:, name], frame.iloc[:, amount], strict=True)
    elif isinstance(positions, Mapping | pd.Series):
        pairs = positions.items()  # type: ignore[assignment]
    else:
        raise InputError(
            "positions must map names to amounts, or be a table or a file with the columns name "
            f"and amount, not {type(positions).__name__}"
        )
    return _netted([(str(name), as_amount(value, f"for {name}")) for name, value in pairs])


def as_amount(value: Any, place: str) -> float:
    """A number, or text such as "1,250,000" or "(500)". `place` says where it was given."""
    if isinstance(value, str):
        return parse_amounts([value], [place], ",")[0]
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"The amount {place} is {value!r}, which is not a number.")
    return float(value)


def matched(positions: pd.Series, offered: Sequence[str], complaint: str) -> pd.Series:
    """`positions` under the `offered` names, from which theirs may differ in case."""
    counts = Counter(map(str.casefold, offered))
    known = {name.casefold(): name for name in offered if counts[name.casefold()] == 1}
    names = [name if name in offered else known.get(name.casefold()) for name in positions.index]
    if absent := [
        given for given, name in zip(positions.index, names, strict=True) if name is None
    ]:
        wanted = absent[0].casefold()
        near = [k for k in known if wanted in k][:3] or difflib.get_close_matches(wanted, known)
        hint = f"Did you mean {' or '.join(known[k] for k in near)}?"
        raise InputError(
            f"{complaint[0].upper()}{complaint[1:]} {listing(absent)}. "
            + (hint if near else f"The names are {listing(list(offered))}.")
        )
    return _netted(list(zip(map(str, names), positions, strict=True)))


def _netted(pairs: Sequence[tuple[str, float]]) -> pd.Series:
    if not pairs:
        raise InputError("There are no positions.")
    names, amounts = zip(*pairs, strict=True)
    net = pd.Series(amounts, names, float).groupby(level=0, sort=False).sum()
    if repeated := [f"{name} ({net[name]:,.10g})" for name, n in Counter(names).items() if n > 1]:
        warn(
            "Some assets are listed more than once, so their amounts were added: "
            f"{listing(repeated)}."
        )
    if not net.any():
        raise InputError("Every position is 0, or nets to 0, so there is no risk to measure.")
    return net.rename("amount").rename_axis("name")
