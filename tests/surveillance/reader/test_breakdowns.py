"""Two breakdowns of the same people are never added, and the advice picks one."""

import re
import shlex

import pytest

from cuba_hiv.cli import main

WHOLE = "year,diagnoses\n2011,300\n2012,321\n2013,287\n"
FIRST = [(220, 241, 199), (80, 80, 88)]
SECOND = [(140, 171, 120), (110, 95, 131), (50, 55, 36)]
SHORT = [(140, 151, 120), (110, 95, 111), (20, 25, 16)]  # some people are in no group


@pytest.fixture
def read(tmp_path, capsys):
    def run(content, *flags):
        (tmp_path / "HIV.csv").write_text(content, encoding="utf-8")
        return main(["read", str(tmp_path / "HIV.csv"), *flags]), *capsys.readouterr()

    return run


def table(labels, counts, heading="Group"):
    rows = [",".join(map(str, [x, *row])) for x, row in zip(labels, counts, strict=True)]
    return "\n".join([f"{heading},2011,2012,2013", *rows])


def advice(message):
    return shlex.split(
        re.search(r"(?:keep one breakdown|add (?:the )?groups) with (.*?\")(,|$)", message)[1]
    )


@pytest.mark.parametrize(
    ("labels", "counts"),
    [
        ("Men|Women|MSM|Heterosexual|Injecting drug use", FIRST + SHORT),
        ("Hombres|Mujeres|HSH|Heterosexual|UDI", FIRST + SHORT),
        ("M|F|15-24|25-49|50+", FIRST + SHORT),
        ("Male|Female|White|Black African|Asian", FIRST + SHORT),
        ("Male|Female|Hill|Vale|Port", FIRST + SHORT),
        ("Under 35|35+|MSM|Heterosexual men|Heterosexual women", FIRST + SHORT),
        ("Born abroad|Born here|White|Black|Other", FIRST + SECOND),
        ("Urban|Rural|Clinic|Hospital|Outreach", FIRST + SECOND),
        (
            "Clinic|Urban|Hospital|Rural|Outreach",
            [SECOND[0], FIRST[0], SECOND[1], FIRST[1], SECOND[2]],
        ),
    ],
)
def test_two_breakdowns_are_refused_with_a_flag_that_picks_one(read, labels, counts):
    labels = labels.split("|")
    content = table(labels, counts)
    for given in ([], ["--sum", "Group"]):
        status, _, err = read(content, *given)
        assert status == 2
        assert "count people twice" in err
        assert read(content, *given, *advice(err))[:2] == (0, WHOLE)

    rows = [",".join(map(str, row)) for row in zip((2011, 2012, 2013), *counts, strict=True)]
    content = "\n".join([",".join(["Year", *labels]), *rows])
    status, _, err = read(content, "--column", f"diagnoses={'+'.join(labels)}")
    if "Urban" in labels:  # only the counts show it
        assert "each group is named, so all are added; but check" in err
    else:
        assert status == 2
        assert read(content, *advice(err))[:2] == (0, WHOLE)


def test_naming_every_group_overrides_the_counts_but_not_the_labels(read):
    def named(labels):
        content = table(labels.split("+"), FIRST + SECOND, "Region")
        assert read(content, "--sum", "Region")[0] == 2
        return read(content, "--where", f"Region={labels}", "--sum", "Region")

    assert named("a+b+c+d+e")[:2] == (0, "year,diagnoses\n2011,600\n2012,642\n2013,574\n")
    assert named("Men+Women+MSM+Heterosexual+PWID")[0] == 2
    assert named("Men+Women+c+d+e")[0] == 2


def test_three_breakdowns_are_refused(read):
    content = table("abcdefgh", [*FIRST, *SECOND, (100, 21, 7), (150, 200, 80), (50, 100, 200)])
    assert read(content, *advice(read(content)[2]))[:2] == (0, WHOLE)


def test_the_advice_on_several_headings_adds_one_breakdown(read):
    content = "Year,HIV men,HIV women,HIV MSM,HIV heterosexual\n2011,220,80,140,110"
    assert read(content, *advice(read(content)[2]))[:2] == (0, "year,diagnoses\n2011,300\n")


@pytest.mark.parametrize(
    ("heading", "names"),
    [("By", ("Sex", "Route")), ("Breakdown", ("first", "second")), ("Tipo", ("Edad", "Región"))],
)
@pytest.mark.parametrize("summed", [[], ["Group"], ["Group", "1"]])
def test_a_column_may_tell_the_breakdowns_apart(read, heading, names, summed):
    labels = [f"{names[i > 1]},{group}" for i, group in enumerate("abcde")]
    content = table(labels, FIRST + SHORT, f"{heading},Group")
    given = [word for column in summed for word in ("--sum", column)]
    status, _, err = read(content, *given)
    assert status == 2
    assert read(content, *given, *advice(err))[:2] == (0, WHOLE)


@pytest.mark.parametrize("given", [[], ["--sum", "Sex", "--sum", "Route"]])
def test_each_breakdown_may_have_its_own_column(read, given):
    content = table(["M,", "F,", ",a", ",b", ",c"], FIRST + SHORT, "Sex,Route")
    assert read(content, *given, *advice(read(content, *given)[2]))[:2] == (0, WHOLE)


def test_a_route_is_not_added_to_its_own_men_and_women(read):
    labels = ["MSM", "Heterosexual", "Heterosexual men", "Heterosexual women"]
    content = table(labels, [*FIRST, (30, 35, 40), (50, 45, 48)])
    assert read(content, *advice(read(content)[2]))[1] == WHOLE


@pytest.mark.parametrize(
    "labels",
    [
        "MSM|Heterosexual men|Heterosexual women|PWID|Unknown",
        "MSM|PWID|Other men|Women|Children",
        "Men|Women|Children|Transgender|Unknown",
        "Black Sea|White River|Isle of Man|Central|Coast",
        "Men 15-24|Men 25+|Women 15-24|Women 25+|Children",
        "White men|White women|Black men|Black women|Asian",
    ],
)
def test_honest_groups_are_added(read, labels):
    counts = [(130, 140, 120), (80, 101, 87), (40, 30, 35), (30, 35, 25), (20, 15, 20)]
    content = table(labels.split("|"), counts)
    assert read(content, *advice(read(content)[2]))[:2] == (0, WHOLE)


def test_regions_whose_halves_are_alike_are_added(read):
    counts = [(90, 100, 80), (61, 60, 65), (79, 85, 72), (70, 76, 70)]
    content = table(["Hill", "Vale", "Port", "Moor"], counts, "Region")
    assert read(content, "--sum", "Region")[:2] == (0, WHOLE)


@pytest.mark.parametrize(
    ("labels", "counts"),
    [
        ("Mainland|Hill|Vale|Isle", [(250, 266, 251), *SECOND]),
        ("Isle|Hill|Vale|Mainland", [SECOND[2], *SECOND[:2], (250, 266, 251)]),
        ("Men|Women|Pregnant", [*FIRST, (5, 9, 7)]),
        ("Urban|Rural|of which remote", [*FIRST, (5, 9, 7)]),
    ],
)
def test_a_group_is_not_added_to_its_own_parts(read, labels, counts):
    content = table(labels.split("|"), counts)
    status, _, err = read(content, "--sum", "Group")
    assert status == 2
    assert read(content, "--sum", "Group", *advice(err))[:2] == (0, WHOLE)


def test_the_advice_adds_the_breakdown_that_leaves_nobody_out(read):
    groups = ["Male,All", "Female,All", "All,MSM", "All,Heterosexual", "All,Drugs"]
    rows = [
        f"{year},{group},{counts[i]}"
        for i, year in enumerate((2011, 2012, 2013))
        for group, counts in zip(groups, FIRST + SHORT, strict=True)
    ]
    content = "\n".join(["Year,Sex,Route,HIV diagnoses", *rows])
    assert read(content, *advice(read(content)[2]))[:2] == (0, WHOLE)


@pytest.mark.parametrize(
    ("heading", "labels", "expected"),
    [
        ("Place of infection", "Abroad|Here|Unknown", "infected_abroad\n2011,105,55"),
        ("Place of birth", "Abroad|Here|Unknown", "diagnoses\n2011,105"),
        ("Stage", "Stage 1|Stage 2|Stage 3", "cd4_500,cd4_200_499,late_200\n2011,105,55,30,20"),
    ],
)
def test_groups_that_are_series_outlast_the_sum(read, heading, labels, expected):
    rows = [f"2011,{label},{n}" for label, n in zip(labels.split("|"), (55, 30, 20), strict=True)]
    content = "\n".join([f"Year,{heading},HIV diagnoses", *rows])
    assert read(content, "--sum", heading)[1].endswith(f"{expected}\n")
