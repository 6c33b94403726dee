"""Telling a line list from a table of counts, by a look at its first rows."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from cuba_hiv.surveillance.reader.cells.values import is_missing, parse_number, parse_year
from cuba_hiv.surveillance.reader.cells.vocabulary import (
    CD4,
    is_count,
    is_general,
    series_of,
    word_set,
    words,
)

from .answers import parse_answer
from .columns import holds_dates, with_role
from .dates import parse_date
from .headings import is_personal, role_of, says_when
from .sheets import Sheet, read_sheets

_MIN_PEOPLE = 5
_MAX_CODE = 2  # of a yes or a no, or of the type of HIV
_UNKNOWN_CODES = {9, 99}
_MAX_BANDS = 6
_TITLE_ROWS = 3
_MIN_YEARS_ACROSS = 3
_OF_NUMBERS = word_set("diagnoses diagnosticos cases casos count n freq frequency frecuencia")
_MEASURES = word_set("age edad month mes quarter trimestre viral")
_OF_IDS = [("case",), ("caso",), ("no",), ("case", "n")]


def _numbers(sheet: Sheet, column: int) -> list[float]:
    """A column's first numbers, or none if it mostly holds something else."""
    texts = [text.partition("(")[0].strip() for text in sheet.start(column) if not is_missing(text)]
    numbers = [max(number.values()) for number in map(parse_number, texts) if number]
    return numbers if 2 * len(numbers) > len(texts) else []


def _is_serial(numbers: list[float]) -> bool:
    return len(numbers) >= _MIN_PEOPLE and all(b == a + 1 for a, b in pairwise(numbers))


def _has_ids(sheet: Sheet, column: int) -> bool:
    heading, texts, numbers = sheet.header[column], sheet.start(column), _numbers(sheet, column)
    is_distinct = len(set(texts)) == len(texts) >= _MIN_PEOPLE
    if role_of(heading) == "id" or words(heading) in _OF_IDS:
        return is_distinct
    return is_distinct and (_is_serial(numbers) or not numbers) and not holds_dates(sheet, column)


def has_counts(sheet: Sheet, column: int) -> bool:
    """Whether a column has numbers of people, under a heading that can mean nothing else."""
    heading = sheet.header[column]
    is_dates = (says_when(heading) or role_of(heading)) and holds_dates(sheet, column)
    if is_dates or role_of(heading) in ("id", "cd4") or _has_ids(sheet, column):
        return False
    found = set(words(heading))
    says_count = is_count(heading) or (series_of(heading) and is_general(heading))
    numbers = set(_numbers(sheet, column))
    if found & _OF_NUMBERS and (says_count or found <= _OF_NUMBERS):
        return max(numbers, default=0) > 1
    return bool(says_count) and max(numbers - _UNKNOWN_CODES, default=0) > _MAX_CODE


def _describes_a_person(sheet: Sheet, column: int) -> bool:
    """Whether a column has what no table of counts has: a CD4 count, say, or a yes for AIDS."""
    heading, texts = sheet.header[column], sheet.start(column)
    if role_of(heading) == "cd4":
        return len(set(_numbers(sheet, column))) > _MAX_BANDS
    if role_of(heading) in ("aids", "abroad"):
        in_words = any(text.isalpha() and parse_answer(text, ()) == 1 for text in texts)
        return in_words and not _numbers(sheet, column)
    return is_personal(heading)


def _has_scattered_days(sheet: Sheet, column: int) -> bool:
    """Whether a column has dates on many days of the month, as months and quarters are not."""
    texts = [text for text in sheet.start(column) if len(text) > 5]
    days = {date.day for date in map(parse_date, texts) if date}
    return len(days - {0, 1, 28, 29, 30, 31}) > 1 and holds_dates(sheet, column)


def _may_have_counts(sheet: Sheet, named: Sequence[str], dated: list[int]) -> bool:
    """Whether a column has numbers that its heading or the user says are counts."""
    columns = set(sheet.cells) - {*dated[:1], *with_role(sheet, "id", "cd4", "date")}
    said = {
        i for wanted in named for term in [wanted, *wanted.split("+")] for i in sheet.find(term)
    }
    said |= {i for i in columns if words(sheet.header[i]) in [("diagnoses",), ("cases",)]}
    if not any(_has_ids(sheet, column) for column in sheet.cells):
        said |= {i for i in columns if series_of(sheet.header[i]) in ("diagnoses", *CD4)}
    return any(has_counts(sheet, i) or (i in said and _numbers(sheet, i)) for i in columns)


def _lacks_counts(sheet: Sheet, dated: int) -> bool:
    """Whether the only numbers beside the dates are such as ages, or codes for yes and no."""
    others = [i for i in sheet.cells if i != dated and _MEASURES.isdisjoint(words(sheet.header[i]))]
    largest = max((number for i in others for number in _numbers(sheet, i)), default=0)
    return len(sheet.start(dated)) >= _MIN_PEOPLE and largest <= _MAX_CODE


def _has_years_across(sheet: Sheet) -> bool:
    """Whether one of the first rows has years in a run, which then head columns of counts."""
    for row in sheet.cells.iloc[:_TITLE_ROWS].to_numpy():
        years = sorted(filter(None, map(parse_year, row)))
        if len(years) >= _MIN_YEARS_ACROSS and all(b == a + 1 for a, b in pairwise(years)):
            return True
    return False


def _is_line_list(sheet: Sheet, named: Sequence[str], *, is_unreadable: bool) -> bool:
    dated = [column for column in sheet.cells if holds_dates(sheet, column)]
    if _may_have_counts(sheet, named, dated):
        return False
    has_people = any(_describes_a_person(sheet, column) for column in sheet.cells)
    has_cd4 = any(_numbers(sheet, column) for column in with_role(sheet, "cd4"))
    if is_unreadable and (has_people or (has_cd4 and with_role(sheet, "id", "date"))):
        return True
    if not dated or (_has_years_across(sheet) and not has_people):
        return False
    years = [date.year for date in map(parse_date, sheet.start(dated[0])) if date]
    repeats = len(set(years)) < len(years)
    has_days = any(_has_scattered_days(sheet, column) for column in dated)
    if not is_unreadable:
        return has_people and (repeats or has_days)
    has_ids = bool(with_role(sheet, "id")) or any(_has_ids(sheet, i) for i in sheet.cells)
    return has_days or (repeats and (has_ids or _lacks_counts(sheet, dated[0])))


def _starts(paths: Sequence[Path], sheet: str | None) -> Iterator[Sheet]:
    for path in paths:
        # A pipe can be read only once, and the reader of counts says why a file cannot be read.
        if path.is_file() or path.is_dir():
            with suppress(ValueError):
                yield from read_sheets(path, sheet, [], only_start=True)


def refuse_line_lists(
    paths: Sequence[Path], sheet: str | None, named: Sequence[str], *, is_unreadable: bool = False
) -> None:
    """Advise `--cases` for a line list. Weaker signs will do if it `is_unreadable` as counts.

    `named` has the headings that the user has given with `--column`.
    """
    for start in _starts(paths, sheet):
        if _is_line_list(start, named, is_unreadable=is_unreadable):
            raise ValueError(
                f"{start.source} seems to have one row a person: read it with --cases. If it has "
                "counts, name their column with --column diagnoses=HEADING; if they are in "
                "another file or sheet, name only that"
            ) from None
