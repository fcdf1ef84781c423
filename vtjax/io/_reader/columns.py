"""Which series a table holds, and which of them is meant."""

from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches

from vtjax.errors import InputError
from vtjax.io._reader import vocabulary
from vtjax.io._reader.layout import Layout
from vtjax.io._reader.profile import Kind
from vtjax.io._reader.vocabulary import Role, words


@dataclass(frozen=True)
class Column:
    position: int
    labels: tuple[str, ...]
    name: str
    """Unique in the table, and accepted by --column."""
    role: Role
    subject: str
    """The asset, where the table has the same field for several."""


def value_columns(layout: Layout) -> list[Column]:
    """The columns of numbers, and any close that is too damaged to look like one."""
    fields = layout.header.fields
    spelt = vocabulary.spelt_out(fields)
    roles = [vocabulary.role(field) for field in spelt]
    labels = {
        position: layout.header.labels[position]
        for position, kind in enumerate(layout.profile.kinds)
        if kind is Kind.NUMBER or (kind is Kind.TEXT and roles[position] < Role.LAST)
    }
    names = {position: fields[position] or str(position + 1) for position in labels}
    subjects = {position: vocabulary.subject(spelt[position]) for position in labels}
    if len(set(names.values())) < len(names):
        # The same field for several assets, which the other header rows tell apart.
        common = set.intersection(*map(set, labels.values()))
        for position, found in labels.items():
            if own := [label for label in found if label not in common]:
                names[position] = " ".join(own)
                subjects[position] = " ".join(x for x in own if x != fields[position])
    counts = Counter(names.values())
    unique = {p: name if counts[name] == 1 else f"{name} ({p + 1})" for p, name in names.items()}
    return [Column(p, labels[p], unique[p], roles[p], subjects[p]) for p in labels]


def main_columns(columns: list[Column]) -> dict[str, Column]:
    """The table's series by name: each asset's best close or, with no closes, every column."""
    closes = [column for column in columns if column.role < Role.UNKNOWN]
    unknown = [column for column in columns if column.role is Role.UNKNOWN]
    # LOW, OPEN, NAV and PX are tickers too, so among tickers a name rules no column in or out.
    all_tickers = len(unknown) >= 2 * len(columns) / 3 and all(map(_may_be_ticker, closes))
    if not closes or all_tickers:
        rest = [column for column in columns if not _is_volume(column)]
        return {column.name: column for column in (rest if len(rest) == 1 else columns)}
    best: dict[str, list[Column]] = {}
    for column in sorted(closes, key=lambda column: column.role):
        rivals = best.setdefault(column.subject, [])
        if not rivals or rivals[0].role == column.role:
            rivals.append(column)
    if len(best) > 1 and "" in best and best[""][0].role is Role.LAST:
        del best[""]
    if "" not in best and len(closes) + len(unknown) == len(columns):
        best |= {column.name: [column] for column in unknown}
    chosen = {
        (subject if subject and len(best) > 1 and len(rivals) == 1 else column.name): column
        for subject, rivals in best.items()
        for column in rivals
    }
    return dict(sorted(chosen.items(), key=lambda item: item[1].position))


def bar_columns(layout: Layout, columns: list[Column], close: Column) -> list[tuple[str, int]]:
    """The part of a bar and the position of each column that may go with `close`."""
    fields = vocabulary.spelt_out(layout.header.fields)
    parts = [(vocabulary.bar_part(fields[c.position]), c) for c in columns]
    assets = {c.subject for _, c in parts if c.role == close.role}
    found = []
    for part in "open", "high", "low", "close":
        every = [column for name, column in parts if name == part]
        own = [column for column in every if column.subject == close.subject]
        # With one asset, what is left of a label is no ticker: "2. high", "Day High".
        found += [(part, c.position) for c in (every if len(assets) == 1 else own)]
    return found


def choose_column(
    layout: Layout, columns: list[Column], wanted: str | None, asset: str | None = None
) -> tuple[str, Column]:
    """The name and the column of the series that `wanted` means, among the rows of `asset`."""
    found = main_columns(columns) if wanted is None else _matching(layout, columns, wanted)
    if len(found) > 1:
        raise several_series(list(found), asset and f"{asset} {next(iter(found))}")
    return next(iter(found.items()))


def several_series(names: list[str], example: str | None = None) -> InputError:
    advice = f', as in --column "{example}"' if example else ""
    return InputError(
        f"There are {len(names)} series: {listing(names)}. Choose one with --column{advice}."
    )


def listing(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _matching(layout: Layout, columns: list[Column], wanted: str) -> dict[str, Column]:
    key = _squeezed(wanted)
    for found in (
        [c for c in columns if wanted == c.name],
        [c for c in columns if key and key in map(_squeezed, (c.name, *c.labels))],
        [c for c in columns if key and key == _squeezed(c.subject)],
        [c for c in columns if sorted(words(wanted)) == sorted(words(" ".join(c.labels))) != []],
        [c for c in columns if wanted == str(c.position + 1)],
    ):
        if len(found) == 1:
            return {found[0].name: found[0]}
        if found:
            best = main_columns(found)
            return {c.subject or name: c for name, c in best.items()} if len(best) == 1 else best

    names = [column.name for column in columns]
    if any(key == _squeezed(label) for labels in layout.header.labels for label in labels):
        raise InputError(f"The column {wanted!r} has no values. Those that do: {listing(names)}.")
    near = get_close_matches(wanted, names, n=1)
    advice = f" Did you mean {near[0]!r}?" if near else ""
    if layout.grid.encoding and not layout.grid.encoding.startswith("utf"):
        advice += " If the names look garbled, give the file's --encoding."
    raise InputError(f"There is no column {wanted!r}. The columns are {listing(names)}.{advice}")


def _squeezed(label: str) -> str:
    return "".join(words(label))


def _may_be_ticker(column: Column) -> bool:
    return column.name.isupper() and len(column.name) <= 4


def _is_volume(column: Column) -> bool:
    return _squeezed(column.name) in ("volume", "volumen")
