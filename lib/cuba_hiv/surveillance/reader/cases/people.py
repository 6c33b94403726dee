"""From a sheet's texts to a frame with a row a person. Each distinct text is parsed once."""

import datetime
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cuba_hiv.surveillance.reader.cells.labels import is_same_label
from cuba_hiv.surveillance.reader.messages import format_ranges
from cuba_hiv.surveillance.reader.request import CaseRequest

from .answers import MAX_CD4, is_code, parse_answer, parse_cd4
from .columns import find_columns, find_named, holds_dates, with_role
from .dates import Date, infer_order, parse_date, without_time
from .headings import says_at_diagnosis, says_diagnosis, says_infected, words_in
from .sheets import Sheet

_LATE_WITHIN = 3  # months
_MAX_UNDATED_SHARE = 0.1
_MAX_FOOTNOTES = 3  # so many rows may lack a date, however short the list
_MAX_ROWS_NAMED = 5
_MIN_COUNTS_TO_SEEM_PERCENT = 10
_MIN_HEAP = 3  # a count that so many people have, and this share of them, may be a code
_MIN_HEAP_SHARE = 0.02
_NO_DATE = (math.nan,) * len(Date._fields)
_A_DATE = -1.0  # in place of a yes or a no


def _map(texts: pd.Series, parse: Callable[[str], Any], dtype: type = object) -> pd.Series:
    codes, distinct = pd.factorize(texts.to_numpy())
    values: np.ndarray = np.array([parse(text.strip()) for text in distinct], dtype=dtype)
    return pd.Series(values[codes], index=texts.index, dtype=dtype)


def _dates(texts: pd.Series, request: CaseRequest, *, day_first: bool) -> pd.DataFrame:
    """The fields of each text's `Date`, or NaN."""
    codes, distinct = pd.factorize(texts.to_numpy())
    known = ("" if is_code(text, request.missing) else text for text in distinct)
    dates = [parse_date(text, day_first=day_first) or _NO_DATE for text in known]
    values = np.array(dates, dtype=float).reshape(-1, len(Date._fields))
    return pd.DataFrame(values[codes], index=texts.index, columns=Date._fields)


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


def _date_texts(sheet: Sheet, column: int, notes: list[str]) -> pd.Series:
    """The dates of diagnosis. A year is joined to its month or quarter, if a column has that."""
    texts = _map(sheet.cells[column], without_time)
    says = says_diagnosis(sheet.header[column])
    parts = [i for i in with_role(sheet, "month") if says_diagnosis(sheet.header[i]) == says]
    if not parts or holds_dates(sheet, parts[0]) or texts.iloc[:100].map(len).median() != 4:
        return texts
    is_month = words_in(sheet.header[parts[0]]) & {"month", "mes"}
    part = _map(sheet.cells[parts[0]], lambda text: text.removesuffix(".0"))
    part = _map(part, lambda text: f"Q{text}" if text.isdecimal() and not is_month else text)
    notes.append(f"the year is joined to {sheet.name(parts[0])}")
    joined = _map(texts + " " + part, lambda text: text if parse_date(text) else text[:4])
    return joined.where(_map(texts, len, int) == 4, texts)


def _check_undated(sheet: Sheet, column: int, undated: pd.Series, notes: list[str]) -> None:
    cells = sheet.cells.loc[undated.index[undated]]
    rows = cells.index[["".join(row).strip() != "" for row in cells.to_numpy()]]
    total = (~undated).sum() + len(rows)
    problem = f"{len(rows):,} of the {total:,} rows have no usable date under {sheet.name(column)}"
    if len(rows) > max(_MAX_FOOTNOTES, _MAX_UNDATED_SHARE * total) or len(rows) == total > 0:
        raise ValueError(
            f"{sheet.source}: {problem} ({_rows(rows)}); write each as year-month-day or as a "
            "year, remove those rows, or name another column with --column date=HEADING"
        )
    if len(rows):
        notes.append(f"{problem}, and are left out ({_rows(rows)})")


def _cd4(sheet: Sheet, texts: pd.Series, request: CaseRequest, notes: list[str]) -> pd.Series:
    name = sheet.name(texts.name)
    parse = partial(parse_cd4, codes=request.missing, decimal=request.decimal)
    counts = _parse(sheet, "cd4", texts, parse, "a CD4 count, or a range within one of the bands")
    least = max(_MIN_HEAP, _MIN_HEAP_SHARE * counts.count())
    heaps = [code for code in (0, 99, 888, 998, 999) if (counts == code).sum() >= least]
    are_codes = (counts < 0) | (counts > MAX_CD4) | counts.isin([c for c in heaps if c > 99])
    if are_codes.any():
        notes.append(
            f"{are_codes.sum():,} cells under {name} are taken as codes for no count: "
            f"they are negative, over {MAX_CD4:,}, or a run of eights or nines that many share"
        )
    counts = counts.mask(are_codes)
    if {0, 99}.intersection(heaps):
        notes.append(
            f"many cells under {name} have one low number, such as 0 or 99, and are taken as "
            "counts; if it is a code for no count, declare it with --missing CODE"
        )
    seems_percent = counts.count() >= _MIN_COUNTS_TO_SEEM_PERCENT and counts.max() <= 100
    if seems_percent and "cd4" not in request.headings:
        raise ValueError(
            f"{sheet.source}: nothing under {name} is over 100, so it may hold percentages or "
            "codes; leave it out with --column cd4=, "
            f"or confirm it with --column cd4={texts.name + 1}"
        )
    return counts


def _answer_or_date(text: str, codes: list[str]) -> float | None:
    answer = parse_answer(text, codes)
    return _A_DATE if answer is None and parse_date(text) else answer


def _is_late(hiv: pd.DataFrame, aids: pd.DataFrame) -> pd.Series:
    """Whether AIDS came before the diagnosis, within 3 months of it, or in its stated period."""
    month = 12 * (aids.year - hiv.year) + aids.first_month
    wait = month - hiv.first_month
    is_by_the_day = (aids.day <= hiv.day) | (hiv.day == 0)
    is_soon = (wait < _LATE_WITHIN) | ((wait == _LATE_WITHIN) & is_by_the_day)
    return is_soon | (month <= hiv.last_month)


def _aids(
    sheet: Sheet,
    texts: pd.Series,
    hiv: pd.DataFrame,
    dates: pd.DataFrame,
    codes: list[str],
    notes: list[str],
) -> pd.Series:
    name = sheet.name(texts.name)
    answers = _parse(
        sheet, "aids", texts, partial(_answer_or_date, codes=codes), "yes, no or a date"
    )
    is_date = answers == _A_DATE
    if is_date.any():
        notes.append(
            f"a date under {name} is AIDS at diagnosis if it is before the HIV diagnosis, "
            f"or within {_LATE_WITHIN} months of it"
        )
    if rough := (is_date & ((hiv.day == 0) | (dates.day == 0))).sum():
        notes.append(
            f"for {rough:,} people with AIDS a date has no day, so the wait is judged roughly; "
            "where there is only a year, AIDS in the year of diagnosis counts as at diagnosis"
        )
    if (answers == 1).any() and not says_at_diagnosis(sheet.header[texts.name]):
        notes.append(
            f"a yes under {name} is taken as AIDS at the HIV diagnosis; if it means AIDS at any "
            "time, name a date of AIDS with --column aids=HEADING, "
            "or leave it out with --column aids="
        )
    return answers.mask(is_date, _is_late(hiv, dates).astype(float))


def _abroad(sheet: Sheet, texts: pd.Series, codes: list[str], notes: list[str]) -> pd.Series:
    if not says_infected(sheet.header[texts.name]):
        notes.append(
            f"a yes under {sheet.name(texts.name)} is taken as infected abroad; "
            "if it means born abroad, leave it out with --column abroad="
        )
    return _parse(sheet, "abroad", texts, partial(parse_answer, codes=codes), "yes or no")


def _is_chosen(sheet: Sheet, where: dict[str, str]) -> pd.Series:
    chosen = pd.Series(data=True, index=sheet.cells.index)
    for heading, wanted in where.items():
        texts = sheet.cells[find_named(sheet, "--where", heading)]
        chosen &= _map(texts, partial(is_same_label, wanted), bool)
    return chosen


def _identities(sheet: Sheet, rows: pd.Index) -> pd.DataFrame:
    """For these rows, a hash of all their cells, and their id if a column has one."""
    hashes = map(hash, zip(*(texts.to_numpy() for _, texts in sheet.cells.items()), strict=True))
    found = pd.DataFrame({"row": np.fromiter(hashes, np.int64)}, index=sheet.cells.index)
    if ids := with_role(sheet, "id"):
        found["id"] = sheet.cells[ids[0]].mask(sheet.cells[ids[0]] == "")
    return found.loc[rows]


def read_people(sheet: Sheet, request: CaseRequest, notes: list[str]) -> pd.DataFrame:
    """A row for each dated person, with the fields of a `Date`, and whether `--where` has `chosen`
    them. Those who are `wanted`, being also within `--years`, have what the sheet gives of `cd4`,
    `aids` and `abroad`, with `has_aids` and `has_abroad` to show that it has those columns.
    """
    columns = find_columns(sheet, request, notes)
    texts = _date_texts(sheet, columns["date"], notes)
    of_aids = _map(sheet.cells[columns["aids"]], without_time) if "aids" in columns else texts[:0]
    day_first, doubt = infer_order([*texts.unique(), *of_aids.unique()])
    notes += filter(None, [doubt])

    people = _dates(texts, request, day_first=day_first)
    people["chosen"] = _is_chosen(sheet, request.where)
    is_dated = people.year <= datetime.date.today().year
    _check_undated(sheet, columns["date"], ~is_dated[people.chosen], notes)
    people = people[is_dated]
    people = people.assign(wanted=people.chosen & people.year.between(*request.years))

    rows = people.index[people.wanted]
    facts = _identities(sheet, rows)
    if "cd4" in columns:
        facts["cd4"] = _cd4(sheet, sheet.cells[columns["cd4"]].loc[rows], request, notes)
    if "aids" in columns:
        of_aids = of_aids.loc[rows].rename(columns["aids"])
        dates = _dates(of_aids, request, day_first=day_first)
        facts["aids"] = _aids(sheet, of_aids, people.loc[rows], dates, request.missing, notes)
        facts["has_aids"] = 1.0
    if "abroad" in columns:
        texts = sheet.cells[columns["abroad"]].loc[rows]
        facts["abroad"] = _abroad(sheet, texts, request.missing, notes)
        facts["has_abroad"] = 1.0
    return people.join(facts)
