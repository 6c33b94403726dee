"""Merged cells, formulas and hidden parts of a workbook."""

import io
import zipfile

import openpyxl
import pytest

from cuba_hiv import read_table


def book_of(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for area in merged:
        book.active.merge_cells(area)
    return book


def add_sheet(book, title, rows):
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    return sheet


@pytest.fixture
def read(tmp_path):
    def run(book, edits=(), **options):
        """The counts and the notes of a book, once saved with each of `edits` made to its XML."""
        book.save(saved := io.BytesIO())
        with zipfile.ZipFile(saved) as old, zipfile.ZipFile(tmp_path / "t.xlsx", "w") as new:
            for name in old.namelist():
                xml = old.read(name).decode().replace("<v></v>", "<v/>").replace("<v />", "<v/>")
                for before, after in edits:
                    xml = xml.replace(before, after)
                new.writestr(name, xml)
        table = read_table(tmp_path / "t.xlsx", **options)
        counts = {series: table[series].dropna().to_dict() for series in table}
        return counts, "\n".join(table.attrs["notes"])

    return run


BOTH = {"diagnoses": {2011: 20, 2012: 21}, "aids": {2011: 5, 2012: 6}}
N = None


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        (
            [
                ["what", "year", "n"],
                ["HIV", 2011, 20],
                [N, 2012, 21],
                ["AIDS", 2011, 5],
                [N, 2012, 6],
            ],
            "A2:A3 A4:A5",
        ),
        (
            [
                ["year", "what", "n"],
                [2011, "HIV", 20],
                [N, "AIDS", 5],
                [2012, "HIV", 21],
                [N, "AIDS", 6],
            ],
            "A2:A3 A4:A5",
        ),
        (
            [["HIV by year"], ["year", "HIV", "AIDS"], [2011, 20, 5], [2012, 21, 6], ["2012 (p)"]],
            "A1:C1 A5:C5",
        ),
        (
            [[N, "HIV and AIDS in Cuba"], ["year", "HIV", "AIDS"], [2011, 20, 5], [2012, 21, 6]],
            "B1:C1",
        ),
        ([["year", "HIV", N, "AIDS"], [2011, 20, N, 5], [2012, 21, N, 6]], "B1:C1 B2:C2 B3:C3"),
        ([["year", "HIV", "AIDS"], [2011, 20, 5], [], [2012, 21, 6]], "A2:A3 B2:B3 C2:C3"),
        (
            [["Year", "HIV", N, "AIDS"], [N, "Cases", "Rate"], [2011, 20, 1, 5], [2012, 21, 1, 6]],
            "A1:A2 B1:C1 D1:D2",
        ),
        (
            [
                ["Year", "HIV", N, N],
                [N, "Cases", "Rate", "AIDS"],
                [2011, 20, 1, 5],
                [2012, 21, 1, 6],
            ],
            "B1:C1",
        ),
        ([["what", "Year"], [N, 2011, 2012, 2013], ["HIV", 20, 21], ["AIDS", 5, 6]], "A1:A2 B1:D1"),
    ],
)
def test_a_merged_cell_holds_for_its_whole_range(read, rows, merged):
    assert read(book_of(rows, merged.split()))[0] == BOTH


def test_merged_groups(read):
    rows = [["sex", "year", "HIV"], ["F", 2011, 1], [N, 2012, 2], ["M", 2011, 10], [N, 2012, 20]]
    book = book_of(rows, ["A2:A3", "A4:A5"])
    assert read(book, where={"sex": "M"})[0] == {"diagnoses": {2011: 10, 2012: 20}}
    assert read(book, sum_over=["sex"])[0] == {"diagnoses": {2011: 11, 2012: 22}}


def test_a_merged_heading_says_what_the_columns_below_it_count(read):
    rows = [[N, N, "Rate per 100,000"], ["year", "HIV", "AIDS", "Deaths"], [2011, 20, 1.5, 0.5]]
    assert read(book_of(rows, ["C1:D1"]))[0] == {"diagnoses": {2011: 20}}


def test_cd4_bands_under_a_merged_heading(read):
    rows = [
        ["Year", "HIV diagnoses", "CD4 count (cells/mm³)"],
        [N, N, "≥500", N, "<200"],
        [N, N, "n", "%", "n", "%"],
    ]
    book = book_of([*rows, [2011, 20, 8, 40, 5, 25]], ["A1:A3", "B1:B3", "C1:F1", "C2:D2", "E2:F2"])
    assert read(book)[0] == {"diagnoses": {2011: 20}, "cd4_500": {2011: 8}, "cd4_0": {2011: 5}}


@pytest.mark.parametrize("years", [None, (2011, 2011), (2012, 2013)])
def test_a_count_merged_over_years_is_refused(read, years):
    book = book_of([["year", "HIV", "AIDS"], [2011, 20, 11], [2012, 21], [2013, 22, 7]], ["C2:C3"])
    with pytest.raises(ValueError, match="merged over C2:C3"):
        read(book, years=years)
    assert list(read(book, without="aids")[0]) == ["diagnoses"]


FORMULA = [["year", "HIV", "AIDS"], [2011, 20, 5], [2012, 21, "=B3-15"]]
CALCULATED = ('fullCalcOnLoad="1"', "")


@pytest.mark.parametrize("edits", [[], [CALCULATED], [("<v/>", "<v>0</v>")]])
def test_a_formula_that_was_never_calculated_is_refused(read, edits):
    with pytest.raises(ValueError, match="row 3.*formula.*open.*save"):
        read(book_of(FORMULA), edits)
    with pytest.raises(ValueError, match="formula.*open.*save"):
        read(book_of([["year", "HIV"], [2011, 20], ["=A2+1", 21]]), edits)
    assert list(read(book_of(FORMULA), edits, without=["aids"])[0]) == ["diagnoses"]


def test_the_saved_value_of_a_formula_is_read(read):
    assert read(book_of(FORMULA), [("<v/>", "<v>6</v>")])[0] == BOTH
    counts, _ = read(book_of(FORMULA), [("<v/>", "<v>0</v>"), CALCULATED])
    assert counts["aids"] == {2011: 5, 2012: 0}
    assert read(book_of(FORMULA), [('<c r="C3"', '<c r="C3" t="str"')])[0]["aids"] == {2011: 5}


def test_a_numbered_row_of_saved_blanks_is_left_out(read):
    book = book_of([["n", "year", "HIV"], [1, 2011, 20], [2, '=""', '=""'], [3, 2012, 21]])
    saved_as_text = [(f'<c r="{cell}"', f'<c r="{cell}" t="str"') for cell in ("B3", "C3")]
    counts, notes = read(book, saved_as_text)
    assert counts == {"diagnoses": {2011: 20, 2012: 21}}
    assert "no year: row 3" in notes
    with pytest.raises(ValueError, match="row 3.*not a year"):
        read(book_of([["year", "HIV"], [2011, 20], [N, 7], [2012, 21]]))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_when_asked_for(read, state):
    book = book_of([["year", "HIV"], [2011, 20]])
    add_sheet(book, "scratch", [["year", "AIDS"], [2011, 5]]).sheet_state = state
    counts, notes = read(book)
    assert counts == {"diagnoses": {2011: 20}}
    assert '--sheet "scratch"' in notes
    assert read(book, sheet="scratch")[0] == {"aids": {2011: 5}}


def test_hidden_rows_and_columns_are_read_with_a_note(read):
    book = book_of([["year", "HIV", "AIDS"], [2011, 20, 5], [2012, 21, 6]])
    book.active.row_dimensions[3].hidden = True
    book.active.column_dimensions["C"].hidden = True
    counts, notes = read(book)
    assert counts == BOTH
    assert "hidden rows are read like the others: 3" in notes
    assert "hidden columns are read like the others: C" in notes


def test_a_sheet_with_no_series_is_passed_over(read):
    book = book_of([["year", "HIV", "AIDS"], [2011, 20, 5], [2012, 21, 6]])
    add_sheet(book, "People", [["year", "Population"], [2011, 11_000_000]])
    add_sheet(book, "Log", [["date", "edits"], [2011, 1], ["soon", 2], [2012, 3]])
    counts, notes = read(book)
    assert counts == BOTH
    assert "'People': passed over" in notes
    assert "'Log': passed over" in notes
    add_sheet(book, "More", [["year", "deaths"], [2011, 1], ["2O12", 2], [2013, 3]])
    with pytest.raises(ValueError, match="not a year"):
        read(book)
