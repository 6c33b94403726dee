"""Months, quarters, fiscal years and one file a year give the same as a table of years."""

import calendar
import datetime

import numpy as np
import openpyxl
import pytest

from cuba_hiv import read_table

QUARTERS = {2019: [31, 42, 23, 54], 2020: [45, 26, 37, 18], 2021: [29, 33]}
YEARS = {2019: 150, 2020: 126, 2021: None}
MESES = ["enero", "febrero", "marzo", "abril", "mayo", "junio", "julio", "agosto"]
MESES += ["septiembre", "octubre", "noviembre", "diciembre"]


def last_day(year, month):
    return datetime.date(year, month, calendar.monthrange(year, month)[1])


QUARTER_LABELS = [
    lambda y, q: f"{y} Q{q}",
    lambda y, q: f"Q{q} {y}",
    lambda y, q: f"{y}-Q{q}",
    lambda y, q: f"{y}Q{q}",
    lambda y, q: f"T{q} {y}",
    lambda y, q: f"{q}T{y}",
    lambda y, q: f"Q{q}-{y % 100}",
    lambda y, q: f"Quarter {q} {y}",
    lambda y, q: f"{q}º trimestre de {y}",
    lambda y, q: f"{y} Q{q} (provisional)",
    lambda y, q: f"{y}/{y % 100 + 1} Q{q}",
    lambda y, q: f"Q{q} FY{y % 100}",
    lambda y, q: f"{calendar.month_abbr[3 * q - 2]}-{calendar.month_abbr[3 * q]} {y}",
    lambda y, q: f"{last_day(y, 3 * q):%b-%y}",
    lambda y, q: f"{y}-{3 * q - 2:02}-01",
    lambda y, q: f"{y}-{3 * q - 2:02}-01 00:00:00",
    lambda y, q: f"01/{3 * q - 2:02}/{y}",
    lambda y, q: f"{3 * q - 2}/1/{y}",
    lambda y, q: f"{last_day(y, 3 * q)}",
    lambda y, q: f"{last_day(y, 3 * q):%d.%m.%Y}",
    lambda y, q: f"{last_day(y, 3 * q):%m/%d/%y}",
    lambda y, q: f"{last_day(y, 3 * q):%d %B %Y}",
]
MONTH_LABELS = [
    lambda y, m: f"{y}-{m:02}",
    lambda y, m: f"{y}{m:02}",
    lambda y, m: f"{y}M{m:02}",
    lambda y, m: f"{m}/{y}",
    lambda y, m: f"{last_day(y, m):%b %Y}",
    lambda y, m: f"{last_day(y, m):%b-%y}",
    lambda y, m: f"{MESES[m - 1]} {y}",
    lambda y, m: f"{MESES[m - 1]} de {y}",
    lambda y, m: f"01/{m:02}/{y}",
    lambda y, m: f"{m:02}/01/{y}",
    lambda y, m: f"{last_day(y, m)}",
]


@pytest.fixture
def read(tmp_path):
    """Reads one text, or several by the names of their files."""

    def run(content, **arguments):
        files = {"table": content} if isinstance(content, str) else content
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return read_table(*(tmp_path / f"{name}.csv" for name in files), **arguments)

    return run


def counts(table, series="diagnoses"):
    return {year: None if np.isnan(n) else n for year, n in table[series].items()}


def notes(table):
    return "\n".join(table.attrs["notes"])


def each_quarter():
    return [(y, q, n) for y, values in QUARTERS.items() for q, n in enumerate(values, start=1)]


def lines(header, write):
    return "\n".join([header, *(write(*each) for each in each_quarter())]) + "\n"


def across(write):
    return ",".join(str(write(*each)) for each in each_quarter())


@pytest.mark.parametrize("label", QUARTER_LABELS)
def test_quarters_down_or_across_are_added(read, label):
    down = lines("Period,HIV diagnoses", lambda y, q, n: f"{label(y, q)},{n}")
    turned = f"Series,{across(lambda y, q, n: label(y, q))}\nHIV,{across(lambda y, q, n: n)}"
    for content in (down, turned):
        table = read(content)
        assert counts(table) == YEARS
        assert "sum of the periods" in notes(table)
        assert "missing for 2021, which is not whole" in notes(table)


@pytest.mark.parametrize("heading", ["Month", "Date"])
@pytest.mark.parametrize("label", MONTH_LABELS)
def test_months_are_added(read, label, heading):
    months = [(y, m) for y in (2010, 2011, 2012) for m in range(1, 13)][3:]
    rows = "".join(f"{label(y, m)};{m + y % 10}\n" for y, m in months)
    assert counts(read(f"{heading};HIV diagnoses\n{rows}")) == {2010: None, 2011: 90, 2012: 102}


LAYOUTS = [
    lines("Year,Quarter,HIV", lambda y, q, n: f"{y},{q},{n}"),
    lines("Año,Trimestre,VIH", lambda y, q, n: f"{y},{['I', 'II', 'III', 'IV'][q - 1]},{n}"),
    lines("Year,,HIV", lambda y, q, n: f"{y if q == 1 else ''},Q{q},{n}"),
    lines("Quarter,Year,HIV", lambda y, q, n: f"{y} Q{q},{y},{n}"),
    lines("Quarter,HIV", lambda y, q, n: f"{y}-{q},{n}"),
    lines("Year,Date,HIV", lambda y, q, n: f"{y},{y}-{3 * q - 2:02}-01,{n}"),
    lines("Period,HIV", lambda y, q, n: f"{y if q == 1 else ''} Q{q},{n}"),
    lines("What,Period,Value", lambda y, q, n: f"HIV,{y} Q{q},{n}\nAIDS,{y} Q{q},1"),
    f"Year,{across(lambda y, q, n: y if q == 1 else '')}\n"
    f"Quarter,{across(lambda y, q, n: q)}\nHIV,{across(lambda y, q, n: n)}",
    f",,{across(lambda y, q, n: y)}\nWhat,Sex,{across(lambda y, q, n: f'Q{q}')}\n"
    f"HIV,All,{across(lambda y, q, n: n)}",
    "Year,Q1,Q2,Q3,Q4,Total\n2019,31,42,23,54,150\n2020,45,26,37,18,126\n2021,29,33,,,62",
    "What,Year,Q1,Q2,Q3,Q4\nHIV,2019,31,42,23,54\nHIV,2020,45,26,37,18\nHIV,2021,29,33,,",
    "Year,HIV H1,HIV H2,Deaths\n2019,73,77,1\n2020,71,55,2\n2021,62,,3",
    "Quarter,2019,2020,2021\n1,31,45,29\n2,42,26,33\n3,23,37,\n4,54,18,\nTotal,150,126,62",
    ",2019,2020,2021\nQ1,31,45,29\nQ2,42,26,33\nQ3,23,37,\nQ4,54,18,",
    "Date,HIV\n43466,73\n43647,77\n43831,71\n44013,55\n44197,62",
    lines("Year,Period,HIV", lambda y, q, n: f"{y},{q},{n}"),
    "Year,Months reported,HIV\n2019,12,150\n2020,12,126\n2021,6,62",
    "Year,End date,HIV\n2019,2019-12-31,150\n2020,2020-12-31,126\n2021,2021-06-20,62",
    "Date,HIV\n2019-06-30,73\n2019-12-31,77\n2020-06-30,71\n2020-12-31,55\n2021-06-30,62",
]


@pytest.mark.parametrize("content", LAYOUTS)
def test_a_quarter_may_stand_apart_from_its_year(read, content):
    assert counts(read({"HIV": content})) == YEARS


def test_flags_on_quarters_never_make_a_year_of_part_of_one(read):
    content = lines("Year,Quarter,Sex,HIV", lambda y, q, n: f"{y},{q},F,10\n{y},{q},M,{n - 10}")
    assert counts(read(content, sum_over=["Sex"])) == YEARS
    assert counts(read(content, sum_over=["Sex", "Quarter"])) == YEARS
    assert counts(read(content, where={"Sex": "F"})) == {2019: 40, 2020: 40, 2021: None}
    assert set(counts(read(content, where={"Sex": "F", "Quarter": "1"})).values()) == {None}
    assert counts(read(LAYOUTS[10], columns={"diagnoses": "Q1+Q2+Q3+Q4"})) == YEARS
    lone = "Date,HIV\n2019-07-01,5\n2019-10-01,6\n2020-01-01,7\n"
    assert counts(read(lone, years=(2020, 2020))) == {2020: None}


@pytest.mark.parametrize("third", ["", "2019 Q3,\n", "2019 Q3,<5\n"])
def test_a_year_with_a_gap_is_missing(read, third):
    table = read(f"Period,HIV\n2019 Q1,9\n2019 Q2,8\n{third}2019 Q4,7\n2020,30\n")
    assert counts(table) == {2019: None, 2020: 30}
    assert "2019, which is not whole" in notes(table)


@pytest.mark.parametrize(("total", "suppressed"), [("{}", 126), ("{} total", None)])
def test_a_total_is_not_added_to_its_quarters(read, total, suppressed):
    content = lines("Period,HIV", lambda y, q, n: f"{y} Q{q},{'<5' if n == 18 else n}")
    content += "".join(f"{total.format(y)},{sum(values)}\n" for y, values in QUARTERS.items())
    assert counts(read(content)) == YEARS | {2020: suppressed}


@pytest.mark.parametrize("content", [LAYOUTS[0], LAYOUTS[2]])
def test_cases_of_no_known_quarter_are_refused(read, content):
    with pytest.raises(ValueError, match=r"'Unknown' under .* is not a part of a year"):
        read(content + "2019,Unknown,4\n")


def test_those_living_are_counted_at_the_end_of_the_year(read):
    header = "Period,HIV,Living with diagnosed HIV"
    table = read(lines(header, lambda y, q, n: f"{y} Q{q},{n},{10 * y + q if q != 1 else ''}"))
    assert counts(table, "known_living") == {2019: 20194, 2020: 20204, 2021: None}


@pytest.mark.parametrize(
    "content",
    [
        "Year,Week,HIV\n2020,1,3\n2020,2,4",
        "Año,Semana epidemiológica,VIH\n2020,1,3\n2020,2,4",
        "Year,Period,HIV\n2020,2020-W01,3\n2020,2020-W02,4",
        "Week,HIV\n2020-01,3\n2020-02,4",
        "Week,HIV\n2020-W01,3\n2020-W02,4",
        "Year,Week 1,Week 2\n2020,3,4",
        "Date,HIV\n2020-01-01,3\n2020-01-08,4\n2020-01-15,2",
    ],
)
def test_weeks_are_refused(read, content):
    with pytest.raises(ValueError, match=r"has weeks|days or weeks"):
        read(content)


def test_ages_and_durations_in_headings_are_not_parts_of_a_year(read):
    content = "Year,M 5-9,W 15-24,Concurrent (3 months)\n2019,1.1E+01,20,4\n"
    table = read(content, columns={"diagnoses": "M 5-9+W 15-24"})
    assert table.loc[2019].to_dict() == {"diagnoses": 31, "late_diagnoses": 4}


def test_the_date_of_a_report_is_not_a_part_of_its_year(read):
    content = "Year,HIV,Date of report\n2019,5,17 March 2019\n2020,6,3 May 2020"
    assert counts(read(content)) == {2019: 5, 2020: 6}


@pytest.mark.parametrize(
    "last",
    [
        "2025 (Jan-Jun),7",
        "2025 (to 30 June),7",
        "2025 (to 15 December),7",
        "2025 (as of 30/06/2025),7",
        "2025 YTD,7",
        "YTD 2025,7",
        "2025 (partial),7",
        "2025 Q1-Q2,7",
        "2025 H1,7",
        "2025 (6 months),7",
        "2025 (first half),7",
        "2025 (hasta junio),7",
        "2025 (enero a junio),7",
        "2025 (Jul-Dec),7",
        "2025 (Jul-Dec provisional data),7",
        "Jan-Sep 2025,7",
        "2025-06-30,7",
        "2025*,7\n* January to June only",
        "2025*,7\n*Data to 30 September 2025",
        "2025,7,Jan-Jun only",
        "2025,7,New test from June",
        "2025,7\nData to 30 June 2025",
        "2025,7\nNote: 2025 covers January to March",
    ],
)
def test_a_year_that_is_labelled_as_partial_is_missing(read, last):
    table = read(f"Year,HIV,Notes\n2023,20\n2024,18\n{last}\n")
    assert counts(table) == {2023: 20, 2024: 18, 2025: None}
    assert "2025, which is not whole" in notes(table)


@pytest.mark.parametrize(
    "last",
    [
        "2025 (provisional),7",
        "2025 (Jan-Dec),7",
        "2025 (to 31 December),7",
        "2025 (data to June 2026),7",
        "2025 (may be revised),7",
        "2025 (12 months),7",
        "2025-01-01,7",
        "31/12/2025,7",
        "2025*,7\n* Incomplete because of reporting delay",
        "2025,7\nData to 31 December 2025",
        "2025,7\nCases in the years to 30 June 2025",
        "2025,7\nCases from January 2024 to December 2025",
        "2025,7\nTaken from the cases by quarter of 2025",
    ],
)
def test_other_remarks_leave_a_year_whole(read, last):
    assert counts(read(f"Year,HIV,Notes\n2024,18\n{last}\n")) == {2024: 18, 2025: 7}


@pytest.mark.parametrize(
    "label",
    [
        "{a}/{b2}",
        "{a2}/{b2}",
        "{a}-{b2}",
        "{a}-{b}",
        "FY{a}/{b2}",
        "FY {a}",
        "FY{a2}",
        "Apr {a}-Mar {b}",
    ],
)
def test_a_fiscal_year_is_given_the_first_year_that_it_names(read, label):
    years = {2010: 52, 2011: 41, 2012: 45}
    labels = [label.format(a=y, b=y + 1, a2=y % 100, b2=y % 100 + 1) for y in years]
    down = "Year,HIV\n" + "".join(f"{x},{n}\n" for x, n in zip(labels, years.values(), strict=True))
    for content in (down, f"Series,{','.join(labels)}\nHIV,52,41,45"):
        table = read(content)
        assert counts(table) == years
        assert f"{labels[0]!r} as 2010" in notes(table)


@pytest.mark.parametrize("summary", ["1990-1995", "2019-2020", "2005-09", "2011-12", "2019/20"])
def test_several_years_in_one_row_are_left_out(read, summary):
    table = read(f"Year,HIV\n{summary},99\n2019,20\n2020,18\n")
    assert counts(table) == {2019: 20, 2020: 18}
    assert "not one year" in notes(table)


def test_pairs_of_years_are_not_fiscal_years(read):
    with pytest.raises(ValueError, match="several years"):
        read("Year,HIV\n2015-2016,9\n2017-2018,8\n2019-2020,7\n")


@pytest.mark.parametrize(
    "content",
    [
        "Year,HIV,AIDS\n{y},{n},3\n",
        "HIV;AIDS\n{n};3\n",
        "Indicator,Value\nHIV,{n}\nAIDS,3\n",
        "Indicator,{y}\nHIV,{n}\nAIDS,3\n",
    ],
)
def test_one_file_a_year_is_stacked(read, content):
    years = {2019: 1950, 2020: 1800, 2021: 2010}
    table = read({f"dx_{y}": content.format(y=y, n=n) for y, n in years.items()})
    assert counts(table) == years
    assert table.attrs["headings"] == {"diagnoses": "HIV", "aids": "AIDS"}


def test_one_sheet_a_year_with_cells_of_dates(tmp_path):
    book = openpyxl.Workbook()
    for year, values in (QUARTERS | {2021: [29]}).items():
        sheet = book.create_sheet(str(year))
        sheet.append(["Quarter", "HIV"])
        for i, count in enumerate(values):
            sheet.append([datetime.date(year, 3 * i + 1, 1), count])
    book.save(tmp_path / "t.xlsx")
    assert counts(read_table(tmp_path / "t.xlsx")) == YEARS


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("dx_{y}_Q{q}", "Year,HIV\n{y},{n}"),
        ("dx-{y}-q{q}", "HIV,AIDS\n{n},1"),
        ("{y}{q}", "Period,HIV\n{y} Q{q},{n}"),
        ("{y}{q}", "Quarter,HIV\n{y}-{m}-01,{n}"),
    ],
)
def test_a_year_in_several_files_is_whole_only_with_all_of_them(read, name, content):
    files = {
        name.format(y=y, q=q): content.format(y=y, q=q, m=3 * q - 2, n=n)
        for y, q, n in each_quarter()
    }
    assert counts(read(files)) == YEARS


def test_one_date_beside_files_of_parts_is_refused(read):
    files = {"a": "Date,HIV\n2019-01-01,5\n2019-07-01,6", "b": "Date,HIV\n2020-01-01,6"}
    with pytest.raises(ValueError, match="one date does not show how long"):
        read(files)


def test_files_for_the_same_year_are_refused(read):
    with pytest.raises(ValueError, match="both give diagnoses for 2020"):
        read({"a": "Year,HIV\n2019,5\n2020,6", "b": "Year,HIV\n2020,6\n2021,7"})


def test_a_file_that_lacks_a_group_has_no_sum(read):
    files = {"a": "Year,Zone,HIV\n2019,Hill,5\n2019,Vale,6", "b": "Year,Zone,HIV\n2020,Hill,6"}
    assert counts(read(files, sum_over=["Zone"])) == {2019: 11, 2020: None}


@pytest.mark.parametrize("seed", range(30))
def test_a_table_that_is_split_into_periods_and_files_comes_back(read, seed):
    random = np.random.default_rng(seed)
    first = int(random.integers(2009, 2020))
    years = {year: int(random.integers(50, 900)) for year in range(first, first + 4)}
    size, labels = [(4, QUARTER_LABELS), (12, MONTH_LABELS)][seed % 2]
    label = labels[random.integers(len(labels))]
    rows = [
        f"{label(year, i)},{count}\n"
        for year, total in years.items()
        for i, count in enumerate(random.multinomial(total, [1 / size] * size), start=1)
    ]
    lost = int(random.integers(len(rows)))
    del rows[lost]
    years[first + lost // size] = None
    pieces = np.array_split(rows, random.integers(1, 3))
    files = {
        name: "Period,HIV\n" + "".join(random.permutation(piece))
        for name, piece in zip("ab", pieces, strict=False)
    }
    assert counts(read(files)) == years


@pytest.mark.parametrize(
    "content",
    [
        "Year,HIV diagnoses\n2019,150\n2020 (SE 1-52),126\n2021 (hasta SE 26),62",
        "Year,Q1,Q2,Q3,Q4,HIV diagnoses\n2019,,,,,150\n2020,45,26,37,18,126\n2021,29,33,,,62",
        "Year,HIV Q1,HIV Q2,HIV Q3,HIV Q4\n2019,31,42,23,54\n2020,45,26,37,18\n2021,29,33,0,0",
        "Year,Half,HIV diagnoses YTD\n2019,H1,73\n2019,H2,150\n2020,H1,71\n2020,H2,126\n2021,H1,62",
    ],
)
def test_weeks_blanks_zeros_and_running_totals_show_a_year_is_not_whole(read, content):
    table = read(content)
    assert counts(table) == YEARS
    assert "2021, which is not whole" in notes(table)
