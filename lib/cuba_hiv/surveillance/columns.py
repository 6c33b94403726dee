"""Which cells of a table belong to which series, in a wide or a long layout."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import headings
from .headings import SERIES, UNCLEAR, same, series_of
from .layout import Table
from .values import is_missing, readings


@dataclass(frozen=True)
class Column:
    """A series' place: the column that holds its counts, its rows, and the label by which it was known."""

    index: int
    rows: dict[str, list[Any]]
    label: str


def _choose(source: str, labels: Sequence[str], named: Mapping[str, str], notes: list[str]) -> dict[str, int]:
    """The position among `labels` of each series. The user's choices in `named` come first."""
    chosen: dict[str, int] = {}
    for series in SERIES:
        found = [i for i, label in enumerate(labels) if series in named and same(label, named[series])]
        if len(found) > 1:
            raise ValueError(f"{source}: two columns are headed {named[series]!r}; rename one")
        chosen |= dict(zip([series], found, strict=False))
    guesses = {i: series_of(label) for i, label in enumerate(labels) if i not in chosen.values()}
    for series in (name for name in SERIES if name not in named):
        found = [i for i, guess in guesses.items() if guess == series]
        found = [i for i in found if headings.is_plain(labels[i])] or found
        if len(found) > 1:
            listed = " and ".join(repr(labels[i]) for i in found[:4])
            raise ValueError(f"{source}: {listed} could each be {series}; choose with --column {series}=HEADING")
        chosen |= dict(zip([series], found, strict=False))
    for i, guess in guesses.items():
        if guess == UNCLEAR and not named and not {"diagnoses", "aids"} <= set(chosen):
            raise ValueError(
                f"{source}: {labels[i]!r} could be diagnoses, aids or late_diagnoses; "
                f'say which, as in --column "diagnoses={labels[i]}"'
            )
    if chosen and (unused := [repr(label) for i, label in enumerate(labels) if label and i not in chosen.values()]):
        notes.append(f"not used: {', '.join(unused[:12])}{' and more' * (len(unused) > 12)}")
    return chosen


def _values(table: Table, numeric: list[int], named: str | None) -> int:
    """The one column that holds the counts, in a long table or a file of one series."""
    header = table.header
    found = [i for i in numeric if named and same(header[i], named)]
    found = found or [i for i in numeric if headings.is_count(header[i])]
    found = found or [i for i in numeric if headings.could_be_counts(header[i])]
    if len(found) != 1:
        listed = ", ".join(repr(header[i]) for i in numeric) or "none"
        raise ValueError(
            f"{table.grid.source}: cannot tell which column holds the counts (with numbers: {listed}); "
            "choose with --column value=HEADING"
        )
    return found[0]


def find_columns(table: Table, named: Mapping[str, str], names: Sequence[str], alone: bool) -> dict[str, Column]:
    """The series in a table. `names` are those of its sheet and file, and `alone` says that it has no fellows."""
    header, rows, source = table.header, table.rows, table.grid.source
    others = [i for i in range(len(header)) if i != table.year]
    texts = {i: list(dict.fromkeys(str(row[i]) for row in rows.values())) for i in others}
    numeric = [i for i in others if any(map(readings, texts[i][:200]))]

    def is_named(label: str) -> bool:
        return any(same(label, heading) for heading in named.values())

    def names_series(label: str) -> bool:
        return bool(series_of(label)) or is_named(label)

    for i in numeric[:]:  # "prevalence" may be a count or a percentage
        sizes = sorted(max(readings(text).values()) for text in texts[i][:200] if readings(text))
        if (
            {"prevalence", "prevalencia"} & set(headings.words(header[i]))
            and sizes[len(sizes) // 2] < 100
            and not is_named(header[i])
        ):
            numeric.remove(i)
            others.remove(i)
            table.notes.append(f"{header[i]!r} looks like a percentage, and is not used")

    # Long: a column of words names the series, and the columns of numbers do not.
    labelled = [i for i in others if i not in numeric and any(map(names_series, texts[i][:200]))]
    wide = any(series_of(header[i]) in SERIES for i in numeric)
    if labelled and not wide:
        key = max(labelled, key=lambda i: len(set(map(series_of, texts[i][:200]))))
        labels = [text for n, text in enumerate(texts[key][:200]) if not any(same(text, t) for t in texts[key][:n])]
        if chosen := _choose(source, labels, named, table.notes):
            column = _values(table, numeric, named.get("value"))
            spellings = {s: {text for text in texts[key] if same(text, labels[i])} for s, i in chosen.items()}
            return {
                series: Column(
                    column, {p: row for p, row in rows.items() if str(row[key]) in spellings[series]}, labels[i]
                )
                for series, i in chosen.items()
            }

    # One file a series: its name says which, and its headings may be the same as its fellows'.
    own = next((series for series in map(series_of, names) if series in SERIES), None)
    if own and not alone and not wide:
        column = _values(table, numeric, named.get(own) or named.get("value"))
        return {own: Column(column, rows, header[column])}
    usable = [i for i in others if i in numeric or names_series(header[i])]
    usable = [i for i in usable if not all(map(is_missing, texts[i])) or series_of(header[i])]
    if chosen := _choose(source, [header[i] for i in usable], named, table.notes):
        if (
            own
            and not alone
            and list(chosen) == ["diagnoses"]
            and not {"hiv", "vih"} & set(headings.words(header[usable[chosen["diagnoses"]]]))
        ):
            chosen = {own: chosen["diagnoses"]}  # "Diagnoses" in a file called AIDS
        return {series: Column(usable[i], rows, header[usable[i]]) for series, i in chosen.items()}
    if own:
        column = _values(table, numeric, named.get("value"))
        return {own: Column(column, rows, header[column])}
    listed = ", ".join(repr(header[i]) for i in others[:12] if header[i]) or "none"
    raise ValueError(f"{source}: no heading names a series (headings: {listed}); use --column diagnoses=HEADING")
