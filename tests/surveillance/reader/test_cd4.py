"""The four CD4 series, and the folders and zips of the ECDC modelling tool."""

import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

from cuba_hiv import read_table
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4, series_of
from cuba_hiv.surveillance.reader.files import paths
from cuba_hiv.surveillance.reader.flags import read_table_from_flags, reading_parser

HEADINGS = {
    "cd4_500": (
        "cd4_500|CD4 ≥500|CD4 500+|CD4 >= 500|CD4>500 cells/µL|CD4+ 500 or more|CD4 500 o más|"
        "CD4 más de 500|HIV_CD4_1|N_CD4_1_D|cd4_ge500|HIV diagnoses, CD4 ≥ 500 cells/mm3|"
        "CD4 mayor o igual a 500|cd4_500plus|CD4≥500*"
    ),
    "cd4_350": (
        "cd4_350|CD4 350-499|CD4 350–500|cd4_350_499|CD4 350 to <500|"
        "CD4 de 350 a 499 células/mm³|HIV_CD4_2|CD4 351-500 (n)|CD4 ≥350 and <500"
    ),
    "cd4_200": (
        "cd4_200|CD4 200 to 349|CD4 200 - 350|CD4 entre 200 y 349|N_CD4_3_D|CD4 200-349 x10^6/L"
    ),
    "cd4_0": (
        "cd4_0|CD4 <200|CD4 0-199|CD4 menos de 200|CD4 under 200 per mm3|CD4 ≤199|"
        "CD4 < 200, without AIDS|HIV_CD4_4|cd4_lt200|CD4 less than 200|CD4 200 or less"
    ),
    "cd4_200_499": "cd4_200_499|CD4 200-499|Stage 2 (CD4 200-499)",
    "late_200": "late_200|AIDS or CD4 <200|Late diagnoses (CD4<200)|Stage 3 (AIDS) at diagnosis",
    "late_350": "late_350|Late diagnoses (CD4<350)|Late diagnoses (<350)|Tardíos (CD4 <350)",
    None: (
        "CD4 <350|CD4 ≥200|CD4 <500|CD4 ≥350|CD4 100-199|% CD4 <200|CD4 ≥500 (%)|"
        "Median CD4|CD4 unknown|N_CD4_1_M|N_CD4_1_Obs_M|N_Und_CD4_3_M|Deaths with CD4 <200|"
        "CD4 ?200|HIV_CD4_5|CD4 <14%|% late (CD4<350)|Late diagnoses (CD4<100)|"
        "Living with CD4 ≥500|On ART, CD4 <200|<200"
    ),
}


@pytest.mark.parametrize(
    ("heading", "series"),
    [(heading, series) for series, text in HEADINGS.items() for heading in text.split("|")],
)
def test_headings(heading, series):
    assert series_of(heading) == series


COUNTS = {
    "diagnoses": [50, 60],
    "cd4_500": [15, 19],
    "cd4_350": [12, 13],
    "cd4_200": [9, 11],
    "cd4_0": [7, 8],
}
EXPECTED = pd.DataFrame(COUNTS, pd.Index([2011, 2012], name="year"), dtype=float)
ROWS = "2011,50,15,12,9,7\n2012,60,19,13,11,8\n"
BANDS = ["≥500", "350-499", "200-349", "<200"]
LABELS = ["HIV diagnoses", *(f"CD4 {band}" for band in BANDS)]


def long_csv(header, labels):
    rows = [
        f"{year},{label},{count:g}\n"
        for year in EXPECTED.index
        for label, count in zip(labels, EXPECTED.loc[year], strict=True)
    ]
    return f"{header}\n{''.join(rows)}"


BY_BAND = long_csv("Year,CD4 at diagnosis,HIV diagnoses", ["All", *BANDS])
ROWS_ACROSS = "".join(
    f"{label},{first},{second},\n"
    for label, (first, second) in zip(LABELS, COUNTS.values(), strict=True)
)
FORMS = {
    "wide": f"Year,{','.join(LABELS)}\n{ROWS}",
    "year above": f"Year,HIV diagnoses,CD4 count,,,\n,,{','.join(BANDS)}\n{ROWS}",
    "year below": f",,CD4 count,,,\nYear,HIV diagnoses,{','.join(BANDS)}\n{ROWS}",
    "title": f"Diagnoses by CD4 count\n\nYear,HIV diagnoses,{','.join(BANDS)}\n{ROWS}",
    "long": long_csv("Year,Indicator,Value", LABELS),
    "long by band": f"{BY_BAND}2011,Unknown,7\n",
    "long by both": long_csv(
        "Year,Indicator,CD4,Cases", [f"HIV diagnoses,{band}" for band in ["Total", *BANDS]]
    ),
    "across": f",2011,2012,2013\n{ROWS_ACROSS}",
}


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def without_cd4(file):
    options = reading_parser().parse_args([str(file)])
    table, _ = read_table_from_flags(options, leave_out=CD4)
    return table


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form):
    table = read_table(written(tmp_path, FORMS[form]))
    pd.testing.assert_frame_equal(table.dropna(how="all"), EXPECTED)


@pytest.mark.parametrize("form", FORMS)
def test_cd4_that_is_left_out_cannot_cause_a_refusal(tmp_path, form):
    file = written(tmp_path, FORMS[form].replace(",19", ",-19").replace(",13", ",oops"))
    pd.testing.assert_frame_equal(without_cd4(file).dropna(), EXPECTED[["diagnoses"]])


def test_bands_with_no_total_give_the_diagnoses_only_when_summed(tmp_path):
    file = written(tmp_path, long_csv("Year,CD4,HIV diagnoses", ["Unknown", *BANDS]))
    assert tuple(read_table(file)) == CD4
    assert read_table(file, sum_over=["CD4"]).diagnoses.to_list() == [93, 111]
    with pytest.raises(ValueError, match='--sum "CD4"'):
        without_cd4(file)


def test_finer_bands_are_noted_and_can_be_added(tmp_path):
    file = written(tmp_path, "year,HIV,CD4 <50,CD4 50-199,CD4 500+\n2011,50,3,4,60\n")
    table = read_table(file)
    assert list(table) == ["diagnoses", "cd4_500"]
    assert any("'CD4 <50', 'CD4 50-199'" in note for note in table.attrs["notes"])
    assert read_table(file, columns={"cd4_0": "CD4 <50+CD4 50-199"}).cd4_0.to_list() == [7]


@pytest.mark.parametrize(
    "rows", ["40,30,20,10|41,29,19,10", ".4,.3,.2,.1|.5,.2,.2,.1", "40%,30%,20%,10%|1%,2%,3%,4%"]
)
def test_shares_under_the_headings_of_counts_are_passed_over(tmp_path, rows):
    first, second = rows.split("|")
    file = written(tmp_path, f"Year,{','.join(LABELS)}\n2011,500,{first}\n2012,600,{second}\n")
    table = read_table(file)
    assert list(table) == ["diagnoses"]
    assert any("CD4 ≥500" in note for note in table.attrs["notes"])


def test_bare_bands_under_a_title_of_percentages_are_not_counts(tmp_path):
    file = written(tmp_path, "Percentage by CD4\nYear,HIV,<200,500+\n2011,300,30,41\n")
    assert list(read_table(file)) == ["diagnoses"]


def tool_files(header="Year,pop_0", extra=""):
    names = ["HIV", "HIV_CD4_1", "HIV_CD4_2", "HIV_CD4_3", "HIV_CD4_4"]
    tables = zip(names, COUNTS.values(), strict=True)
    return {
        f"{name}.csv": f"{header}\n2011,{a}{extra}\n2012,{b}{extra}\n" for name, (a, b) in tables
    }


OTHERS = {
    "model.xml": "<Model/>",
    "README.txt": "Year,HIV\n2011,1",
    "notes.txt": "Some words",
    "._HIV.csv": "\0",
}


def zipped(folder, contents):
    with zipfile.ZipFile(folder / "data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in contents.items():
            archive.writestr(name, text)
    return folder / "data.zip"


@pytest.mark.parametrize(
    "header", ["Year,pop_0", "YearPos,MSM", "Year,Diagnoses", "Year,HIV diagnoses"]
)
def test_the_tools_files_one_by_one_and_as_a_folder(tmp_path, header):
    files = [written(tmp_path, text, name) for name, text in tool_files(header).items()]
    pd.testing.assert_frame_equal(read_table(*files), EXPECTED)
    for name, text in OTHERS.items():
        written(tmp_path, text, name)
    table = read_table(tmp_path)
    pd.testing.assert_frame_equal(table, EXPECTED)
    assert all(name in "".join(table.attrs["notes"]) for name in OTHERS)


@pytest.mark.parametrize("inner", ["", "data/", "a/b/"])
def test_the_tools_files_as_a_zip(tmp_path, inner):
    contents = {inner + name: text for name, text in (tool_files() | OTHERS).items()}
    archive = zipped(tmp_path, contents | {"__MACOSX/HIV.csv": "\0"})
    pd.testing.assert_frame_equal(read_table(archive), EXPECTED)
    assert list(tmp_path.iterdir()) == [archive]


def test_a_population_is_picked_or_summed_in_every_file(tmp_path):
    contents = tool_files(header="Year,pop_0,pop_1", extra=",2")
    archive = zipped(tmp_path, contents)
    with pytest.raises(ValueError, match=r'--column "value=pop_0\+pop_1"'):
        read_table(archive)
    pd.testing.assert_frame_equal(read_table(archive, columns={"value": "pop_0"}), EXPECTED)
    summed = read_table(archive, columns={"value": "pop_0+pop_1"})
    pd.testing.assert_frame_equal(summed, EXPECTED + 2)
    archive = zipped(tmp_path, contents | {"AIDS.csv": "Year,pop_0\n2011,1\n"})
    with pytest.raises(ValueError, match="AIDS.csv.*pop_1"):
        read_table(archive, columns={"value": "pop_1"})


@pytest.mark.parametrize(
    "text", ["", "\0\1", "Year,pop_0\n2011,-1\n", "Year,a,b\n2011,1,2\n", "Year,a\n2011,1\n2O12,1"]
)
def test_a_bad_file_of_a_series_is_refused_unless_it_is_left_out(tmp_path, text):
    archive = zipped(tmp_path, tool_files() | {"HIV_CD4_2.csv": text})
    with pytest.raises(ValueError, match="HIV_CD4_2"):
        read_table(archive)
    pd.testing.assert_frame_equal(without_cd4(archive), EXPECTED[["diagnoses"]])


@pytest.mark.parametrize(
    ("limit", "size"), [("MAX_BYTES", 5000), ("MAX_UNPACKED", 20_000), ("MAX_FILES", 2)]
)
def test_the_limits_hold_for_what_a_zip_unpacks_to(tmp_path, monkeypatch, limit, size):
    archive = zipped(tmp_path, {name: text + "\n" * 10_000 for name, text in tool_files().items()})
    monkeypatch.setattr(paths, limit, size)
    with pytest.raises(ValueError, match=" over "):
        read_table(archive)


def test_a_folder_with_no_table_is_refused(tmp_path):
    with pytest.raises(ValueError, match="no CSV"):
        read_table(tmp_path)


def test_the_agencies_counts_need_no_flags(reference):
    folder = reference / "agency-estimates"
    with warnings.catch_warnings(action="error"):
        dutch = read_table(folder / "netherlands-2018")
        australian = read_table(folder / "australia-2016/counts.csv")
    names = {"diagnoses": "HIV", "aids": "AIDS", "deaths": "Dead", "late_diagnoses": "HIVAIDS"}
    names |= {series: f"HIV_CD4_{stage}" for stage, series in enumerate(CD4, 1)}
    for series, name in names.items():
        raw = pd.read_csv(folder / f"netherlands-2018/{name}.csv", index_col=0).pop_0
        np.testing.assert_allclose(dutch[series].dropna(), raw.dropna())
    raw = pd.read_csv(folder / "australia-2016/counts.csv", index_col=0)
    pd.testing.assert_frame_equal(australian, raw, check_like=True)


@pytest.mark.parametrize(
    ("heading", "series"),
    [
        ("Diagnóstico no tardío", None),
        ("No AIDS at diagnosis", None),
        ("No. late diagnoses", "late_diagnoses"),
        ("Deaths within a year of diagnosis", None),
        ("Stage 1 (CD4 ≥500 cells/µL or ≥26%)", "cd4_500"),
        ("Stage 2 (CD4 200-499 cells/µL or 14-25%)", "cd4_200_499"),
    ],
)
def test_small_words_change_what_a_heading_counts(heading, series):
    assert series_of(heading) == series
