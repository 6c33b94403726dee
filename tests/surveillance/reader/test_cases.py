import datetime
import random
import traceback
import zipfile
from collections import Counter

import openpyxl
import pandas as pd
import pytest

from cuba_hiv import read_cases, read_table
from cuba_hiv.cli import main
from cuba_hiv.surveillance.reader.cases.dates import Date, to_date
from cuba_hiv.surveillance.reader.files import paths

BANDS = ["cd4_500", "cd4_350", "cd4_200", "cd4_0"]
MARKER = "Zqxmarker"


@pytest.fixture
def write(tmp_path):
    def write(*rows, name="people.csv", encoding="utf-8"):
        file = tmp_path / name
        file.write_text("\n".join(rows) + "\n", encoding=encoding)
        return file

    return write


def notes(table):
    return "\n".join(table.attrs["notes"])


def counts(series):
    return series.dropna().to_dict()


def days(first, last, step=3):
    return list(pd.date_range(first, last, freq=f"{step}D").strftime("%Y-%m-%d"))


def people(seed, size=900):
    """Each has a date, a CD4 count, a date of AIDS and an answer on infection abroad."""
    chance = random.Random(seed)
    for _ in range(size):
        date = datetime.date(2016, 1, 1) + datetime.timedelta(chance.randrange(2192))
        cd4 = chance.choice([None, chance.randrange(1400), chance.choice([199, 200, 350, 500])])
        wait = datetime.timedelta(chance.choice([chance.randrange(85, 96), -20, 0, 700]))
        aids = chance.choice([None, None, date + wait])
        yield date, cd4, aids, chance.choice([True, False, None])


def tally(rows):
    found = Counter()
    for date, cd4, aids, abroad in rows:
        found["diagnoses", date.year] += 1
        found["infected_abroad", date.year] += bool(abroad)
        if aids and aids <= (pd.Timestamp(date) + pd.DateOffset(months=3)).date():
            found["late_diagnoses", date.year] += 1
        elif cd4 is not None:
            found[BANDS[(cd4 < 500) + (cd4 < 350) + (cd4 < 200)], date.year] += 1
    return +found


def as_tally(table):
    return +Counter(table.unstack().to_dict())


@pytest.mark.parametrize("seed", range(24))
def test_the_counts_equal_a_tally_however_the_file_is_written(write, seed):
    chance = random.Random(seed)
    header = chance.choice(
        [
            "id,birth_date,hiv_diagnosis_date,first_cd4,aids_date,infected_abroad",
            "caseId,DOB,dateOfDiagnosis,baselineCD4Count,dateOfAIDSDiagnosis,acquiredAbroad",
            "id,reportdate,dxdate,cd4count,aidsdate,abroad",
            "Id,Nacimiento,Fecha de diagnóstico,CD4 inicial,Fecha sida,Infectado en el extranjero",
        ]
    )
    forms = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%d.%m.%Y 9:30"]
    form = forms[seed % len(forms)]
    yes, no = chance.choice([("yes", "no"), ("Sí", "No"), ("1", "0"), ("TRUE", "FALSE")])
    lacking = chance.choice(["", "9999", "-1", "NA", "not done"])
    cells = [
        [
            f"P{number}",
            "1980-02-03",
            f"{date:{form}}",
            lacking if cd4 is None else f"{cd4:,}",
            f"{aids:{form}}" if aids else "",
            {True: yes, False: no, None: ""}[abroad],
        ]
        for number, (date, cd4, aids, abroad) in enumerate(people(seed))
    ]
    frame = pd.DataFrame(cells, columns=header.split(","))
    text = frame.to_csv(index=False, sep=chance.choice(",;\t|"), lineterminator="\n")
    title = chance.choice(["", "HIV diagnoses\nExtracted on 2022-03-04\n\n"])
    file = write(title + text, encoding=chance.choice(["utf-8-sig", "utf-16", "cp1252"]))
    table = read_cases(file)
    assert as_tally(table) == tally(people(seed))
    assert table.index.name == "year"
    assert set(table.dtypes) == {pd.Series([0.0]).dtype}


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("2020", Date(2020)),
        ("2020.0", Date(2020)),
        ("2020-03", Date(2020, 3, 3)),
        ("03/2020", Date(2020, 3, 3)),
        ("Mar-20", Date(2020, 3, 3)),
        ("202003..", Date(2020, 3, 3)),
        ("2020-99-99", Date(2020)),
        ("2020Q2", Date(2020, 4, 6)),
        ("T4 2020", Date(2020, 10, 12)),
        ("1er trimestre 2020", Date(2020, 1, 3)),
        ("5 de agosto de 1998", Date(1998, 8, 8, 5)),
        ("March 5th 2020", Date(2020, 3, 3, 5)),
        ("2020-03-05T23:10:00+02:00", Date(2020, 3, 3, 5)),
        ("05MAR2020:00:00:00", Date(2020, 3, 3, 5)),
        ("43895", Date(2020, 3, 3, 5)),
        *((text, None) for text in ["", "9999", "99999", "2020-13-01", "2020Q5"]),
    ],
)
def test_dates(text, date):
    assert to_date(text) == date


@pytest.mark.parametrize(
    ("cell", "band"),
    [
        *((cell, "cd4_500") for cell in ["1,050", "1.050", ">1500", ">1,500", "≥500", "500+"]),
        *((cell, "cd4_350") for cell in ["350.0", "350,0", "350.000", "350-499", "400 cells/µL"]),
        *((cell, "cd4_200") for cell in ["200", "200-349", "200 a 349"]),
        *((cell, "cd4_0") for cell in ["<20", "<200", "0", "199.5", "50-199"]),
        *((cell, None) for cell in ["9999", "9,999", "-1", "", "pendiente", "777"]),
    ],
)
def test_cd4_cells(write, cell, band):
    table = read_cases(write("year;cd4", f"2020;{cell}", "2020;600"), missing=["777"])
    assert +Counter(table.loc[2020, BANDS].to_dict()) == Counter(filter(None, [band, "cd4_500"]))


def test_a_cd4_count_that_many_share_may_be_a_code(write):
    table = read_cases(write("year,cd4", *["2020,999", "2020,0", "2020,400"] * 5))
    assert table.loc[2020, BANDS].tolist() == [0, 5, 0, 5]
    assert "--missing" in notes(table)


def test_cd4_percentages_under_a_plain_heading_are_refused(write):
    file = write("year,cd4", *(f"2020,{share}" for share in range(10, 40)))
    with pytest.raises(ValueError, match="percentages.*--column cd4=2"):
        read_cases(file)
    assert read_cases(file, columns={"cd4": 2}).cd4_0[2020] == 30


@pytest.mark.parametrize(
    "heading",
    ["birth_date", "Date of death", "reportDate", "cd4_date", "AIDS diagnosis date", "test_date"],
)
def test_another_date_is_not_taken_for_that_of_diagnosis(write, heading):
    file = write(f"id,{heading}", "1,2020-03-04")
    with pytest.raises(ValueError, match="--column date="):
        read_cases(file)
    assert counts(read_cases(file, columns={"year": heading}).diagnoses) == {2020: 1}


def test_columns_that_only_resemble_ours_are_not_used(write):
    header = "year,CD4 %,latest_cd4,nadirCD4,ever_aids,born_abroad,country_of_birth"
    header += ",no_aids,hiv_aids_dx_date"
    table = read_cases(write(header, "2020,20,500,100,yes,yes,Peru,yes,2020-01-02"))
    assert list(table) == ["diagnoses"]
    assert "found no column of the CD4 count" in notes(table)


def test_two_candidates_must_be_chosen_between(write):
    file = write("dx_date,first_positive_test_date", "2020-03-04,2019-03-04")
    with pytest.raises(ValueError, match="may each be the date"):
        read_cases(file)
    assert counts(read_cases(file, columns={"date": 2}).diagnoses) == {2019: 1}


def test_blank_answers_and_years_in_which_nothing_was_recorded(write):
    rows = ["2019,,,100"] * 9 + ["2020,yes,no,100", "2020,no,yes,100", "2020,,unknown,600"] * 3
    table = read_cases(write("year,AIDS,infected_abroad,cd4", *rows))
    assert table.loc[2020].tolist() == [9, 3, 3, 0, 0, 3, 3]
    assert counts(table.loc[2019]) == {"diagnoses": 9}
    assert "AIDS at diagnosis is blank or unknown for 3 people, who are counted as no" in notes(
        table
    )
    assert "if it means AIDS at any time" in notes(table)
    assert "--cd4-with-aids" not in notes(table)


def test_aids_that_takes_in_every_count_under_200_is_the_late_200_series(write):
    rows = ["2020,yes,150"] * 20 + ["2020,yes,300", "2020,no,300", "2020,no,700"]
    table = read_cases(write("year,aids,cd4", *rows))
    assert counts(table.loc[2020]) == {
        "diagnoses": 23,
        "late_200": 21,
        "cd4_500": 1,
        "cd4_350": 0,
        "cd4_200": 1,
    }


def test_leaving_out_aids(write):
    file = write("year,aids,cd4", "2020,yes,50", "2020,no,60")
    assert read_cases(file, without=["late_diagnoses", "deaths"]).cd4_0[2020] == 1
    table = read_cases(file, columns={"late_diagnoses": ""})
    assert table.cd4_0[2020] == 2
    assert "--cd4-with-aids" in notes(table)


@pytest.mark.parametrize(
    ("first", "last", "whole"),
    [
        ("2018-01-01", "2021-12-31", [2018, 2019, 2020, 2021]),
        ("2018-05-01", "2021-12-31", [2019, 2020, 2021]),
        ("2018-01-01", "2021-10-31", [2018, 2019, 2020]),
        ("2018-12-30", "2021-01-02", [2019, 2020]),
    ],
)
def test_a_year_that_is_not_whole_is_missing(write, first, last, whole):
    table = read_cases(write("date", *days(first, last)))
    assert list(counts(table.diagnoses)) == whole
    assert ("is not a whole year" in notes(table)) == (len(whole) < 4)


def test_stray_dates_do_not_make_a_year_whole(write):
    dates = [*days("2018-01-01", "2020-08-31", step=1), "2020-12-25", "2021-02-01"]
    assert counts(read_cases(write("date", *dates)).diagnoses) == {2018: 365, 2019: 365}


@pytest.mark.parametrize("months", [[1, 4, 7, 10], [7]])
def test_dates_that_stand_for_quarters_or_years_are_whole(write, months):
    dates = [f"{year}-{month}-01" for year in (2019, 2020, 2021) for month in months] * 50
    assert read_cases(write("date", *dates)).diagnoses.tolist() == [50 * len(months)] * 3


def test_a_column_of_months_shows_a_year_that_is_not_whole(write):
    rows = [date[:7].replace("-", ",") for date in days("2019-01-01", "2020-06-30", step=1)]
    assert counts(read_cases(write("año,mes", *rows)).diagnoses) == {2019: 365}


def test_a_year_with_no_rows_is_named(write):
    table = read_cases(write("year", "2018", "2020"))
    assert table.diagnoses.isna().tolist() == [False, True, False]
    assert "no row is dated in 2019" in notes(table)


def test_undated_and_repeated_rows_are_counted_in_notes(write):
    rows = ["id,year,sex", "1,2020,F", "1,2020,F", "1,2020,M", "", "2,,F", "3,2020,F"]
    table = read_cases(write(*rows))
    assert counts(table.diagnoses) == {2020: 4}
    assert "1 of the 5 rows have no usable date under 'year'" in notes(table)
    assert "(row 6)" in notes(table)
    assert "id is repeated in 2 of the rows" in notes(table)
    with pytest.raises(ValueError, match="5 of the 9 rows have no usable date"):
        read_cases(write(*rows, *["4,1900-01-01,F"] * 4))


def test_the_flags(write, capsys):
    rows = ["1,F,2019,300", "2,F,2020,600", "3,f,2020,1", "4,M,2020,600", "5,F,2021,bad 1 2"]
    flags = "--c date=3 --co cd4=4 --where 2=F --years 2020:2020 --missing 1 --without cd4_200"
    assert main(["read", str(write(*rows)), "--cases", *flags.split()]) == 0
    assert capsys.readouterr().out == "year,diagnoses,cd4_500,cd4_350,cd4_0\n2020,2,1,0,0\n"
    assert main(["read", str(write(*rows)), "--cases", "--sum", "2"]) == 2
    assert "--sum does not go with --cases" in capsys.readouterr().err


def test_files_folders_and_zips_are_stacked(write, tmp_path):
    files = [
        write("year,aids", "2019,no", "2020,yes", name="a.csv"),
        write("sex;año", "F;2020", "M;2021", name="b.csv"),
        write("field,meaning", "sex,at birth", name="dictionary.csv"),
    ]
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in files:
            archive.write(file, file.name)
    for given in (files[:2], tmp_path, tmp_path / "all.zip"):
        table = read_cases(given)
        assert counts(table.diagnoses) == {2019: 1, 2020: 2, 2021: 1}
        assert counts(table.late_diagnoses) == {2019: 0}


def test_a_workbook(tmp_path, capsys):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this export"])
    sheet = book.create_sheet("People")
    sheet.append(["Diagnosis date", "CD4", "AIDS date", "Infected abroad"])
    for row in people(0):
        sheet.append(row)
    book.save(file := tmp_path / "people.xlsx")
    assert as_tally(read_cases(file)) == tally(people(0))
    assert as_tally(read_cases(file, sheet="people")) == tally(people(0))
    assert main(["read", str(file)]) == 2
    assert "--cases" in capsys.readouterr().err


def test_the_limits_on_tables_of_counts_do_not_apply(write, monkeypatch):
    monkeypatch.setattr(paths, "MAX_BYTES", 10)
    monkeypatch.setattr(paths, "MAX_CELLS", 10)
    assert read_cases(write("year", *["2020"] * 50)).diagnoses[2020] == 50


def test_a_table_of_counts_is_not_taken_for_people(write):
    with pytest.raises(ValueError, match="seems to hold counts"):
        read_cases(write("year,sex,cases", "2020,F,30", "2020,M,70"))


def test_a_table_of_counts_with_ids_is_not_taken_for_a_line_list(write, capsys):
    rows = [f"{number},{2018 + number // 2},{'FM'[number % 2]},1" for number in range(8)]
    file = write("id,year,sex,HIV diagnoses", *rows)
    assert main(["read", str(file), "--sum", "sex"]) == 0
    assert "2021,2" in capsys.readouterr().out


def test_counts_that_resemble_dates_keep_their_own_advice(write, capsys):
    rows = [f"{group},{2001 + n},{38001 + n},{39000 + 7 * n}" for n, group in enumerate("abcdef")]
    assert main(["read", str(write("Group,2011,2012,2013", *rows, name="HIV.csv"))]) == 2
    assert "--cases" not in capsys.readouterr().err


HEADER = "id,name,diagnosis_date,cd4,aids,infected_abroad"
SECRETS = [MARKER.casefold(), "2017-04-19", "4321"]


def marked_rows():
    dates = ["2017-04-19", *days("2016-01-01", "2021-12-31", step=9)]
    return [
        f"{MARKER}{n},{MARKER},{date},{n * 37 % 900 or 4321},{'no' if n % 5 else 'yes'},no"
        for n, date in enumerate(dates)
    ]


def with_row(row):
    return [HEADER, *marked_rows()[:20], row, *marked_rows()[20:]]


BAD_FILES = {
    "no headings": marked_rows(),
    "no headings, and no first date": [f"{MARKER},{MARKER} AIDS,,CD4 {MARKER},,", *marked_rows()],
    "a title, and no headings": [f"List of {MARKER}", *marked_rows()],
    "other headings": ["a,b,c,d,e,f", *marked_rows()],
    "cd4": with_row(f"1,{MARKER},2017-04-19,{MARKER} 4321,no,no"),
    "aids": with_row(f"1,{MARKER},2017-04-19,4321,{MARKER},no"),
    "abroad": with_row(f"1,{MARKER},2017-04-19,4321,no,{MARKER}"),
    "dates": [HEADER, *marked_rows(), *[f"1,{MARKER},{MARKER},4321,no,no"] * 50],
    "a long row": with_row(f"1,{MARKER},{MARKER},2017-04-19,4321,no,no"),
    "a quote": with_row(f'1,"{MARKER},2017-04-19,4321,no,no'),
    "two quotes": with_row(f'1,"{MARKER},2017-04-19,4321,no,no\n2,{MARKER}",2017-04-19,1,no,no'),
    "a zero byte": with_row(f"1,{MARKER}\0,2017-04-19,4321,no,no"),
}


def assert_private(*texts):
    assert [secret for secret in SECRETS if secret in "".join(texts).casefold()] == []


@pytest.mark.parametrize("case", BAD_FILES)
def test_no_error_quotes_a_person(write, capsys, case):
    file = write(*BAD_FILES[case])
    with pytest.raises(ValueError) as error:
        read_cases(file)
    assert_private(*traceback.format_exception(error.value))
    for flags in ([], ["--cases"], ["--cases", "--column", "date=when"], ["--column", "year=3"]):
        assert main(["read", str(file), *flags]) == 2
        assert_private(*capsys.readouterr())


@pytest.mark.parametrize(
    "flags",
    ["--where name=x", "--where x=x", "--column cd4=x", "--column aids=name", "--years 1990:1991"],
)
@pytest.mark.parametrize("cases", [[], ["--cases"]])
def test_no_flag_makes_an_error_quote_a_person(write, capsys, flags, cases):
    assert main(["read", str(write(HEADER, *marked_rows())), *cases, *flags.split()]) == 2
    assert_private(*capsys.readouterr())


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *marked_rows()],
        marked_rows(),
        ["name,year", *(f"{MARKER}{n},{2018 + n % 4}" for n in range(20))],
        ["year,sex,age,aids", *(f"{2018 + n % 4},{MARKER},{n * 3},{n % 2}" for n in range(20))],
        ["name,diagnosis_date,cd4", f"{MARKER},{MARKER},4321"],
        ["year,cd4", *(f"{2018 + n % 4},{n * 41}" for n in range(20))],
    ],
)
def test_a_line_list_without_the_flag_is_advised_to_use_it(write, capsys, rows):
    assert main(["read", str(write(*rows, name="HIV.csv"))]) == 2
    output = capsys.readouterr()
    assert "--cases" in output.err
    assert_private(*output)


@pytest.mark.parametrize("rows", [[HEADER, *marked_rows()], marked_rows()])
def test_a_line_list_beside_a_table_of_counts_is_passed_over_unquoted(write, tmp_path, rows):
    write(*rows)
    write("year,diagnoses", "2020,30", "2021,20", name="counts.csv")
    table = read_table(tmp_path)
    assert counts(table.diagnoses) == {2020: 30, 2021: 20}
    assert "read_cases" in notes(table)
    assert_private(notes(table))


def test_no_result_or_report_quotes_a_person(write, capsys, tmp_path):
    rows = with_row(f"{MARKER}1,{MARKER},{MARKER},4321,no,no")
    file = write(f"List of {MARKER}", *rows, rows[1])
    report = tmp_path / "report.html"
    flags = ["--cases", "--json", "--report", str(report), "--without", "infected_abroad"]
    assert main(["undiagnosed", str(file), *flags]) == 0
    text = "".join([*capsys.readouterr(), report.read_text("utf-8")]).casefold()
    assert "id is repeated" in text
    assert SECRETS[0] not in text
    assert SECRETS[1] not in text


def test_a_stray_date_does_not_make_a_year_whole(write):
    dates = days("2019-01-01", "2021-06-30")
    for stray in ("2021-12-01", "2024-02-01"):
        table = read_cases(write("diagnosis_date", *dates, stray))
        assert list(counts(table.diagnoses)) == [2019, 2020]


def test_a_file_that_repeats_some_people_of_another_is_refused(write):
    rows = [f"{day},{200 + i}" for i, day in enumerate(days("2019-01-01", "2020-12-31"))]
    everyone = write("diagnosis_date,cd4", *rows)
    with pytest.raises(ValueError, match=r"share 25 rows.*--sheet"):
        read_cases(everyone, write("diagnosis_date,cd4", *rows[::10], name="some.csv"))
    halves = [write("diagnosis_date,cd4", *rows[i::2], name=f"{i}.csv") for i in (0, 1)]
    assert read_cases(*halves).equals(read_cases(everyone))
