"""What the user has said about how to read the files."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from .cells.vocabulary import SERIES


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


def _texts(argument: str, given: Any) -> list[str]:
    """An argument that takes one value or several."""
    if isinstance(given, str | int | float):
        return [str(given)]
    if not isinstance(given, Iterable):
        raise ValueError(f"{argument}: expected a list, got {given!r:.60}")
    return [str(value) for value in given]


def _pairs(argument: str, given: Any) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"{argument}: expected a dict, got {given!r:.60}")
    return {str(key): value for key, value in (given or {}).items()}


def _span(years: Any) -> tuple[int, int] | None:
    if years is None:
        return None
    if (
        not isinstance(years, tuple | list)
        or len(years) != 2
        or not all(isinstance(end, Integral) for end in years)
    ):
        raise ValueError(
            f"years: expected the first and the last, as in (1996, 2015), got {years!r:.60}"
        )
    return years[0], years[1]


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
    named = {series: str(heading).strip() for series, heading in _pairs("columns", columns).items()}
    if unknown := sorted(set(named) - {*SERIES, "year", "value"}):
        raise ValueError(
            f"columns (--column): {unknown[0]!r} is not one of year, value, {', '.join(SERIES)}"
        )
    if unknown := sorted(set(_texts("without", without)) - set(SERIES)):
        raise ValueError(f"without (--without): {unknown[0]!r} is not one of {', '.join(SERIES)}")
    if sheet is not None and not isinstance(sheet, str):
        raise ValueError(f"sheet: expected its name, got {sheet!r:.60}")
    if decimal is not None and str(decimal) not in (".", ","):
        raise ValueError(f"decimal (--decimal): expected . or , but got {decimal!r}")
    blank = [series for series in SERIES if named.get(series) == ""]
    return Request(
        named={series: named[series] for series in SERIES if named.get(series)},
        year=named.get("year"),
        value=named.get("value"),
        without=frozenset(_texts("without", without) + blank),
        where=_pairs("where", where),
        sum_over=list(dict.fromkeys(_texts("sum_over", sum_over))),
        missing=_texts("missing", missing),
        decimal=decimal,
        sheet=sheet,
        years=_span(years),
    )
