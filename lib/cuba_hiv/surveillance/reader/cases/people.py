"""From a sheet's texts to a frame with a row a person. Each distinct text is parsed once."""

import datetime
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.reader.cells.labels import is_same_label
from cuba_hiv.surveillance.reader.cells.periods import MONTH, QUARTER, parse_span
from cuba_hiv.surveillance.reader.cells.values import is_missing
from cuba_hiv.surveillance.reader.messages import format_ranges
from cuba_hiv.surveillance.reader.request import Request

from .answers import parse_answer, parse_cd4
from .columns import TOPICS, find_columns, find_named
from .dates import Date, date_of_span, infer_order, to_date, without_time
from .headings import AT_ONCE, DIAGNOSIS, INFECTED, MONTH_WORDS
from .sheets import Sheet

_FIRST_YEAR = 1975  # an earlier date, such as 1900-01-01, is a code for none
_MAX_UNDATED_SHARE = 0.1
_MAX_FOOTNOTES = 3  # so many rows may lack a date, however short the list
_MAX_ROWS_NAMED = 5
_MAX_CD4 = 5000  # a larger number, such as 9999, is a code
_LIKELY_CODES = (888, 998, 999)  # each is one if so many people have it, and this share of them:
_MIN_HEAP, _MIN_HEAP_SHARE = 3, 0.02
_MIN_COUNTS_TO_SEEM_PERCENT = 10
_LATE_WITHIN = 3  # months
_BEYOND_CHANCE = 0.01
_NO_DATE = (math.nan,) * len(Date._fields)
_YEAR = re.compile(r"19[789]\d|20\d\d")


def _map(texts: pd.Series, parse: Callable[[str], Any], dtype: type = object) -> pd.Series:
    codes, distinct = pd.factorize(texts.to_numpy())
    values: np.ndarray = np.array([parse(text) for text in distinct], dtype=dtype)
    return pd.Series(values[codes], index=texts.index, dtype=dtype, name=texts.name)


def _dates(texts: pd.Series, parse: Callable[[str], Date | None]) -> pd.DataFrame:
    """The fields of each text's `Date`, or NaN."""
    codes, distinct = pd.factorize(texts.to_numpy())
    values = np.array([parse(text) or _NO_DATE for text in distinct], dtype=float)
    dates = pd.DataFrame(values.reshape(-1, len(_NO_DATE))[codes], texts.index, Date._fields)
    return dates.mask(dates.year < _FIRST_YEAR)


def _tidy(text: str, codes: list[str]) -> str:
    """A cell with no time of day. It is emptied if it is one of the user's codes for no data."""
    text = text.strip()
    is_code = codes and is_missing(text, codes) and not is_missing(text)
    return "" if is_code or text in codes else without_time(text)


def _rows(numbers: pd.Index) -> str:
    more = " and others" if len(numbers) > _MAX_ROWS_NAMED else ""
    return f"row {format_ranges(numbers[:_MAX_ROWS_NAMED])}{more}"


def _parse(
    sheet: Sheet, role: str, texts: pd.Series, parse: Callable[[str], float | None], expected: str
) -> pd.Series:
    """The value of each text. One that has none is refused."""
    values = _map(texts, lambda text: math.inf if (value := parse(text)) is None else value, float)
    if len(unread := values.index[values == math.inf]):
        raise ValueError(
            f"{sheet.source}, {_rows(unread)}: the cell under {sheet.name(texts.name)} is not "
            f"{expected}; correct it, declare a code for no data with --missing CODE, "
            f"or leave the column out with --column {role}="
        )
    return values


def _part_of_year(text: str, unit: int) -> Date | None:
    return date_of_span(_FIRST_YEAR, parse_span(text, unit))


def _add_months(sheet: Sheet, dated: int, people: pd.DataFrame) -> None:
    """Where a date is only a year, take its months from a column of months or quarters."""
    says = sheet.says(dated, DIAGNOSIS)
    for column in sheet.with_role("month"):
        if column != dated and sheet.says(column, DIAGNOSIS) == says:
            unit = MONTH if sheet.says(column, MONTH_WORDS) else QUARTER
            parts = _dates(sheet.cells[column], partial(_part_of_year, unit=unit))
            is_finer = parts.last_month - parts.first_month < people.last_month - people.first_month
            people.update(parts.loc[is_finer, ["first_month", "last_month"]])


def _check_undated(sheet: Sheet, texts: pd.Series, total: int) -> None:
    """Note the rows of these `texts`. Refuse them if they are many, or if one may have a date."""
    filled = (sheet.cells.loc[texts.index] != "").sum(axis="columns")
    rows = texts.index[filled > 0]
    total -= len(texts) - len(rows)
    is_footnote = filled < min(2, len(sheet.header))
    is_unread = _map(texts, lambda text: _YEAR.search(text) and not to_date(text), bool)
    unread = texts.index[is_unread & ~is_footnote]
    name = sheet.name(texts.name)
    problem = f"{len(rows):,} of the {total:,} rows have no usable date under {name}"
    if len(unread) or len(rows) > max(_MAX_FOOTNOTES, _MAX_UNDATED_SHARE * total):
        raise ValueError(
            f"{sheet.source}: {problem} ({_rows(unread if len(unread) else rows)}); write each as "
            "year-month-day or as a year, remove those rows, or name another column with "
            "--column date=HEADING"
        )
    if len(rows):
        sheet.notes.append(f"{problem}, and are left out ({_rows(rows)})")


def _cd4(sheet: Sheet, texts: pd.Series, request: Request) -> pd.Series:
    name = sheet.name(texts.name)
    parse = partial(parse_cd4, decimal=request.decimal)
    counts = _parse(sheet, "cd4", texts, parse, "a CD4 count, or a range within one of the bands")
    least = max(_MIN_HEAP, _MIN_HEAP_SHARE * counts.count())
    heaps = [code for code in _LIKELY_CODES if (counts == code).sum() >= least]
    are_codes = (counts < 0) | (counts > _MAX_CD4) | counts.isin(heaps)
    if are_codes.any():
        sheet.notes.append(
            f"{are_codes.sum():,} cells under {name} are taken as codes for no count"
        )
    if (zeros := (counts == 0).sum()) >= least:
        sheet.notes.append(f"{zeros:,} cells under {name} are 0; for no count, say --missing 0")
    counts = counts.mask(are_codes)
    seems_percent = counts.count() >= _MIN_COUNTS_TO_SEEM_PERCENT and counts.max() <= 100
    if seems_percent and "cd4" not in request.headings:
        raise ValueError(
            f"{sheet.source}: nothing under {name} is over 100, so it may hold percentages; leave "
            f"it out with --column cd4=, or confirm it with --column cd4={texts.name + 1}"
        )
    return counts


def _aids(sheet: Sheet, texts: pd.Series, hiv: pd.DataFrame, order: str) -> pd.Series:
    """1 for a yes, or for AIDS before the diagnosis, soon after it, or in its stated period."""
    name = sheet.name(texts.name)
    aids = _dates(texts, partial(to_date, order=order))
    is_date = aids.year.notna()
    answers = _parse(sheet, "aids", texts.mask(is_date, ""), parse_answer, "yes, no or a date")
    if is_date.any():
        sheet.notes.append(
            f"a date under {name} is AIDS at diagnosis if it is no more than {_LATE_WITHIN} "
            "months after the HIV diagnosis, or in the same year if only years are given"
        )
    if (answers == 1).any() and not sheet.says(texts.name, AT_ONCE):
        sheet.notes.append(
            f"a yes under {name} is taken as AIDS at the HIV diagnosis; "
            "if it means AIDS at any time, leave it out with --column aids="
        )
    month = 12 * (aids.year - hiv.year) + aids.first_month
    wait = month - hiv.first_month
    is_by_the_day = (aids.day <= hiv.day) | (hiv.day == 0)
    is_soon = (wait < _LATE_WITHIN) | ((wait == _LATE_WITHIN) & is_by_the_day)
    is_late = is_soon | (month <= hiv.last_month)
    return answers.mask(is_date, is_late.astype(float))


def _blanks_as_no(sheet: Sheet, role: str, answers: pd.Series, years: pd.Series) -> pd.Series:
    """The answers with 0 for a blank, save in a year that has only blanks, beyond chance."""
    in_blank_year = answers.groupby(years).transform("count") == 0
    # If those with nothing to record are left blank, a small year may be blank by chance.
    chance = answers[~in_blank_year].isna().mean() ** years.groupby(years).transform("size")
    is_recorded = ~in_blank_year | (answers.notna().any() & (chance >= _BEYOND_CHANCE))
    is_no = answers.isna() & is_recorded
    if is_no.any():
        sheet.notes.append(
            f"{TOPICS[role]} is blank or unknown for {is_no.sum():,} people, who are counted as no"
        )
    return answers.mask(is_no, 0)


def read_people(sheet: Sheet, request: Request) -> pd.DataFrame:
    """A row for each dated person, with the fields of a `Date`, and whether `--where` has `chosen`
    them. Those who are `wanted`, being also within `--years`, have what the sheet gives of `id`,
    `cd4`, `aids` and `abroad`.
    """
    columns = find_columns(sheet, request.headings)
    tidy = partial(_tidy, codes=request.missing)
    texts = {role: _map(sheet.cells[column], tidy) for role, column in columns.items()}
    distinct = {text for role in {"date", "aids"} & set(texts) for text in texts[role].unique()}
    order = infer_order(distinct, sheet.notes)
    people = _dates(texts["date"], partial(to_date, order=order))
    _add_months(sheet, columns["date"], people)

    people["chosen"] = True
    for heading, label in request.where.items():
        labels = sheet.cells[find_named(sheet, "--where", heading)]
        people["chosen"] &= _map(labels, partial(is_same_label, label), bool)
    is_dated = people.year <= datetime.date.today().year
    _check_undated(sheet, texts["date"][people.chosen & ~is_dated], people.chosen.sum())
    first, last = request.years or (0, math.inf)
    people["wanted"] = is_dated & people.chosen & people.year.between(first, last)

    wanted = people[people.wanted]
    texts = {role: column[people.wanted] for role, column in texts.items()}
    if ids := sheet.with_role("id"):
        people["id"] = sheet.cells[ids[0]]
    if "cd4" in texts:
        people["cd4"] = _cd4(sheet, texts["cd4"], request)
    if "aids" in texts:
        answers = _aids(sheet, texts["aids"], wanted, order)
        people["aids"] = _blanks_as_no(sheet, "aids", answers, wanted.year)
    if "abroad" in texts:
        answers = _parse(sheet, "abroad", texts["abroad"], parse_answer, "yes or no")
        people["abroad"] = _blanks_as_no(sheet, "abroad", answers, wanted.year)
        if not sheet.says(columns["abroad"], INFECTED):
            sheet.notes.append("if abroad means born abroad, leave it out with --column abroad=")
    return people[is_dated]
