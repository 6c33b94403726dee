"""From a user's files to one table of counts by year, or to an error that says what to do."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .cases.recognition import ADVICE, unreadable_line_lists
from .cells.labels import find_terms
from .cells.vocabulary import CD4, SERIES, STAGE_2, series_of
from .messages import format_list
from .request import Request, as_paths, make_request
from .series.column_types import Column, ColumnsBySeries, NoSeries
from .series.columns import find_columns
from .series.counts import count_series
from .series.stacking import TableCounts, stack
from .series.whole_years import add_into_years
from .tables.row_filters import filter_rows
from .tables.table_selection import InputTable, can_pass_over, find_input_tables, passed_over_note

_MAX_LOG10_CHANGE = 2  # a hundredfold, from one count to the next
_MIN_YEARS_TO_SEEM_CUMULATIVE = 5

# For each series, a row a year with its `count`, and that count's `place` and `heading`.
_CountsBySeries = dict[str, pd.DataFrame]


def _list_headings(inputs: list[InputTable]) -> str:
    headings = [heading for each in inputs for heading in each.table.header if heading]
    return format_list(headings, limit=20)


def _check_group_headings(inputs: list[InputTable], request: Request) -> None:
    """Refuse a heading in `--where` or `--sum` that no table has."""
    for flag, headings in (("--where", request.where), ("--sum", request.sum_over)):
        for heading in headings:
            if not any(each.table.find(heading) for each in inputs):
                raise ValueError(
                    f"{flag}: no column is headed {heading!r}; there are {_list_headings(inputs)}"
                )


def _request_for(current: InputTable, inputs: list[InputTable], request: Request) -> Request:
    """With one file a series, "diagnoses=pop_0" is for HIV.csv, though AIDS.csv has a pop_0 too."""
    headings = dict(request.headings)
    for other in inputs:
        series = other.series_by_name
        if current.series_by_name in (None, series) or series not in headings:
            continue
        if find_terms(headings[series], other.table.find):
            del headings[series]
    return replace(request, headings=headings)


def _origin_notes(found: ColumnsBySeries, counted: Iterable[str], request: Request) -> list[str]:
    """One note on where each series came from and which were left out, if there are any."""
    origins = []
    for series in sorted(counted, key=SERIES.index):
        labels = dict.fromkeys(column.label for column in found[series])
        origins.append(f"{series} from {' + '.join(map(repr, labels))}")
    if left_out := [series for series in SERIES if series in found and series in request.without]:
        origins.append(f"left out {', '.join(left_out)}")
    return [", ".join(origins)] if origins else []


def _heading(current: InputTable, series: str, columns: list[Column]) -> str:
    """What the user calls a series: its headings or labels, or else its file's or sheet's name."""
    labels = list(dict.fromkeys(column.label for column in columns))
    if series == current.series_by_name and series not in map(series_of, labels):
        return current.table.grid.name
    return "+".join(labels)


def _read_input(
    current: InputTable, request: Request, notes: list[str], *, is_only_table: bool
) -> dict[str, TableCounts]:
    """The counts of each series that is wanted from one table."""
    grid, series_by_name, optional = current.table.grid, current.series_by_name, current.optional
    try:
        table = filter_rows(current.table, request)
        found = find_columns(table, request, series_by_name, is_only_table=is_only_table)
    except ValueError as error:
        if is_only_table:
            raise
        is_unrelated = optional and isinstance(error, NoSeries)
        if not (is_unrelated or can_pass_over(grid, request, series_by_name, optional=optional)):
            raise
        notes.append(passed_over_note(grid.source, error))
        return {}
    counted = count_series(table, found, request)
    table_notes = _origin_notes(found, counted, request) + table.notes
    notes += [f"{grid.source}: {note}" for note in dict.fromkeys(table_notes)]
    return {
        series: TableCounts(grid.source, _heading(current, series, found[series]), counts)
        for series, counts in counted.items()
    }


def _by_year(series: str, tables: list[TableCounts], notes: list[str]) -> pd.DataFrame:
    counts = stack(series, tables, notes)
    values = add_into_years(series, tables[-1].heading, counts, notes)
    places = {count.period.year: count.place for count in reversed(counts)}
    return pd.DataFrame({"count": values, "place": places, "heading": tables[-1].heading})


def _read_inputs(inputs: list[InputTable], request: Request, notes: list[str]) -> _CountsBySeries:
    """The counts from every table. One of them must give each series that the user named."""
    tables = defaultdict(list)
    for current in inputs:
        its_request = _request_for(current, inputs, request)
        its_counts = _read_input(current, its_request, notes, is_only_table=len(inputs) == 1)
        for series, counts in its_counts.items():
            tables[series].append(counts)
    counted = {series: _by_year(series, tables[series], notes) for series in tables}
    for series, heading in request.headings.items():
        if series not in counted and series not in request.without:
            raise ValueError(
                f"--column {series}: nothing is headed {heading!r}; "
                f"there are {_list_headings(inputs)}"
            )
    return counted


def _read_files(paths: list[Path], request: Request, notes: list[str]) -> _CountsBySeries:
    inputs = find_input_tables(paths, request, notes)
    if inputs:
        _check_group_headings(inputs, request)
    counted = _read_inputs(inputs, request, notes)
    if not counted:
        raise ValueError("\n".join(["no series is left to read", *notes]))
    return counted


def _read_without_quoting_people(
    paths: list[Path], request: Request, notes: list[str]
) -> _CountsBySeries:
    """Our messages quote cells, so each one about a line list gives way to advice."""
    try:
        counted = _read_files(paths, request, notes)
    except ValueError:
        if source := next(unreadable_line_lists(paths, request), None):
            raise ValueError(f"{source} {ADVICE}") from None
        raise
    if any(": passed over: " in note for note in notes):
        for source in unreadable_line_lists(paths, request):
            start = f"{source}: passed over: "
            notes[:] = [f"{start}it {ADVICE}" if n.startswith(start) else n for n in notes]
    return counted


def _check_late_diagnoses(table: pd.DataFrame, counted: _CountsBySeries) -> None:
    if "diagnoses" not in table or "late_diagnoses" not in table:
        return
    years = table.index[table.late_diagnoses > table.diagnoses]
    if len(years):
        place = counted["late_diagnoses"].place[years[0]]
        raise ValueError(
            f"{place}: the late diagnoses of {years[0]} exceed the diagnoses, "
            "which must include them; correct the counts, choose with --column, "
            "or say --without late_diagnoses"
        )


def _warn_of_unlikely_counts(table: pd.DataFrame) -> None:
    """Warn of each series of new cases that jumps, or that seems to be cumulative."""
    for series in table.columns.drop("known_living", errors="ignore"):
        counts = table[series].dropna()
        if series in CD4:
            counts = counts[counts > 0]  # zeros stand for the years in which CD4 was not recorded
        changes = np.log10(counts + 1).diff().abs()
        jumps = counts.index[changes > _MAX_LOG10_CHANGE]
        if len(jumps):
            message = f"{series} changes over a hundredfold in {jumps[0]}; check that count"
            warnings.warn(message, stacklevel=3)
        is_long = len(counts) >= _MIN_YEARS_TO_SEEM_CUMULATIVE
        if is_long and counts.is_monotonic_increasing and counts.iloc[-1] > counts.iloc[0]:
            message = (
                f"{series} never falls, so it may be cumulative; "
                "it must count each year's new cases"
            )
            warnings.warn(message, stacklevel=3)


def _gap_notes(table: pd.DataFrame, without: frozenset[str]) -> list[str]:
    """The years that each series lacks, and the CD4 series that are absent beside others."""
    notes = []
    every_year = range(table.index[0], table.index[-1] + 1)
    for series, counts in table.reindex(every_year).items():
        if gaps := ", ".join(map(str, counts.index[counts.isna()])):
            notes.append(f"{series} is missing for {gaps}")
    absent = [series for series in CD4 if series not in table and series not in without]
    if absent and any(series in table for series in CD4) and STAGE_2 not in table:
        notes.append(
            f"of the four CD4 series, nothing gives {', '.join(absent)}; "
            "check the bands of the others"
        )
    return notes


def read_table(
    *files: str | os.PathLike[str],
    columns: Mapping[str, str | int] | None = None,
    where: Mapping[str, str] | None = None,
    missing: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    years: tuple[int, int] | None = None,
    without: Sequence[str] = (),
    sum_over: Sequence[str] = (),
) -> pd.DataFrame:
    """Read yearly HIV counts from files, into a table with a row a year and a column a series.

    Headings may be in English or Spanish, and the years may run down or across. A series may have
    a column of its own, be named by a label in each row, or be named by its file or sheet.
    Months and quarters are added into years, and a year that is not whole is missing. A
    fiscal year is given the first year that it names. Files for different years are stacked.

    Parameters
    ----------
    *files : str or path
        CSV, TSV or xlsx files of up to 50 MB each, or folders or zips of them.
    columns : dict, optional
        Where to find a series, the "year", or the "value" of a table whose labels or name give
        the series. Each is a heading, or a position counted from 1. A series may also be given
        by its label, and counts by a sum such as "men+women". An empty heading leaves a series
        out. What is not given here is guessed.
    where : dict, optional
        The label to keep under each of these headings, as in `{"Sex": "All"}`, or several,
        as in `{"Group": "male+female"}`.
    missing : list of str, optional
        Codes for no data, such as "99999". Empty cells, "n/a", "<5" and the like need none.
    decimal : {".", ","}, optional
        The decimal mark. By default it is inferred from each table's cells.
    sheet : str, optional
        The one sheet to read from a workbook. By default, all that are not hidden.
    years : pair of int, optional
        The first and the last year to keep.
    without : list of str, optional
        The series to leave out.
    sum_over : list of str, optional
        The headings of columns whose groups are to be added, as in `["Sex"]`. A row marked as
        a total is used in place of its parts. A sum is missing if one of its parts is. Two
        breakdowns of the same people, such as sex and route, are refused.

    Returns
    -------
    pandas.DataFrame, shape (year, series)
        Numbers of people, as floats, with NaN for a missing count. The index, "year", holds the
        years that were read, in order. `attrs["notes"]` is a list of sentences on where each
        series came from and what was left out. The columns are those of these that were found:

        - `diagnoses`: all new HIV diagnoses in the year;
        - `aids`: new AIDS cases;
        - `deaths`: deaths of people with AIDS;
        - `late_diagnoses`: the diagnoses made together with one of AIDS;
        - `known_living`: people diagnosed and alive at the year's end;
        - `cd4_500`, `cd4_350`, `cd4_200` and `cd4_0`: the diagnoses with a CD4 count of 500 or
          more, 350 to 499, 200 to 349, and under 200;
        - `cd4_200_499`: those with 200 to 499, which is stage 2 in the United States;
        - `late_200` and `late_350`: those with AIDS, or with a CD4 count under that level;
        - `infected_abroad`: the diagnoses of people who were infected before they came.

    Raises
    ------
    ValueError
        If an argument is not valid, a file cannot be read or could mean two things, a count is
        impossible, no series is found, or a file has one row a person. The message says where, and
        what to do. It names the command's flags: `--column` is `columns`, `--sum` is `sum_over`.

    Warns
    -----
    UserWarning
        If a series other than `known_living` changes over a hundredfold from one count to the
        next, or rises over five or more counts with no fall, as a cumulative one would.

    Notes
    -----
    A series is guessed only from a heading that says what it is. One such as "HIV incidence" or
    "People living with HIV" may include the undiagnosed, so it is passed over with a note.

    Examples
    --------
    Cuba's first years:

    >>> from cuba_hiv import read_table
    >>> from cuba_hiv.locations import DATA
    >>> read_table(DATA / "cuba-yearly.csv", years=(1986, 1988))
          diagnoses  aids  deaths
    year
    1986       99.0   5.0     2.0
    1987       75.0  11.0     4.0
    1988       93.0  14.0     6.0

    A file in Spanish, with a row for each sex and one count suppressed:

    >>> from pathlib import Path
    >>> rows = ["Año;Sexo;Casos VIH", "2011;F;40", "2011;M;160", "2012;F;<5", "2012;M;170"]
    >>> _ = Path("casos.csv").write_text("\\n".join(rows), encoding="utf-8")
    >>> table = read_table("casos.csv", sum_over=["Sexo"])
    >>> table.diagnoses.to_dict()
    {2011: 200.0, 2012: nan}
    >>> print(*table.attrs["notes"], sep="\\n")
    casos.csv: diagnoses from 'Casos VIH'
    casos.csv: diagnoses is the sum of 'F', 'M'
    casos.csv: diagnoses has no sum for 2012: a part is suppressed or absent ('F')
    diagnoses is missing for 2012
    """
    paths = as_paths(files)
    request = make_request(
        columns=columns,
        where=where,
        missing=missing,
        decimal=decimal,
        sheet=sheet,
        years=years,
        without=without,
        sum_over=sum_over,
    )
    notes: list[str] = []
    counted = _read_without_quoting_people(paths, request, notes)
    counts = {series: counted[series]["count"] for series in SERIES if series in counted}
    table = pd.DataFrame(counts).sort_index().rename_axis("year")
    _check_late_diagnoses(table, counted)
    _warn_of_unlikely_counts(table)
    table.attrs["headings"] = {series: counted[series].heading.iloc[-1] for series in table}
    table.attrs["notes"] = notes + _gap_notes(table, request.without)
    return table
