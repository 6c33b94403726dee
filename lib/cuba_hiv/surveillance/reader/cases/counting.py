"""From line lists to one table of counts by year."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from cuba_hiv.surveillance.reader.messages import format_ranges
from cuba_hiv.surveillance.reader.request import CaseRequest, as_paths, make_case_request

from .answers import LOWER_ENDS
from .columns import holds_dates, with_role
from .people import read_people
from .recognition import has_counts
from .sheets import Sheet, read_sheets
from .whole_years import find_partial_years

_BEYOND_CHANCE = 0.01
_ANSWERS = {"late_diagnoses": ("aids", "AIDS"), "infected_abroad": ("abroad", "infection abroad")}


def _people_in(sheet: Sheet, request: CaseRequest, notes: list[str]) -> pd.DataFrame:
    named = [column for wanted in request.headings.values() for column in sheet.find(wanted)]
    for column in sheet.cells:
        if column not in named and has_counts(sheet, column):
            raise ValueError(
                f"{sheet.source}: {sheet.name(column)} seems to hold counts, and --cases takes "
                "each row for one person; leave out --cases, or else remove or rename that column"
            )
    own_notes: list[str] = []
    people = read_people(sheet, request, own_notes)
    notes += [f"{sheet.source}: {note}" for note in own_notes + sheet.notes]
    return people


def _stack(paths: list[Path], request: CaseRequest, notes: list[str]) -> pd.DataFrame:
    """The people of every sheet. One with no dates is passed over, unless it was named."""
    frames = []
    for path in paths:
        for sheet in read_sheets(path, request.sheet, notes):
            has_dates = any(holds_dates(sheet, column) for column in sheet.cells)
            if has_dates or with_role(sheet, "date") or sheet.source == str(path):
                frames.append(_people_in(sheet, request, notes))
            else:
                notes.append(f"{sheet.source}: passed over, for it has no column of dates")
    if not any(map(len, frames)):
        raise ValueError("; ".join([f"{paths[0]}: found no row with a date of diagnosis", *notes]))
    return pd.concat([frame for frame in frames if len(frame)], ignore_index=True)


def _keep_wanted(everyone: pd.DataFrame, request: CaseRequest, notes: list[str]) -> pd.DataFrame:
    if not everyone.chosen.any():
        raise ValueError(
            f"--where matches no row; check the value for {' and '.join(map(repr, request.where))}"
        )
    if not everyone.wanted.any():
        raise ValueError("no row is within --years {}:{}".format(*request.years))
    left_out = {"--where": ~everyone.chosen, "--years": everyone.chosen & ~everyone.wanted}
    for flag, rows in left_out.items():
        if rows.any():
            notes.append(f"{flag} leaves out {rows.sum():,} of the rows")
    people = everyone[everyone.wanted].astype({"year": int})
    if "id" in people and (repeats := people.id.dropna().duplicated().sum()):
        notes.append(f"an earlier id is repeated in {repeats:,} of the rows; each is counted")
    if repeats := people.row.duplicated().sum():
        notes.append(
            f"an earlier row is wholly repeated in {repeats:,} of the rows; each is counted"
        )
    return people


def _count_yes(people: pd.DataFrame, series: str, notes: list[str]) -> pd.Series:
    """How many have a yes in each year, or NaN if the question was not recorded then."""
    role, topic = _ANSWERS[series]
    answers = people[role].groupby(people.year)
    sizes = answers.size()
    unrecorded = answers.count() == 0
    # If most people with nothing to record are left blank, a small year may be blank by chance.
    blank_share = 1 - answers.count().sum() / max(sizes[~unrecorded].sum(), 1)
    if not unrecorded.all():
        unrecorded &= blank_share**sizes < _BEYOND_CHANCE
    unrecorded |= people[f"has_{role}"].groupby(people.year).count() < sizes
    if unrecorded.any():
        years = format_ranges(sizes.index[unrecorded])
        notes.append(f"{topic} was not recorded in {years}, so {series} is missing there")
    if blank := (sizes - answers.count())[~unrecorded].sum():
        notes.append(f"{topic} is blank or unknown for {blank:,} people, who are counted as no")
    return answers.sum().mask(unrecorded)


def _count_bands(people: pd.DataFrame, late: pd.Series | None, notes: list[str]) -> pd.DataFrame:
    """How many without AIDS are in each CD4 band in each year. `late` has those with AIDS."""
    unknown = people.cd4.groupby(people.year).count() == 0
    if unknown.any():
        years = format_ranges(unknown.index[unknown])
        notes.append(f"no CD4 count was recorded in {years}, so the bands are missing there")
    if late is None or late.isna().all():
        notes.append(
            "no column gives AIDS at diagnosis, so the CD4 bands include the people with AIDS: "
            "give cuba-hiv undiagnosed the flag --cd4-with-aids"
        )
    else:
        people = people[people.aids != 1]
        if years_of_doubt := list(late.index[late.isna() & ~unknown]):
            notes.append(
                f"the CD4 bands are missing for {format_ranges(years_of_doubt)}, for those with "
                "AIDS cannot be set apart; --column aids= gives bands that include them"
            )
        unknown |= late.isna()
    if lacking := people.cd4.isna().sum():
        notes.append(f"{lacking:,} of the {len(people):,} people due a CD4 band have no count")
    ends = [*reversed(LOWER_ENDS.values()), float("inf")]
    bands = pd.cut(people.cd4, ends, right=False, labels=list(reversed(LOWER_ENDS)))
    counts = pd.DataFrame({band: (bands == band).groupby(people.year).sum() for band in LOWER_ENDS})
    return counts.reindex(unknown.index, fill_value=0).astype(float).mask(unknown, axis="index")


def _count(people: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    table = people.groupby("year").size().to_frame("diagnoses").astype(float)
    if len(table) == len(people) > 1:
        notes.append("each year has just one row; if the rows hold counts, leave out --cases")
    if "aids" in people:
        table["late_diagnoses"] = _count_yes(people, "late_diagnoses", notes)
    if "cd4" in people:
        table = table.join(_count_bands(people, table.get("late_diagnoses"), notes))
    if "abroad" in people:
        table["infected_abroad"] = _count_yes(people, "infected_abroad", notes)
    return table.dropna(axis="columns", how="all")


def _keep_whole_years(
    table: pd.DataFrame, everyone: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """The table with a row for every year, which is missing if that is not whole or has no rows."""
    dates = everyone[["year", "first_month", "last_month"]]
    partial, doubtful = find_partial_years(dates[everyone.chosen])
    if not everyone.chosen.all():
        partial |= find_partial_years(dates)[0]
    years = pd.Index(range(table.index[0], table.index[-1] + 1), name="year", dtype=int)
    remarks = {
        "no row is dated in {}, which is left missing and not taken as zero": (
            set(years) - set(table.index)
        ),
        "{} is not a whole year, for its dates start late or stop early; it is left missing": (
            partial
        ),
        "{} may not be a whole year, but has too few rows to tell; if not, use --years": (
            doubtful - partial
        ),
    }
    for remark, concerned in remarks.items():
        if named := concerned.intersection(years):
            notes.append(remark.format(format_ranges(named)))
    if dates.first_month.nunique() == 1:
        notes.append(
            "the dates do not show whether the first and the last year are whole; "
            "if one is not, leave it out with --years"
        )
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
        leaves a column out. What is not given here is guessed.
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
        - `infected_abroad`: those with a yes for infection abroad.

    Raises
    ------
    ValueError
        If an argument is not valid, a file or a cell cannot be read, two columns could be the
        same thing, or over a tenth of the rows have no date. The message gives the row and the
        column, and names the command's flags: `--column` is `columns`.

    Notes
    -----
    A column is guessed only from a heading that says what it is. A date of birth or of report, the
    latest CD4 count and the country of birth are never used unless they are named.

    Examples
    --------
    Four people, of whom one had AIDS a month after the diagnosis, and one two years after:

    >>> from pathlib import Path
    >>> from cuba_hiv.surveillance.reader.cases.counting import read_cases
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
    table = _count(_keep_wanted(everyone, request, notes), notes)
    table = _keep_whole_years(table, everyone, notes)
    table = table.drop(columns=list(request.without), errors="ignore")
    if table.isna().all(axis=None):
        raise ValueError("; ".join(["no count is left to read", *notes]))
    headings = {"late_diagnoses": "AIDS at diagnosis"}
    table.attrs["headings"] = {series: headings.get(series, series) for series in table}
    table.attrs["notes"] = notes
    return table
