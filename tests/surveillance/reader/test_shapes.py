"""Guessing, positions, sums and the notes on what is left out."""

import re
import shlex

import pytest

from cuba_hiv import read_table
from cuba_hiv.cli import main
from cuba_hiv.surveillance.reader.cells.vocabulary import series_of


@pytest.fixture
def read(tmp_path, capsys):
    def run(content, *flags, name="table.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return main(["read", str(tmp_path / name), *flags]), *capsys.readouterr()

    return run


def advice(message, pattern):
    """The flags that a message suggests, as a shell would pass them."""
    return shlex.split(re.search(pattern, message)[1])


@pytest.mark.parametrize(
    ("heading", "series"),
    [
        ("N_HIV_D", "diagnoses"),
        ("HIV infection", "diagnoses"),
        ("Diagnoses of HIV infection", "diagnoses"),
        ("Newly reported HIV infections", "diagnoses"),
        ("HIV diagnoses, all ages", "diagnoses"),
        ("Deaths (every age and sex)", "deaths"),
        ("Concurrent HIV/AIDS diagnoses", "late_diagnoses"),
        ("People living with diagnosed HIV", "known_living"),
        ("Living HIV cases", "known_living"),
        ("known_living", "known_living"),
        ("N_Alive", None),
        ("N_Alive_Diag_M", None),
        ("N_HIV_M", None),
        ("N_HIV_Obs_M_LB", None),
        ("N_Dead_U", None),
        ("PLHIV", None),
        ("HIV prevalence", None),
        ("People living with HIV", None),
        ("People living with HIV (estimated)", None),
        ("Personas que viven con VIH", None),
        ("Number of new HIV infections", None),
        ("New HIV infections", None),
        ("HIV incidence (cases)", None),
        ("Nuevas infecciones por VIH (número)", None),
        ("Modelled HIV diagnoses", None),
        ("Muertes estimadas", None),
        ("Late diagnoses (CD4<350)", "late_350"),
        ("AIDS at diagnosis", "late_diagnoses"),
        ("AIDS at time of HIV diagnosis", "late_diagnoses"),
        ("Sida al diagnóstico", "late_diagnoses"),
        ("Infected abroad", "infected_abroad"),
        ("HIV acquired overseas", "infected_abroad"),
        ("Infectados en el extranjero", "infected_abroad"),
        ("Born abroad", None),
        ("Not infected abroad", None),
        ("Previously diagnosed abroad", None),
        ("Late presenters", None),
        ("Late syphilis", None),
        ("Previously diagnosed HIV cases", None),
        ("HIV only diagnoses", None),
        ("Deaths averted", None),
    ],
)
def test_a_series_is_guessed_only_from_a_heading_that_says_what_it_is(heading, series):
    assert series_of(heading) == series


def test_a_total_with_the_undiagnosed_is_passed_over_until_it_is_asked_for(read):
    content = (
        "year,N_HIV_D,N_HIVAIDS_D,N_Alive,N_Alive_Diag_M,N_Und\n"
        "2011,21,3,365,-290,75\n"
        "2012,20,2,380,307,73\n"
    )
    status, out, err = read(content)
    assert (status, out) == (0, "year,diagnoses,late_diagnoses\n2011,21,3\n2012,20,2\n")
    flags = advice(err, r"may include the undiagnosed.*(--column .*)")
    _, out, _ = read(content, *flags)
    assert out == "year,diagnoses,late_diagnoses,known_living\n2011,21,3,365\n2012,20,2,380\n"


def test_one_group_is_not_put_beside_everyone(read):
    _, out, err = read("year,HIV diagnoses,AIDS cases (women)\n2011,20,2\n")
    assert out == "year,diagnoses\n2011,20\n"
    assert "one group" in err


def test_the_name_of_the_disease_does_not_outrank_what_is_counted(read):
    assert read("year,disease,what,n\n2011,HIV,Deaths,20\n")[1] == "year,deaths\n2011,20\n"
    assert read("year,disease,what,n\n2011,HIV,Incidence,20\n")[0] == 2


def test_rates_in_a_long_table_are_not_counts(read):
    content = "year,indicator,unit,value\n2011,HIV,Number,20\n2011,Deaths,Rate,1.5\n"
    assert read(content)[1] == "year,diagnoses\n2011,20\n"


@pytest.mark.parametrize("flags", [["--without", "deaths"], ["--column", "deaths="]])
@pytest.mark.parametrize(
    "content",
    [
        "year,HIV,deaths\n2011,20,-1\n2012,21,oops\n",
        "year,HIV,deaths,died\n2011,20,1,2\n2012,21,1,2\n",
        "year,what,n\n2011,HIV,20\n2012,HIV,21\n2011,deaths,-1\n2011,deaths,x1\n2013,deaths,1\n",
    ],
)
def test_a_series_that_is_left_out_cannot_cause_a_refusal(read, content, flags):
    status, _, err = read(content)
    assert status == 2
    assert read(content, *flags)[:2] == (0, "year,diagnoses\n2011,20\n2012,21\n"), err


def test_a_heading_outranks_the_name_of_the_file(read):
    content = (
        "Place,Year,Deaths (every age and sex),Incidence (every age and sex)\n"
        "A,2011,12,310\n"
        "A,2012,14,325\n"
    )
    assert read(content, name="deaths-and-infections.csv")[1] == "year,deaths\n2011,12\n2012,14\n"
    for content in (
        "Year,Incidence\n2011,310\n",
        "Year,Measure,Value\n2011,Incidence,310\n",
        "Year,PLHIV\n2011,9\n",
    ):
        assert read(content, name="deaths.csv")[0] == 2
        assert read(content, name="hiv.csv")[0] == 2


@pytest.mark.parametrize("name", ["table.csv", "hiv.csv"])
def test_columns_with_no_headings_are_named_by_position(read, name):
    content = "2011,210,45\n2012,205,41\n"
    status, _, err = read(content, name=name)
    assert status == 2
    flags = advice(err, r'as in (--column "?diagnoses=\d"?)')
    assert read(content, *flags, name=name)[1] == "year,diagnoses\n2011,210\n2012,205\n"


def test_positions(read):
    flags = ["--column", "year=2", "--column", "diagnoses=3", "--column", "aids=4"]
    content = "F,2011,10,4\nM,2011,20,5\n"
    assert read(content, *flags, "--sum", "1")[1] == "year,diagnoses,aids\n2011,30,9\n"
    assert read(content, *flags, "--where", "1=M")[1] == "year,diagnoses,aids\n2011,20,5\n"
    assert read("year,1,2\n2011,10,4\n", "--column", "diagnoses=2")[1] == "year,diagnoses\n2011,4\n"
    for wrong in ("diagnoses=1", "diagnoses=0", "diagnoses=9", "diagnoses=2+2"):
        assert read("2011,10,4\n2012,11,5\n", "--column", wrong)[0] == 2
    assert "not a year" in read("2O11,10,4\n2012,11,5\n", "--column", "diagnoses=2")[2]
    assert "more cells" in read("2011,10,4\n2012,1,100,5\n2013,9,2\n", "--column", "diagnoses=2")[2]


PARTS = "Year,Band,HIV diagnoses\n2011,young,80\n2011,old,130\n2012,young,75\n2012,old,130\n"


def test_the_hint_to_sum_gives_the_sum(read):
    flags = advice(read(PARTS)[2], r'(--sum "[^"]*")')
    assert read(PARTS, *flags)[1] == "year,diagnoses\n2011,210\n2012,205\n"


@pytest.mark.parametrize("rows", ["2013,young,<5\n2013,old,9\n", "2013,old,9\n"])
def test_a_suppressed_or_absent_part_makes_the_sum_missing(read, rows):
    _, out, err = read(PARTS + rows, "--sum", "band")
    assert out == "year,diagnoses\n2011,210\n2012,205\n2013,\n"
    assert "no sum for 2013" in err


@pytest.mark.parametrize("total", ["All", "Total", "All ages", "Todos", "Ambos sexos"])
def test_a_total_is_used_in_place_of_its_parts(read, total):
    content = PARTS + f"2011,{total},212\n"
    assert read(content, "--sum", "Band")[1] == "year,diagnoses\n2011,212\n2012,205\n"


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (PARTS + "2011,Cuba,210\n2012,Cuba,206\n", "'Cuba' equals the sum"),
        (PARTS + "2011,Subtotal A,7\n", "may be a total"),
        (PARTS + "2011,,215\n", "no label"),
        (PARTS + "2011,old,1\n", "both for 2011"),
        ("Year,Band,HIV\n2011,15-24,5\n2011,25+,9\n2011,15-49,11\n", "overlap"),
        ("Year,Band,Cases diagnosed\n2011,HIV,5\n2011,AIDS,9\n", "different series"),
    ],
)
def test_what_must_not_be_added_is_refused(read, content, said):
    status, _, err = read(content, "--sum", "Band")
    assert status == 2
    assert said in err


def test_sums_over_two_columns(tmp_path):
    rows = [
        "Hill,Men,3",
        "Hill,Women,4",
        "Hill,All,8",
        "All others,Men,10",
        "All others,Women,<5",
        "All others,All,12",
    ]
    file = tmp_path / "t.csv"
    file.write_text("year,zone,sex,HIV\n" + "".join(f"2011,{row}\n" for row in rows))
    assert read_table(file, sum_over=["zone", "sex"]).diagnoses.to_dict() == {2011: 20}
    assert read_table(file, sum_over="zone", where={"sex": "Men"}).diagnoses.to_dict() == {2011: 13}


def test_a_small_group_does_not_settle_the_decimal_mark_of_a_large_one(read):
    content = 'year,group,HIV\n2011,a,5\n2011,b,"1,234"\n2012,a,6\n2012,b,"1,300"\n'
    assert read(content, "--sum", "group")[1] == "year,diagnoses\n2011,1239\n2012,1306\n"


def test_columns_are_added(read):
    content = "year,men,women,50+,total\n2011,10,5,1,16\n2012,11,<5,2,15\n"
    _, out, _ = read(content, "--column", "diagnoses=men + women")
    assert out == "year,diagnoses\n2011,15\n2012,\n"
    assert read(content, "--column", "diagnoses=50++men")[1] == "year,diagnoses\n2011,11\n2012,13\n"
    assert "total" in read(content, "--column", "diagnoses=men+total")[2]
    assert read(content, "--column", "diagnoses=men+total")[0] == 2


def test_the_hint_points_to_the_totals(read):
    rows = ["Hill,Men,30", "Vale,All,50", "All,All,95"]
    content = "Year,Zone,Sex,HIV diagnoses\n"
    content += "".join(f"{year},{row}\n" for year in (2011, 2012) for row in rows)
    flags = advice(read(content)[2], "(--where .*)")
    assert flags == ["--where", "Zone=All", "--where", "Sex=All"]
    assert read(content, *flags)[1] == "year,diagnoses\n2011,95\n2012,95\n"


def test_years_across_with_several_columns_of_labels(read):
    content = "Series,Sex,2011,2012,2013\nHIV,F,1,2,3\nHIV,M,10,20,30\nAIDS,F,1,1,1\nAIDS,M,2,2,2\n"
    _, out, _ = read(content, "--sum", "Sex")
    assert out == "year,diagnoses,aids\n2011,11,3\n2012,22,3\n2013,33,3\n"


def test_every_row_that_is_left_out_is_noted(read):
    years = "".join(f"{year} (p),{year - 1900}\n" for year in range(1980, 2020))
    status, _, err = read(f"1979,4\nyear,HIV\n{years}A remark\nUnknown,7\nSource,2\n")
    assert status == 0
    assert "has numbers: row 1" in err
    assert "no counts: row 43" in err
    assert "not one year: row 44-45" in err


def test_damaged_and_absent_labels(read):
    content = "what,year,n\nHIV diagnoses,2011,5\n{},2012,6\nHIV diagnoses,2013,7\n"
    assert "row 3 is left out" in read(content.format("HIV diagnses"))[2]
    assert read(content.format("HIV diagnoses*"))[1] == "year,diagnoses\n2011,5\n2012,6\n2013,7\n"
    status, _, err = read(content.format(""))
    assert status == 2
    assert "row 3: there is a count but no label" in err


def test_a_long_table_is_searched_whole(read):
    titles = "A remark\n" * 150
    others = "".join(f"Disease {n},2011,text {n}\n" for n in range(3000))
    content = f"{titles}what,year,n\n{others}HIV diagnoses,2011,5\nAIDS cases,2011,2\n"
    assert read(content)[1] == "year,diagnoses,aids\n2011,5,2\n"
