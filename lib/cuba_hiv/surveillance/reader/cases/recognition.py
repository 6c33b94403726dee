"""Telling a line list from a table of counts, by a look at its first rows."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from cuba_hiv.surveillance.reader.cells.values import is_missing, parse_number, parse_year
from cuba_hiv.surveillance.reader.cells.vocabulary import (
    is_count,
    is_general,
    names_hiv,
    series_of,
    word_set,
)
from cuba_hiv.surveillance.reader.request import Request

from .answers import parse_answer
from .dates import to_date
from .headings import WHEN, is_personal, role_of, words_in
from .sheets import START_ROWS, Sheet, read_sheets

ADVICE = (
    "seems to have one row a person: read it with --cases (in Python, read_cases). "
    "If it has counts, name their column with --column diagnoses=HEADING"
)
_MIN_PEOPLE = 5
_CODES = {0, 1, 2, 9, 99}  # for no, yes, the type of HIV, and unknown
_MAX_BANDS = 6
_TITLE_ROWS = 3
_EDGES_OF_MONTH = {0, 1, 28, 29, 30, 31}
_OF_PEOPLE = word_set("diagnoses diagnosticos cases casos")
_OF_NUMBERS = _OF_PEOPLE | word_set("count n freq frequency frecuencia")
_MEASURES = WHEN | word_set("age edad viral cd4")


def _numbers(sheet: Sheet, column: int) -> list[float]:
    """A column's first numbers, or none if it mostly holds something else."""
    texts = [text.partition("(")[0].strip() for text in sheet.start(column) if not is_missing(text)]
    numbers = [max(number.values()) for number in map(parse_number, texts) if number]
    return numbers if len(numbers) > len(texts) / 2 else []


def _is_serial(numbers: list[float], least: int = _MIN_PEOPLE) -> bool:
    return len(numbers) >= least and all(b == a + 1 for a, b in pairwise(numbers))


def _has_ids(sheet: Sheet, column: int) -> bool:
    """Whether a column has ids, serial numbers, or a different text in each row."""
    texts, numbers = sheet.start(column), _numbers(sheet, column)
    is_distinct = len(set(texts)) == len(texts) >= _MIN_PEOPLE and not sheet.holds_dates(column)
    return column in sheet.with_role("id") or (is_distinct and (_is_serial(numbers) or not numbers))


def has_counts(sheet: Sheet, column: int) -> bool:
    """Whether a column has numbers of people, under a heading that can mean nothing else."""
    heading, numbers = sheet.header[column], set(_numbers(sheet, column))
    is_dates = (sheet.says(column, WHEN) or role_of(heading)) and sheet.holds_dates(column)
    if is_dates or role_of(heading) == "cd4" or _has_ids(sheet, column):
        return False
    says_count = is_count(heading) or (series_of(heading) and is_general(heading))
    says_count = says_count or (names_hiv(heading) and sheet.says(column, _OF_PEOPLE))
    if sheet.says(column, _OF_NUMBERS) and (says_count or words_in(heading) <= _OF_NUMBERS):
        return max(numbers, default=0) > 1
    return bool(says_count and numbers - _CODES)


def _describes_a_person(sheet: Sheet, column: int) -> bool:
    """Whether a column has what no table of counts has: a CD4 count, say, or a yes for AIDS."""
    if column in sheet.with_role("cd4"):
        return len(set(_numbers(sheet, column))) > _MAX_BANDS
    if column in sheet.with_role("aids", "abroad") and not _numbers(sheet, column):
        return any(text.isalpha() and parse_answer(text) == 1 for text in sheet.start(column))
    return is_personal(sheet.header[column])


def is_line_list(sheet: Sheet, request: Request, *, is_unreadable: bool = False) -> bool:
    """Whether a sheet has people and no counts. Weaker signs do if it `is_unreadable` as counts."""
    has_people = any(_describes_a_person(sheet, column) for column in sheet.cells)
    if not (has_people or is_unreadable):
        return False
    dated = list(filter(sheet.holds_dates, sheet.cells))
    named = [*request.headings.values(), request.value_heading or ""]
    said = [i for wanted in named if wanted for i in sheet.find(wanted.partition("+")[0])]
    for column in set(sheet.cells) - {*dated[:1], *sheet.with_role("id", "cd4", "date")}:
        if has_counts(sheet, column) or (column in said and _numbers(sheet, column)):
            return False
    if is_unreadable and (has_people or (sheet.with_role("date") and sheet.with_role("cd4"))):
        return True
    top = (
        sorted(filter(None, map(parse_year, row))) for row in sheet.cells.to_numpy()[:_TITLE_ROWS]
    )
    if not dated or any(_is_serial(list(years), least=3) for years in top):
        return False
    dates = list(filter(None, map(to_date, sheet.start(dated[0]))))
    if len({date.day for date in dates} - _EDGES_OF_MONTH) > 1:
        return has_people or not _numbers(sheet, dated[0])
    unknown = [i for i in sheet.cells if i not in dated and not sheet.says(i, _MEASURES)]
    has_only_codes = all(set(_numbers(sheet, column)) <= _CODES for column in unknown)
    has_ids = any(_has_ids(sheet, column) for column in sheet.cells)
    years_repeat = len({date.year for date in dates}) < len(dates)
    return years_repeat and (
        has_people or has_ids or (has_only_codes and len(dates) >= _MIN_PEOPLE)
    )


def unreadable_line_lists(paths: list[Path], request: Request) -> Iterator[str]:
    """The source of each sheet that seems a line list, given that it cannot be read as counts."""
    # A pipe can be read only once, and the reader of counts says why a file cannot be read.
    for path in filter(lambda path: path.is_file() or path.is_dir(), paths):
        with suppress(ValueError):
            for sheet in read_sheets(path, request.sheet, [], START_ROWS):
                if is_line_list(sheet, request, is_unreadable=True):
                    yield sheet.source
