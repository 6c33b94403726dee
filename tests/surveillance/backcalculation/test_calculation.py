"""The back-calculation, against closed forms, simulated epidemics and the agencies' own runs."""

import json

import agencies
import numpy as np
import pandas as pd
import pytest
import staged_coverage

from cuba_hiv import back_calculate, solve
from cuba_hiv.cli import main
from cuba_hiv.data import yearly
from cuba_hiv.surveillance.backcalculation import model
from cuba_hiv.surveillance.backcalculation.simulation import draw_epidemic
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

YEARS = np.arange(1980, 2020)
INFECTIONS = np.interp(YEARS, [1980, 1987, 1995, 2008, 2019], [20, 900, 600, 1100, 700])
TESTING = np.interp(YEARS, [1984, 2019], [0.1, 0.35], left=0)
TABLE, TRUTH = draw_epidemic(INFECTIONS, TESTING, seed=1)


def steady_state(infections, rate):
    """The undiagnosed in each state, by balancing its inflow and outflow."""
    people, inflow = [infections * 2.9 / 12], 0
    for share, years in zip([0.58, 0.23, 0.16, 0.03], [6.37, 2.86, 3.54, 2.3], strict=True):
        people.append((share * infections + inflow) / (rate + 1 / years))
        inflow = people[-1] / years
    return [*people, inflow / 12.529]


def said(result, words):
    return any(words in warning for warning in result.warnings)


def test_the_model_settles_at_its_closed_form():
    rates = model.natural_history() | dict.fromkeys(model.DIAGNOSIS_RATES, 0.3)
    nobody = dict.fromkeys(model.staged.states, 0)
    path = solve(model.staged, rates | {"infections": 1000}, nobody, [0, 200])
    settled = path.loc[200, model.UNDIAGNOSED]
    np.testing.assert_allclose(settled, steady_state(1000, 0.3), rtol=1e-6)
    wait = model.time_to_diagnosis(np.full(4, 0.3), model.INCUBATION)
    assert wait == pytest.approx(settled.sum() / 1000)


def test_the_incubation_is_that_of_the_stages():
    """With one infection a year and no testing, the people before AIDS number the mean years."""
    assert sum(steady_state(1, rate=0)[:-1]) == pytest.approx(model.INCUBATION, rel=1e-12)


@pytest.mark.parametrize("incubation", [8, model.INCUBATION])
def test_the_equations_agree_with_people_drawn_one_by_one(incubation):
    factors = np.array([1, 1.2, 1.5, 2])
    table, truth = draw_epidemic(
        20 * INFECTIONS, TESTING, stage_factors=factors, measured=1, incubation=incubation
    )
    diagnosis = np.outer(factors, TESTING)
    means = model.expected(20 * INFECTIONS[:, None], diagnosis[:, :, None], incubation)
    for name, counts in table.join(truth.undiagnosed).items():
        assert (abs(counts - means[name][:, 0]) < 4.5 * np.sqrt(means[name][:, 0] + 1)).all(), name
    untested_wait = model.time_to_diagnosis(np.zeros(4), incubation)
    assert untested_wait == pytest.approx(incubation + 1 / 12.529)


def test_a_steady_table_gives_the_steady_state():
    table = pd.DataFrame({"diagnoses": 995, "late_diagnoses": 124}, index=range(2008, 2020))
    result = back_calculate(table)
    assert [v.estimate for v in result.undiagnosed.values()] == pytest.approx([3152] * 12, rel=0.01)
    assert result.infections[2019].estimate == pytest.approx(1000, rel=0.01)
    assert result.time_to_diagnosis[2019].estimate == pytest.approx(3.152, rel=0.01)
    assert result.diagnosis_rates().loc[2019].tolist() == pytest.approx([0.3] * 4, rel=0.02)
    assert said(result, "run low")


@pytest.mark.parametrize("first", [1980, 2002])
@pytest.mark.parametrize("series", [CD4, ["late_diagnoses"], ["late_diagnoses", "aids", *CD4]])
def test_a_known_epidemic_is_recovered_with_no_false_alarm(series, first):
    result = back_calculate(TABLE.loc[first:, ["diagnoses", *series]])
    for year in range(2005, 2016):
        assert result.undiagnosed[year].estimate == pytest.approx(TRUTH.undiagnosed[year], rel=0.15)
    assert result.undiagnosed[2019].low < TRUTH.undiagnosed[2019] < result.undiagnosed[2019].high
    assert min(result.undiagnosed) == first
    assert "least sure" in result.limits[0]
    assert said(result, "no late diagnoses") == ("late_diagnoses" not in series)
    assert bool(result.warnings) == ("aids" not in series)


def test_intervals_hold_the_truth_in_a_few_seeded_epidemics():
    """`make coverage` runs 200."""
    found = staged_coverage.study(12)
    for when in staged_coverage.CHECKED:
        assert found[f"undiagnosed, {when}", "held"] > 80
        assert found[f"undiagnosed, {when}", "mean error"] < 15


def test_aids_cases_serve_only_before_treatment():
    table = TABLE[["diagnoses", "aids"]]
    result = back_calculate(table)
    assert result.undiagnosed[1993].low < TRUTH.undiagnosed[1993] < result.undiagnosed[1993].high
    assert not result.identified
    assert said(result, "nothing after 1995")
    treated = table.assign(aids=table.aids.where(table.index < 1996, 5))
    assert back_calculate(treated).to_dict() == result.to_dict()
    assert back_calculate(table, treated_from=2020).identified


@pytest.mark.parametrize(
    "extra", [{}, {"aids": 50}, {"late_diagnoses": 0}, {"cd4_0": 30}, dict.fromkeys(CD4, 0)]
)
def test_diagnoses_alone_identify_nothing(extra):
    found = back_calculate(TABLE.loc[2000:, ["diagnoses"]].assign(**extra)).to_dict()
    assert found["identified"] is False
    assert found["undiagnosed"][-1] == {"year": 2019, "estimate": None, "low": None, "high": None}
    assert "not identified" in found["warnings"][0]


@pytest.mark.parametrize(
    ("series", "years", "share", "words"),
    [
        (["late_diagnoses"], [2015], 0.1, "sudden gap in late_diagnoses in 2015"),
        (["late_diagnoses"], [2018, 2019], 0, "sudden gap in late_diagnoses in 2018-2019"),
        (["late_diagnoses"], [2002, 2003], 0, "sudden gap in late_diagnoses in 2002-2003"),
        (["cd4_500"], [2013], 0, "sudden gap in cd4_500 in 2013"),
        (list(CD4), [2013], 0, "sudden gap in cd4_500, cd4_350"),
        (list(TABLE), [2012], 0.1, "sudden gap in diagnoses"),
        (list(TABLE), [2012], np.nan, "no count for 2012"),
        (list(TABLE), [2019], 0.6, "--years :2018"),
        (list(TABLE), [2019], 0.1, "estimates end in 2018"),
    ],
)
def test_damaged_counts_are_named_and_do_little_harm(series, years, share, words):
    table = TABLE.loc[2002:].astype(float)
    table.loc[years, series] *= share
    result = back_calculate(table)
    assert said(result, words), result.warnings
    assert result.undiagnosed[2012].estimate == pytest.approx(TRUTH.undiagnosed[2012], rel=0.12)


@pytest.mark.parametrize("series", ["diagnoses", "late_diagnoses", "cd4_200"])
def test_a_series_that_zigzags_is_a_bad_fit(series):
    table = TABLE.loc[2002:].astype(float)
    table.loc[::2, series] *= 2.4
    result = back_calculate(table)
    assert result.fits_badly
    assert said(result, "fits badly")


def test_cd4_counts_that_the_model_cannot_mean_are_named():
    table = TABLE.loc[2002:]
    too_many = table.assign(cd4_0=table.cd4_0 + 3 * table.late_diagnoses)
    assert said(back_calculate(too_many), "add up to more")
    assert said(back_calculate(table.assign(cd4_500=4 * table.cd4_500)), "500 or more")


def test_cd4_counts_may_include_the_late_diagnoses():
    table = TABLE.loc[2002:]
    table = table.assign(cd4_0=table.cd4_0 + 0.8 * table.late_diagnoses)
    mistaken, told = back_calculate(table), back_calculate(table, cd4_with_aids=True)
    assert said(mistaken, "--cd4-with-aids")
    assert mistaken.undiagnosed[2012].low > TRUTH.undiagnosed[2012]
    assert told.undiagnosed[2012].low < TRUTH.undiagnosed[2012] < told.undiagnosed[2012].high


def test_late_diagnoses_that_may_be_by_cd4_count_are_questioned():
    table = TABLE.loc[2002:, ["diagnoses"]]
    assert said(back_calculate(table.assign(late_diagnoses=0.45 * table.diagnoses)), "far too high")


def test_a_fall_that_lasts_is_named_and_kept():
    table = TABLE.loc[2002:].astype(float)
    table.loc[2010:] *= 0.2
    result = back_calculate(table)
    assert max(result.undiagnosed) == 2019
    assert said(result, "sudden fall in diagnoses in 2010")


def test_a_late_jump_in_testing_is_named_and_not_taken_for_infections():
    table, truth = draw_epidemic(INFECTIONS, TESTING * np.where(YEARS >= 2018, 1.6, 1), seed=2)
    result = back_calculate(table.loc[2002:])
    assert said(result, "change sharply in 2018")
    assert result.undiagnosed[2019].low < truth.undiagnosed[2019] < result.undiagnosed[2019].high


def test_a_longer_incubation_hides_more_people():
    eras = {"tested_from": 1986, "treated_from": 2001}
    short = back_calculate(yearly(), **eras, incubation=9.2).undiagnosed[1997]
    long = back_calculate(yearly(), **eras, incubation=12).undiagnosed[1997]
    # A separate implementation, with other smoothing, gave 800 and 1,630.
    assert (short.estimate, long.estimate) == pytest.approx((800, 1630), rel=0.1)


@pytest.mark.parametrize("first", [1980, 2002])
@pytest.mark.parametrize("run", agencies.RUNS)
def test_it_agrees_with_the_agencies(reference, run, first):
    rows = agencies.compare(reference, run, with_cd4=True, first=first)
    last = rows.iloc[-1]
    assert rows.ratio.iloc[-11:-5].between(0.8, 1.2).all()
    assert last.low <= last.agency_high
    assert last.agency_low <= last.high < 5 * last.low
    assert 0.5 < agencies.compare(reference, run, with_cd4=False, first=first).ratio.iloc[-1] < 2


def test_the_command_gives_json_text_and_a_safe_report(tmp_path, capsys):
    table = TABLE.loc[2005:].assign(known_living=9000, **{"<script>alert(1)</script>": 1})
    table.to_csv(file := tmp_path / "<img src=x>.csv")
    report = tmp_path / "out.html"
    flags = ["--json", "--incubation", "11", "--report", str(report)]
    assert main(["undiagnosed", str(file), *flags]) == 0
    found, page = json.loads(capsys.readouterr().out), report.read_text("utf-8")
    assert found["format_version"] == 1
    assert found["identified"] is True
    assert found["assumptions"]["incubation"] == 11
    hidden, share = found["undiagnosed"][-1], found["share_diagnosed"][-1]
    assert share["low"] == pytest.approx(9000 / (9000 + hidden["high"]))
    assert share["low"] < share["estimate"] < share["high"]
    assert "<script" not in page
    assert page.count("<img") == page.count('src="data:') == 2

    assert main(["undiagnosed", str(file), "--report", str(report)]) == 2
    assert main(["undiagnosed", str(tmp_path), "--report", str(file), "--force"]) == 2
    assert report.read_text("utf-8") == page
    unused = [f"--without={name}" for name in ("late_diagnoses", *CD4)]
    assert main(["undiagnosed", str(file), *unused, "--report", str(report), "--force"]) == 0
    assert "end of 2019: not identified" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"table": [1, 2]}, "table"),
        ({"table": TABLE.reset_index(drop=True)}, "calendar years"),
        ({"table": TABLE.assign(cd4_0=-1)}, "cd4_0 is negative"),
        ({"table": TABLE.assign(late_diagnoses=10**4)}, "exceed"),
        ({"table": pd.concat([TABLE, TABLE])}, "repeated"),
        ({"tested_from": 2030}, "tested_from"),
        ({"tested_from": "1984"}, "tested_from"),
        ({"treated_from": 96}, "treated_from"),
        ({"incubation": 0}, "incubation"),
        ({"incubation": np.nan}, "incubation"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(ValueError, match=words):
        back_calculate(**{"table": TABLE} | change)


@pytest.mark.parametrize(
    "bad", [{"testing": [0.3]}, {"testing": [0.3, -0.3]}, {"testing": 0.3}, {"measured": 80}]
)
def test_an_epidemic_is_not_drawn_from_impossible_values(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}: expected"):
        draw_epidemic([10, 10], **{"testing": [0.3, 0.3]} | bad)
