"""The tables in a user's files, and which of them may be passed over."""

from dataclasses import dataclass
from pathlib import Path

from cuba_hiv.surveillance.reader.cases.recognition import ADVICE, is_line_list
from cuba_hiv.surveillance.reader.cases.sheets import START_ROWS, sheet_of_grid
from cuba_hiv.surveillance.reader.cells.cd4_bands import band_of, mentions_cd4, parse_range
from cuba_hiv.surveillance.reader.cells.labels import is_same_label, normalise_label
from cuba_hiv.surveillance.reader.cells.period_labels import period_in_name
from cuba_hiv.surveillance.reader.cells.periods import Period
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, SERIES, series_of
from cuba_hiv.surveillance.reader.files.grids import IS_UNSAVED, UNSAVED, Grid
from cuba_hiv.surveillance.reader.files.paths import File, load_grids, read_files
from cuba_hiv.surveillance.reader.messages import format_list
from cuba_hiv.surveillance.reader.request import Request

from .layout import find_table
from .table import Table
from .year_parts import with_part_in_name


class _NoTable(ValueError):
    """A grid is not a table by year of anything that we read."""


@dataclass(frozen=True)
class InputTable:
    """A table, with what its file or sheet says of it."""

    table: Table
    series_by_name: str | None  # the series that the name of its sheet or file gives
    optional: bool  # whether it is in a folder or a zip, or is one of several in a workbook


def _series_in_names(*names: str) -> str | None:
    """The series of the first of these names that gives one."""
    return next((series for series in map(series_of, names) if series in SERIES), None)


def _is_unwanted_band(series: str | None, request: Request) -> bool:
    return series in CD4 and series in request.without


def can_pass_over(
    grid: Grid, request: Request, series_by_name: str | None, *, optional: bool
) -> bool:
    """Whether a grid that cannot be read shows no sign of a series that is wanted."""
    if _is_unwanted_band(series_by_name, request):
        return True
    texts = {cell for row in grid.rows.values() for cell in row if isinstance(cell, str)}
    about_cd4 = any(map(mentions_cd4, [grid.name, *texts]))
    guessed = {series_of(text, about_cd4=about_cd4) for text in texts}
    labels = set(map(normalise_label, texts))
    named = {series for series, text in request.headings.items() if normalise_label(text) in labels}
    mentioned = {series_by_name, *guessed, *named} - {None}
    if mentioned - request.without:
        return False
    return optional or bool(mentioned)


def passed_over_note(source: str, error: ValueError) -> str:
    reason = str(error).removeprefix(source).lstrip(":, ")
    return f"{source}: passed over: {reason}"


def _notes_about(file: File, notes: list[str]) -> list[str]:
    return [note for note in notes if note.startswith(file.source)]


def _wanted_grids(file: File, sheet: str | None, notes: list[str]) -> list[Grid]:
    """A text file's one grid, the sheet that was asked for, or else those that are not hidden."""
    grids = load_grids(file)
    is_text_file = any(grid.separator for grid in grids)
    if is_text_file:
        return grids
    if sheet:
        if asked := [grid for grid in grids if is_same_label(grid.name, sheet)]:
            return asked
        names = format_list(grid.name for grid in grids)
        raise ValueError(f"{file.source} has no sheet {sheet!r}; it has {names}")
    for grid in grids:
        if grid.hidden and grid.rows:
            notes.append(
                f"{grid.source}: passed over, for it is hidden; "
                f'to read it, say --sheet "{grid.name}"'
            )
    return [grid for grid in grids if not grid.hidden]


def _no_years_message(source: str, request: Request) -> str:
    wanted = f"headed {request.year_heading!r}" if request.year_heading else "such as 1990"
    return (
        f"{source}: found no column of years {wanted} beside counts; "
        "name it with --column year=HEADING, or by its position, as in --column year=2; "
        "with one file or sheet a year, give them together, each with its year in its name; "
        "write fiscal years as in 2019/20, and add days or weeks into months"
    )


def _periods_in_names(names: list[str]) -> dict[str, Period]:
    """The period in each name, if several have one. A lone year may be that of an export."""
    periods = {name: period for name in names if (period := period_in_name(name))}
    return periods if len(periods) > 1 else {}


def _table_in_grid(grid: Grid, request: Request, file: File, named: Period | None) -> Table:
    if is_line_list(sheet_of_grid(grid, START_ROWS), request):
        raise _NoTable(f"{grid.source} {ADVICE}")
    table = find_table(grid, request, named)
    if table:
        table = with_part_in_name(table, period_in_name(grid.name) or period_in_name(file.name))
    if not (table and table.rows):
        if any(UNSAVED in row for row in grid.rows.values()):
            raise _NoTable(f"{grid.source}: found no column of years, and a cell {IS_UNSAVED}")
        raise _NoTable(_no_years_message(grid.source, request))
    names_other_band = mentions_cd4(grid.name) and parse_range(grid.name) and not band_of(grid.name)
    if names_other_band and len(table.header) == 2:
        raise _NoTable(
            f"{grid.source}: its name gives a CD4 band that is not one of the four; leave it out"
        )
    return table


def _tables_in_grids(
    file: File, grids: list[Grid], request: Request, named: Period | None, notes: list[str]
) -> list[Table]:
    """The table of each of a file's grids. One with none is noted, or refused if it is needed."""
    has_several = len(grids) > 1
    optional = file.in_folder_or_zip or has_several
    tables = []
    by_sheet = _periods_in_names([grid.name for grid in grids])
    for grid in grids:
        names = [grid.name] if has_several else [grid.name, file.name]
        series = _series_in_names(*names)
        try:
            tables.append(_table_in_grid(grid, request, file, by_sheet.get(grid.name, named)))
        except ValueError as error:
            may_be_prose = has_several or (file.in_folder_or_zip and not series)
            is_prose = may_be_prose and isinstance(error, _NoTable)
            if not (is_prose or can_pass_over(grid, request, series, optional=optional)):
                raise
            notes.append(passed_over_note(grid.source, error))
    return tables


def _inputs_in_file(
    file: File, request: Request, named: Period | None, notes: list[str]
) -> list[InputTable]:
    grids = [grid for grid in _wanted_grids(file, request.sheet, notes) if grid.rows]
    if not grids:
        if file.in_folder_or_zip and not _series_in_names(file.name):
            notes.append(f"{file.source}: passed over: it is empty")
            return []
        message = _no_years_message(file.source, request)
        raise ValueError("; ".join([message, *_notes_about(file, notes)]))

    tables = _tables_in_grids(file, grids, request, named, notes)
    is_workbook_with_no_table = len(grids) > 1 and not tables
    if is_workbook_with_no_table and not file.in_folder_or_zip:
        is_unwanted = can_pass_over(grids[0], request, series_by_name=None, optional=False)
        if not is_unwanted:
            raise ValueError("; ".join(_notes_about(file, notes)))

    has_several = len(tables) > 1
    optional = file.in_folder_or_zip or has_several
    inputs = []
    for table in tables:
        names = [table.grid.name] if has_several else [table.grid.name, file.name]
        inputs.append(InputTable(table, _series_in_names(*names), optional))
    return inputs


def find_input_tables(paths: list[Path], request: Request, notes: list[str]) -> list[InputTable]:
    """Every table in the files, folders and zips. Adds to `notes` what it passes over."""
    inputs = []
    files = [file for path in paths for file in read_files(path, notes)]
    periods = _periods_in_names([file.name for file in files])
    for file in files:
        series = _series_in_names(file.name)
        if _is_unwanted_band(series, request):
            notes.append(f"{file.source}: left out {series}")
        else:
            inputs += _inputs_in_file(file, request, periods.get(file.name), notes)
    return inputs
