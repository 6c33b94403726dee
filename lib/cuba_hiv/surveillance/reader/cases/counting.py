"""From line lists to one table of counts by year."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from cuba_hiv.surveillance.reader.messages import format_ranges
from cuba_hiv.surveillance.reader.request import Request, as_paths, make_case_request

from .answers import LOWER_ENDS
from .copies import refuse_copies
from .people import read_people
from .recognition import has_counts
from .sheets import read_sheets
from .whole_years import find_partial_years

_MIN_LOW_COUNTS = 20  # if so many are under 200 and all have AIDS, that is its definition


def _stack(paths: list[Path], request: Request, notes: list[str]) -> pd.DataFrame:
    """The people of every sheet. One with no dates is passed over, unless it was named."""
    frames = []
    sheets = [sheet for path in paths for sheet in read_sheets(path, request.sheet, notes)]
    refuse_copies(sheets)
    for sheet in sheets:
        has_dates = sheet.with_role("date") or any(map(sheet.holds_dates, sheet.cells))
        if not (has_dates or Path(sheet.source) in paths):
            notes.append(f"{sheet.source}: passed over, for it has no column of dates")
            continue
        named = [column for wanted in request.headings.values() for column in sheet.find(wanted)]
        if any(has_counts(sheet, column) for column in sheet.cells if column not in named):
            raise ValueError(
                f"{sheet.source} seems to hold counts, and --cases takes each row for one "
                "person; leave out --cases, or else remove or rename the column of counts"
            )
        frames.append(read_people(sheet, request))
        notes += [f"{sheet.source}: {note}" for note in sheet.notes]
    if not any(frame.wanted.any() for frame in frames):
        problem = "found no row with a date of diagnosis, within any --where and --years"
        raise ValueError("; ".join([f"{paths[0]}: {problem}", *notes]))
    return pd.concat([frame for frame in frames if len(frame)], ignore_index=True)


def _count_bands(people: pd.DataFrame) -> pd.DataFrame:
    """How many without AIDS are in each CD4 band in each year. NaN if that cannot be known."""
    is_known = people.cd4.notna().groupby(people.year).any()
    counts = people.cd4
    if "aids" in people:
        is_known &= people.aids.notna().groupby(people.year).all()
        counts = counts.mask(people.aids == 1)
    ends = [*reversed(LOWER_ENDS.values()), math.inf]
    bands = pd.cut(counts, ends, right=False, labels=list(reversed(LOWER_ENDS)))
    table = pd.DataFrame({band: (bands == band).groupby(people.year).sum() for band in LOWER_ENDS})
    return table.astype(float).where(is_known, axis="index")


def _with_bands(table: pd.DataFrame, people: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The table with its CD4 bands, and with late diagnoses named for what they include."""
    table = table.join(_count_bands(people))
    notes.append(f"{people.cd4.isna().sum():,} of the {len(people):,} people have no CD4 count")
    if "aids" not in people:
        notes.append("the CD4 bands include those with AIDS: give undiagnosed --cd4-with-aids")
        return table
    has_aids = people.aids[people.cd4 < LOWER_ENDS["cd4_200"]].dropna()
    if len(has_aids) < _MIN_LOW_COUNTS or not has_aids.all():
        return table
    notes.append(
        "everyone with a CD4 count under 200 has AIDS, as in the United States' "
        "definition, so late_200 stands in place of late_diagnoses and cd4_0"
    )
    return table.drop(columns="cd4_0").rename(columns={"late_diagnoses": "late_200"})


def _count(people: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    people = people.dropna(axis="columns", how="all").astype({"year": int})
    if "id" in people and (repeats := people.id[people.id != ""].dropna().duplicated().sum()):
        notes.append(f"an earlier id is repeated in {repeats:,} of the rows; each is counted")
    by_year = people.groupby("year")
    table = by_year.size().to_frame("diagnoses").astype(float)
    if len(table) == len(people) > 1:
        notes.append("each year has just one row; if the rows hold counts, leave out --cases")
    if "aids" in people:
        table["late_diagnoses"] = by_year.aids.sum().where(by_year.aids.count() == table.diagnoses)
    if "cd4" in people:
        table = _with_bands(table, people, notes)
    if "abroad" in people:
        is_recorded = by_year.abroad.count() == table.diagnoses
        table["infected_abroad"] = by_year.abroad.sum().where(is_recorded)
    for series, is_missing in table.isna().items():
        if years := list(table.index[is_missing]):
            notes.append(f"{series} is missing for {format_ranges(years)}: it was not recorded")
    return table.dropna(axis="columns", how="all")


def _whole_years(table: pd.DataFrame, everyone: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The table with a row for every year, which is missing if that is not whole or has no rows."""
    partial, doubtful = find_partial_years(everyone[everyone.chosen])
    if not everyone.chosen.all():
        partial |= find_partial_years(everyone)[0]
    if everyone.first_month.nunique() == 1:
        doubtful = {int(everyone.year.min()), int(everyone.year.max())}
    years = pd.Index(range(table.index[0], table.index[-1] + 1), name="year", dtype=int)
    remarks = [
        (set(years) - set(table.index), "no row is dated in {}, which is missing and not zero"),
        (partial, "{} is not a whole year, for its dates start late or stop early: it is missing"),
        (doubtful - partial, "the dates do not show whether {} is whole; if not, use --years"),
    ]
    for concerned, remark in remarks:
        if named := concerned.intersection(years):
            notes.append(remark.format(format_ranges(named)))
    return table.drop(index=list(partial), errors="ignore").reindex(years)


def read_cases(
    *files: str | os.PathLike[str],
    columns: Mapping[str, str | int] | None = None,
    where: Mapping[str, str] | None = None,
    missing: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    years: tuple[int, int] | None = None,
    without: Sequence[str] = (),
) -> pd.DataFrame:
    """Count the people in files with one row a person, into a table like that of `read_table`.

    Each row needs a date or a year of HIV diagnosis. It may also give the CD4 count at diagnosis,
    AIDS, and infection abroad, in English or Spanish. No note or error quotes a person's cells.

    Parameters
    ----------
    *files : str or path
        CSV, TSV or xlsx files, or folders or zips of them. Their rows are stacked. A text file
        that is named itself may be of any size.
    columns : dict, optional
        Where to find the "date" (or "year"), "cd4", "aids" (or "late_diagnoses") and "abroad" (or
        "infected_abroad"). Each is a heading, or a position counted from 1. An empty heading
        leaves a column out. What is not given here is guessed, but never from a date of birth,
        report or death, the latest CD4 count, or birth abroad.
    where : dict, optional
        The label to keep under each of these headings, as in `{"Sex": "F"}`.
    missing : list of str, optional
        Codes for no data. Empty cells, "unknown", and CD4 counts that are negative or over 5,000
        need none.
    decimal : {".", ","}, optional
        The decimal mark of the CD4 counts. By default, "1,050" and "1.050" are both 1050.
    sheet : str, optional
        The one sheet to read from a workbook. By default, all that are not hidden.
    years : pair of int, optional
        The first and the last year to keep.
    without : list of str, optional
        The series to leave out.

    Returns
    -------
    pandas.DataFrame, shape (year, series)
        Numbers of people, as floats. The index, "year", runs from the first year to the last. A
        count is NaN in a year that has no rows, that is not whole, or in which its column was not
        recorded. `attrs["notes"]` is a list of sentences on how the rows were read. The columns
        are those of these that the files give:

        - `diagnoses`: everyone, by year of diagnosis;
        - `late_diagnoses`: those with a yes for AIDS, or a date of AIDS before the HIV diagnosis
          or within 3 months of it;
        - `cd4_500`, `cd4_350`, `cd4_200` and `cd4_0`: the others, with a CD4 count of 500 or
          more, 350 to 499, 200 to 349, and under 200. With no column for AIDS, everyone;
        - `late_200`: in place of `late_diagnoses` and `cd4_0`, if 20 or more people have a CD4
          count under 200 and all of them have AIDS, as in the United States' definition;
        - `infected_abroad`: those with a yes for infection abroad.

    Raises
    ------
    ValueError
        If an argument is not valid, a file or a cell cannot be read, two columns could be the
        same thing, or over a tenth of the rows have no date. The message gives the row and the
        column, and names the command's flags: `--column` is `columns`.

    Examples
    --------
    Four people, of whom one had AIDS a month after the diagnosis, and one two years after:

    >>> from pathlib import Path
    >>> from cuba_hiv import read_cases
    >>> rows = [
    ...     "id,diagnosis_date,cd4,aids_date",
    ...     "1,2020-01-14,620,",
    ...     "2,2020-11-02,45,2020-12-01",
    ...     "3,2021-02-23,180,2023-03-09",
    ...     "4,2021-12-06,410,",
    ... ]
    >>> _ = Path("people.csv").write_text("\\n".join(rows), encoding="utf-8")
    >>> read_cases("people.csv")
          diagnoses  late_diagnoses  cd4_500  cd4_350  cd4_200  cd4_0
    year
    2020        2.0             1.0      1.0      0.0      0.0    0.0
    2021        2.0             0.0      0.0      1.0      0.0    1.0
    """
    paths = as_paths(files)
    request = make_case_request(
        columns=columns,
        where=where,
        missing=missing,
        decimal=decimal,
        sheet=sheet,
        years=years,
        without=without,
    )
    notes: list[str] = []
    everyone = _stack(paths, request, notes)
    table = _whole_years(_count(everyone[everyone.wanted], notes), everyone, notes)
    table = table.drop(columns=list(request.without), errors="ignore")
    if table.isna().all(axis=None):
        raise ValueError("; ".join(["no count is left to read", *notes]))
    table.attrs["headings"] = {"late_diagnoses": "AIDS at diagnosis"}
    table.attrs["notes"] = notes
    return table
