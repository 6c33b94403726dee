"""The tables in a user's files, and which of them may be passed over."""

from dataclasses import dataclass
from pathlib import Path

from cuba_hiv.surveillance.reader.cells.cd4_bands import band_of, ends_of, mentions_cd4
from cuba_hiv.surveillance.reader.cells.labels import plain, same
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, SERIES, series_of
from cuba_hiv.surveillance.reader.files.grids import UNSAVED, UNSAVED_REMEDY, Grid, listed
from cuba_hiv.surveillance.reader.files.paths import File, gather, load
from cuba_hiv.surveillance.reader.request import Request

from .layout import Table, find_table


class _NoTable(ValueError):
    """A grid is not a table by year of anything that we read."""


@dataclass(frozen=True)
class Source:
    """A table, with what its surroundings say of it."""

    table: Table
    own: str | None  # the series that its sheet's or file's name gives
    optional: bool  # whether it is one of several in a workbook, a folder or a zip


def _series_named(*names: str) -> str | None:
    return next((series for series in map(series_of, names) if series in SERIES), None)


def can_do_without(grid: Grid, own: str | None, optional: bool, request: Request) -> bool:
    """Whether a grid that cannot be read shows no sign of a series that is wanted."""
    if own in CD4 and own in request.without:
        return True
    texts = {cell for row in grid.rows.values() for cell in row if isinstance(cell, str)}
    about_cd4 = any(map(mentions_cd4, [grid.name, *texts]))
    mentioned = {own, *(series_of(text, about_cd4) for text in texts)} - {None}
    labels = set(map(plain, texts))
    mentioned |= {series for series, heading in request.named.items() if plain(heading) in labels}
    if mentioned - request.without:
        return False
    return optional or bool(mentioned)


def passed_over(source: str, error: ValueError) -> str:
    reason = str(error).removeprefix(source).lstrip(":, ")
    return f"{source}: passed over: {reason}"


def _shown(file: File, grids: list[Grid], sheet: str | None, notes: list[str]) -> list[Grid]:
    """The sheet that was asked for, or else those that are not hidden."""
    if grids and grids[0].separator:
        return grids
    if sheet:
        if asked := [grid for grid in grids if same(grid.name, sheet)]:
            return asked
        raise ValueError(
            f"{file.source} has no sheet {sheet!r}; it has {listed(grid.name for grid in grids)}"
        )
    for grid in grids:
        if grid.hidden and grid.rows:
            notes.append(
                f'{grid.source}: passed over, for it is hidden; to read it, say --sheet "{grid.name}"'
            )
    return [grid for grid in grids if not grid.hidden]


def _no_years(source: str, grids: list[Grid], request: Request) -> str:
    if any(UNSAVED in row for grid in grids for row in grid.rows.values()):
        return f"{source}: found no column of years, and a cell is {UNSAVED}; {UNSAVED_REMEDY}"
    wanted = f"headed {request.year!r}" if request.year else "such as 1990"
    return (
        f"{source}: found no column of years {wanted} beside counts; "
        "name it with --column year=HEADING, or by its position, as in --column year=2"
    )


def _table_in(grid: Grid, request: Request) -> Table:
    table = find_table(grid, request.year)
    if not (table and table.rows):
        raise _NoTable(_no_years(grid.source, [grid], request))
    if (
        mentions_cd4(grid.name)
        and ends_of(grid.name)
        and not band_of(grid.name)
        and len(table.header) == 2
    ):
        raise _NoTable(
            f"{grid.source}: its name gives a CD4 band that is not one of the four; leave it out"
        )
    return table


def _in_file(file: File, request: Request, notes: list[str]) -> list[Source]:
    grids = [grid for grid in _shown(file, load(file), request.sheet, notes) if grid.rows]
    if not grids:
        if file.packed and not _series_named(file.name):
            notes.append(f"{file.source}: passed over: it is empty")
            return []
        hidden = [note for note in notes if note.startswith(file.source)]
        raise ValueError("; ".join([_no_years(file.source, grids, request), *hidden]))
    several = len(grids) > 1
    tables = []
    for grid in grids:
        own = _series_named(grid.name) if several else _series_named(grid.name, file.name)
        try:
            tables.append(_table_in(grid, request))
        except ValueError as error:
            is_prose = isinstance(error, _NoTable) and (several or (file.packed and not own))
            if not (is_prose or can_do_without(grid, own, file.packed or several, request)):
                raise
            notes.append(passed_over(grid.source, error))
    if (
        several
        and not tables
        and not file.packed
        and not can_do_without(grids[0], None, False, request)
    ):
        raise ValueError("; ".join(note for note in notes if note.startswith(file.source)))

    sources = []
    for table in tables:
        names = [table.grid.name] if len(tables) > 1 else [table.grid.name, file.name]
        sources.append(Source(table, _series_named(*names), file.packed or len(tables) > 1))
    return sources


def find_sources(paths: list[Path], request: Request, notes: list[str]) -> list[Source]:
    """Every table in the files, folders and zips. Adds to `notes` what it passes over."""
    sources = []
    for path in paths:
        for file in gather(path, notes):
            own = _series_named(file.name)
            if own in CD4 and own in request.without:
                notes.append(f"{file.source}: left out {own}")
            else:
                sources += _in_file(file, request, notes)
    return sources
