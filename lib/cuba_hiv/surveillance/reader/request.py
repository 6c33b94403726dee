"""What the user has said about how to read the files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .headings import SERIES


@dataclass(frozen=True)
class Request:
    """The arguments of `read_table`, once checked."""

    named: Mapping[str, str]  # the heading of each series that the user has placed
    year: str | None  # the heading of the years
    value: str | None  # the heading of the counts, in a long table or a file of one series
    without: frozenset[str]
    where: Mapping[str, str]
    sum_over: Sequence[str]
    missing: Sequence[str]
    decimal: str | None
    sheet: str | None
    years: tuple[int, int] | None

    @property
    def names_columns(self) -> bool:
        return bool(self.named or self.year or self.value)


def _texts(given: Any) -> list[str]:
    """An argument that takes one value or several."""
    return [str(value) for value in ([given] if isinstance(given, str | int | float) else given)]


def checked_request(
    columns: Mapping[str, str | int] | None,
    where: Mapping[str, str] | None,
    missing: Sequence[str],
    decimal: str | None,
    sheet: str | None,
    years: tuple[int, int] | None,
    without: Sequence[str],
    sum_over: Sequence[str],
) -> Request:
    """The request that these arguments of `read_table` make. A series with an empty heading is left out."""
    named = {series: str(heading).strip() for series, heading in (columns or {}).items()}
    if unknown := sorted(set(named) - {*SERIES, "year", "value"}):
        raise ValueError(f"--column: {unknown[0]!r} is not one of year, value, {', '.join(SERIES)}")
    if unknown := sorted(set(_texts(without)) - set(SERIES)):
        raise ValueError(f"--without: {unknown[0]!r} is not one of {', '.join(SERIES)}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"--decimal: expected . or , but got {decimal!r}")
    blank = [series for series in SERIES if named.get(series) == ""]
    return Request(
        named={series: named[series] for series in SERIES if named.get(series)},
        year=named.get("year"),
        value=named.get("value"),
        without=frozenset(_texts(without) + blank),
        where={str(heading): value for heading, value in (where or {}).items()},
        sum_over=list(dict.fromkeys(_texts(sum_over))),
        missing=_texts(missing),
        decimal=decimal,
        sheet=sheet,
        years=years,
    )
