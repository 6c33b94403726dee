import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from cuba_hiv import read_table
from cuba_hiv.cli import main
from cuba_hiv.surveillance.reader.files import paths

EXPECTED = "year,diagnoses,aids\n2001,1234,50\n2002,980,\n2003,1100.5,40\n"
FORMS = {
    "plain": EXPECTED,
    "spanish": "Año;Casos VIH;SIDA\r\n2001;1.234;50\r\n2002;980;<5\r\n2003;1.100,5;40\r\n",
    "dressed": (
        "HIV by year\n"
        "\n"
        "YEAR,New HIV cases,AIDS cases,Rate\n"
        '2003*,"1,100.5",40,2\n'
        ",,,\n"
        '2001,"1,234",50,1\n'
        "2002 (provisional),980,n/a,3\n"
        "Total,3314.5,90,\n"
        "* Revised, 2004\n"
        "Source: a ministry\n"
    ),
    "spaces": "sep=\t\nyear\tHIV\tAIDS\n2001\t1\xa0234\t50\n2002\t980\t-\n2003\t1 100,5\t40\n",
    "long": (
        "Indicador;Año;Valor\n"
        "VIH;2001;1234\n"
        "VIH;2002;980\n"
        "vih;2003;1100,5\n"
        "SIDA;2001;50\n"
        "SIDA;2003;40\n"
        "Sífilis;2001;9\n"
    ),
    "across": (
        "Table 1\n,2001,2002,2003,Total\nHIV diagnoses,1234,980,1100.5,3314.5\nAIDS,50,,40,90\n"
    ),
    "two headings": (
        "Year,HIV,,AIDS,\n"
        ",Cases,Rate,Cases,Rate\n"
        "2001,1234,1,50,1\n"
        "2002,980,1,,\n"
        "2003,1100.5,1,40,1\n"
    ),
    "subgroups": (
        "HIV diagnoses (men),HIV diagnoses,AIDS,year\n"
        "1,1234,50,2001\n"
        "1,980,,2002\n"
        "1,1100.5,40,2003\n"
    ),
}


@pytest.fixture
def read(tmp_path, capsys):
    def run(content, *flags, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return main(["read", str(tmp_path / name), *flags]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850"]
)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(read, form, encoding):
    assert read(FORMS[form].encode(encoding))[:2] == (0, EXPECTED)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_workbooks(read):
    rows = [
        ["Title"],
        [],
        [None, "Año", "VIH", "SIDA"],
        [None, 2001, "1.234", 50],
        [None, "2002", 980, "<5"],
        [None, datetime.date(2003, 12, 31), 1100.5, 40],
        [None, "Total", "=SUM(C4:C6)"],
    ]
    assert read(workbook(Notes=[["Read me"]], Data=rows), name="t.xlsx")[:2] == (0, EXPECTED)
    twice = workbook(North=rows, South=rows)
    assert "--sheet" in read(twice, name="t.xlsx")[2]
    assert read(twice, "--sheet", "south", name="t.xlsx")[1] == EXPECTED
    uncalculated = workbook(Data=[["year", "HIV"], [2001, "=1+1"], [2002, 5]])
    assert "formula" in read(uncalculated, name="t.xlsx")[2]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("year,hiv\n2001,5\n2001,6\n", ["row 2", "row 3", "2001"]),
        ("year,sex,hiv\n2001,F,5\n2001,M,6\n", ['--where "sex=F"']),
        ("year,hiv\n2001,5\n2002,-6\n", ["row 3", "negative", "--missing"]),
        ("year;hiv\n2001;1.234\n2002;1.456\n", ["row 2", "ambiguous", "--decimal"]),
        ('year,hiv\n2001,"1,23"\n2002,"1,234"\n2003,1300\n', ["ambiguous"]),
        ("year,hiv,aids\n2001,900,5\n2002,1,234,6\n", ["row 3", "more cells"]),
        ("year,HIV cases,HIV diagnoses\n2001,5,6\n", ["HIV cases", "--column diagnoses="]),
        ("year,HIV/AIDS cases\n2001,5\n", ["HIV/AIDS cases", "--column"]),
        ("year,hiv,late diagnoses\n2001,5,6\n", ["row 2", "exceed"]),
        ("year,hiv\n2001,5\n2002,99999\n", ["row 3", "--missing 99999"]),
        ("year,hiv\n2001,5\n2002,1O\n", ["row 3", "not a number"]),
        ("year,hiv\n2001,5\n2OO2,6\n2003,7\n", ["row 3", "not a year"]),
        ("year,hiv\n2001,5\n2002,6\n203,7\n", ["row 4", "not a year"]),
        ("year,hiv,aids\n2001,5,1\nyear,aids,hiv\n2002,1,6\n", ["row 3", "second table"]),
        ('year,hiv,note\n2001,5,"a\n2002,6,b\n2003,6,c\n', ["quotation"]),
        ("year,apples\n2001,5\n", ["apples", "--column"]),
        ("", ["no column of years"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), ["not a table"]),
        (b"PK\x03\x04broken", ["damaged"]),
        (b"\xd0\xcf\x11\xe0", ["old or protected"]),
    ],
)
def test_doubt_is_refused_with_its_place_and_remedy(read, content, said):
    status, out, err = read(content)
    assert (status, out) == (2, "")
    assert all(words in err for words in said), err


def test_flags_settle_the_doubts(read):
    content = "y;Área;n;m\n2001;Sur;1.234;-9\n2001;Norte;2.000;1\n2002;Sur;1.456;2\n"
    flags = ["--column", "year=y", "--column", "diagnoses=n", "--column", "deaths=M"]
    flags += ["--where", "area=sur", "--missing=-9"]
    _, out, _ = read(content, *flags, "--decimal", ",")
    assert out == "year,diagnoses,deaths\n2001,1234,\n2002,1456,2\n"
    _, out, _ = read(content, *flags, "--decimal", ".", "--years", "2002:")
    assert out == "year,diagnoses,deaths\n2002,1.456,2\n"
    for wrong in (
        ["--where", "zone=x"],
        ["--column", "aids=none"],
        ["--column", "cats=n"],
        ["--years", "x"],
    ):
        assert read(EXPECTED, *wrong)[0] == 2


def test_a_cumulative_series_draws_a_warning(read):
    rows = "".join(f"{2000 + i},{10 * i},{i % 3}\n" for i in range(8))
    status, _, err = read(f"year,hiv,aids\n{rows}")
    assert status == 0
    assert "diagnoses never falls" in err
    assert "aids never" not in err


def test_limits(read, monkeypatch):
    with zipfile.ZipFile(bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", "0" * 10**6)
    monkeypatch.setattr(paths, "MAX_UNPACKED", 10**5)
    assert "unpacks" in read(bomb.getvalue(), name="t.xlsx")[2]
    monkeypatch.setattr(paths, "MAX_CELLS", 5)
    assert "cells" in read(EXPECTED)[2]
    monkeypatch.setattr(paths, "MAX_BYTES", 5)
    assert "MB" in read(EXPECTED)[2]


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_survive_random_styles(read, seed):
    random = np.random.default_rng(seed)
    counts = (10 ** random.uniform(2.3, 3.2, (12, 2))).round(random.integers(3))
    truth = pd.DataFrame(counts, pd.Index(range(1990, 2002), name="year"), ["diagnoses", "deaths"])
    thousands, mark = [(",", "."), (".", ","), (" ", ","), ("", "."), ("", ",")][seed % 5]
    cells = truth.map(lambda count: f"{count:,g}".translate({ord(","): thousands, ord("."): mark}))
    separator = [",", ";", "\t", "|"][seed % 4]
    shuffled = cells.sample(frac=1, random_state=seed)
    status, out, err = read(shuffled.to_csv(sep=separator))
    assert status == 0, err
    printed = pd.read_csv(io.StringIO(out), index_col=0)
    pd.testing.assert_frame_equal(printed, truth, check_dtype=False)


def test_agency_files_agree_with_pandas(reference):
    folder = reference / "agency-files"
    ecdc = read_table(*sorted((folder / "ecdc").iterdir()))
    names = {"diagnoses": "HIV", "aids": "AIDS", "deaths": "Dead", "late_diagnoses": "HIVAIDS"}
    for series, name in names.items():
        raw = pd.read_csv(folder / f"ecdc/{name}.csv", index_col=0)
        assert ecdc[series].dropna().to_dict() == raw.pop_0.to_dict()

    australia = read_table(folder / "australia.csv")
    assert list(australia) == ["diagnoses", "aids", "deaths"]
    np.testing.assert_allclose(australia, pd.read_csv(folder / "australia.csv", index_col=0))

    nyc = read_table(folder / "nyc-annual-report.csv", where={"Borough": "All"}, missing=["99999"])
    raw = pd.read_csv(folder / "nyc-annual-report.csv", index_col=0, na_values=[99999])
    citywide = raw.query("Borough == 'All'").sort_index()
    headings = ["HIV diagnoses", "AIDS diagnoses", "Deaths", "Concurrent diagnoses"]
    np.testing.assert_allclose(nyc, citywide[headings])

    cdc = read_table(folder / "cdc-atlasplus.csv", where={"Geography": "California"})
    raw = pd.read_csv(folder / "cdc-atlasplus.csv", skiprows=8, thousands=",")
    california = raw.query("Geography == 'California'")
    by_year = california.pivot(index="Year", columns="Indicator", values="Cases")
    np.testing.assert_allclose(cdc, by_year.iloc[:, ::-1].astype(float))
