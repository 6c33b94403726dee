"""Migration, reporting delay, the meanings of late, small counts and the last years."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import people
import pytest
import table_kinds
from table_kinds import BANDS, KINDS, LAST, Kind, epidemic

from cuba_hiv import back_calculate, estimate
from cuba_hiv.cli import main
from cuba_hiv.surveillance.backcalculation import model

TABLE, TRUTH = epidemic(Kind(measured=[1] * 4), seed=3)
TRUE = TRUTH.undiagnosed[LAST]


def holds(value, true):
    return value.low < true < value.high


def expected_table(size, testing, first=2011):
    """Counts with no chance in them, and the last year's undiagnosed."""
    infections = size * np.interp(people.YEARS, [1980, 1988], [0.03, 1])
    rates = np.broadcast_to(testing[:, None], (4, len(testing), 1))
    series = model.expected(infections[:, None], rates, model.INCUBATION)
    table = pd.DataFrame({name: values[:, 0] for name, values in series.items()}, people.YEARS)
    return table.loc[first:, ["diagnoses", "late_diagnoses", *BANDS]], table.undiagnosed[LAST]


@pytest.fixture
def run(tmp_path, capsys):
    """The command's JSON for a table with these headings."""

    def command(table, *flags):
        table.to_csv(file := tmp_path / "counts.csv")
        assert main(["undiagnosed", str(file), "--json", *flags]) == 0, capsys.readouterr().err
        return json.loads(capsys.readouterr().out)

    return command


@pytest.mark.parametrize("years_abroad", [2, 7])
def test_the_stages_on_arrival_are_those_of_people_drawn_one_by_one(years_abroad):
    ends = people._stage_ends_abroad(np.zeros(100_000), years_abroad, np.random.default_rng(0))
    drawn = np.bincount((ends < 0).sum(axis=1)) / len(ends)
    shares = model.shares_on_arrival(years_abroad, model.INCUBATION)
    np.testing.assert_allclose(list(shares.values()), drawn, atol=0.005)


def test_arrivals_are_told_from_local_infections(run):
    table, truth = epidemic(KINDS["migration, 7 years abroad"], seed=1)
    found = run(table.rename(columns={"infected_abroad": "Infected abroad"}), "--years-abroad", "7")
    assert found["assumptions"]["years_abroad"] == 7
    for name, year in {"undiagnosed": 2025, "infections": 2022, "arrivals": 2022}.items():
        row = found[name][year - 2011]
        assert row["low"] < truth[name][year] < row["high"], name
        assert row["estimate"] == pytest.approx(truth[name][year], rel=0.2), name
    unaware = back_calculate(table.drop(columns="infected_abroad"))
    assert unaware.undiagnosed[LAST].low > truth.undiagnosed[LAST]
    assert not unaware.arrivals


def test_years_with_no_count_of_people_infected_abroad_are_named():
    table = TABLE[["diagnoses", "late_diagnoses"]].assign(infected_abroad=TABLE.cd4_0.loc[2018:])
    assert "no count of infected_abroad for 2011-2017" in " ".join(back_calculate(table).warnings)


def test_completeness_undoes_a_reporting_delay(run):
    table, true = expected_table(800, testing=np.where(people.YEARS >= 1984, 0.25, 0))
    table.loc[2024] *= 0.9
    table.loc[2025] *= 0.3
    found = run(table, "--completeness", "2024=0.9", "--completeness", "2025=30%")
    assert found["undiagnosed"][-1]["estimate"] == pytest.approx(true, rel=0.01)
    assert found["assumptions"]["completeness"] == {"2024": 0.9, "2025": 0.3}
    assert found["warnings"] == []


@pytest.mark.parametrize("level", [200, 350])
def test_late_by_cd4_count_is_right_when_some_have_no_count(level):
    table, true = expected_table(800, testing=np.where(people.YEARS >= 1984, 0.25, 0))
    table[BANDS] *= 0.8
    table["late_diagnoses"] += table.cd4_0 + (level == 350) * table.cd4_200
    result = back_calculate(table, late_below=level)
    assert result.undiagnosed[LAST].estimate == pytest.approx(true, rel=0.02)
    assert ["no CD4 count" in text for text in result.warnings] == [True] * (level == 350)


def test_an_ambiguous_heading_shows_each_reading_and_its_flag_gives_it(run):
    late = TABLE.late_diagnoses + TABLE.cd4_0 + TABLE.cd4_200
    table = pd.DataFrame({"HIV diagnoses": TABLE.diagnoses, "Late diagnoses": late})
    unsettled = run(table)
    flags = [each["flag"] for each in unsettled["alternatives"]]
    assert flags == ["--late-below 200", "--late-below 350"]
    offered = unsettled["alternatives"][-1]
    assert f"{offered['estimate']:,.0f}" in unsettled["warnings"][0]
    assert offered["low"] < TRUE < offered["high"] < unsettled["undiagnosed"][-1]["low"]

    told = run(table, *shlex.split(offered["flag"]))
    headed = run(table.rename(columns={"Late diagnoses": "Late diagnoses (CD4 <350)"}))
    for found in (told, headed):
        assert found["undiagnosed"][-1]["estimate"] == offered["estimate"]
        assert found["assumptions"]["late_below"] == 350
        assert found["alternatives"] == []
    assert run(table, "--late-below", "0")["alternatives"] == []


def test_counts_that_settle_a_heading_raise_no_question(run):
    assert run(TABLE.rename(columns={"late_diagnoses": "Concurrent diagnoses"}))["warnings"] == []


@pytest.mark.parametrize(
    "headings",
    [
        ["Stage 1 (CD4 ≥500)", "Stage 2 (CD4 200-499)", "Stage 3 (AIDS)"],
        ["stage_1", "stage_2", "stage_3"],
        ["CD4 500+", "CD4 200-499", "Concurrent diagnoses"],
    ],
)
def test_the_three_stages_of_the_united_states_are_used(run, headings):
    stages = [TABLE.cd4_500, TABLE.cd4_350 + TABLE.cd4_200, TABLE.cd4_0 + TABLE.late_diagnoses]
    found = run(TABLE[["diagnoses"]].assign(**dict(zip(headings, stages, strict=True))))
    assert set(found["series"]) == {"diagnoses", "cd4_500", "cd4_200_499", "late_diagnoses"}
    assert found["assumptions"]["late_below"] == 200
    assert found["undiagnosed"][-1]["estimate"] == pytest.approx(TRUE, rel=0.15)


def test_the_papers_models_pass_over_what_only_the_stages_can_use():
    table = TABLE[["diagnoses", "late_diagnoses"]].head(5)
    extra = table.assign(late_350=table.diagnoses // 2, infected_abroad=9, cd4_200_499=9)
    assert list(estimate(extra).table) == list(table)


def test_hiv_and_aids_kept_apart_are_recognised_or_asked_about(run):
    right = back_calculate(TABLE).undiagnosed[LAST].estimate
    early, late = TABLE.diagnoses - TABLE.late_diagnoses, TABLE.late_diagnoses
    headed = run(TABLE[BANDS].assign(**{"HIV (not AIDS)": early, "AIDS at diagnosis": late}))
    assert headed["undiagnosed"][-1]["estimate"] == pytest.approx(right)

    bare = TABLE[BANDS].assign(HIV=early, AIDS=late)
    asked = run(bare)
    assert "no late diagnoses" in asked["warnings"][0]
    assert asked["alternatives"][0]["flag"] == "--aids-apart"
    assert asked["alternatives"][0]["estimate"] == pytest.approx(right)
    assert run(bare, "--aids-apart")["undiagnosed"][-1]["estimate"] == pytest.approx(right)
    assert "--aids-apart" in run(bare[["HIV", "AIDS"]])["warnings"][1]
    at_diagnosis = run(bare.rename(columns={"AIDS": "AIDS at diagnosis"}), "--late-below", "0")
    assert at_diagnosis["alternatives"][0]["estimate"] == pytest.approx(right)


def test_aids_cases_are_never_added_twice():
    table = TABLE.copy()
    table.attrs["headings"] = {"diagnoses": "HIV+AIDS", "late_diagnoses": "AIDS"}
    with pytest.raises(ValueError, match="already added"):
        back_calculate(table, aids_apart=True)


def test_aids_cases_that_are_already_added_are_not_offered_apart(run):
    table = TABLE[BANDS].assign(HIV=TABLE[BANDS].sum(axis=1), AIDS=TABLE.late_diagnoses)
    found = run(table, "--column", "diagnoses=HIV+AIDS", "--column", "aids=AIDS")
    assert "no late diagnoses" in found["warnings"][0]
    assert "--aids-apart" not in [each["flag"] for each in found["alternatives"]]


@pytest.mark.parametrize("who", ["well", "sick"])
def test_missing_cd4_counts_are_counted_and_their_effect_is_bounded(who):
    table, truth = epidemic(KINDS[f"half lack CD4, mostly the {who}"], seed=0)
    result = back_calculate(table)
    recent = table.tail(10).sum()
    lacking = recent.diagnoses - recent.late_diagnoses - recent[BANDS].sum()
    assert f"{lacking:,} ({lacking / recent.diagnoses:.0%}) have no CD4" in result.warnings[0]
    if_well, if_sick = (each.undiagnosed for each in result.alternatives[:2])
    assert if_well.estimate < result.undiagnosed[LAST].estimate < if_sick.estimate
    assert if_well.low < truth.undiagnosed[LAST] < if_sick.high
    assert not holds(result.undiagnosed[LAST], truth.undiagnosed[LAST])


def test_a_lack_of_cd4_counts_in_only_the_last_years_is_named():
    table = TABLE.copy()
    table.loc[2023:, ["cd4_500", "cd4_350"]] //= 3
    assert "from 2023 to 2025" in back_calculate(table).warnings[0]


@pytest.mark.parametrize(
    ("heading", "measured"), [("Concurrent AIDS diagnoses", 0.8), ("late_diagnoses", 1)]
)
def test_late_that_may_hold_the_lowest_band_is_asked_about(run, heading, measured):
    table = (TABLE[BANDS] * measured).round().assign(diagnoses=TABLE.diagnoses)
    table[heading] = TABLE.late_diagnoses + table.cd4_0
    offered = run(table)["alternatives"][0]
    assert offered["flag"] == "--late-below 200"
    assert offered["low"] < TRUE < offered["high"]


def test_when_late_diagnoses_stop_every_band_is_used_and_their_lack_is_named():
    late = TABLE.late_diagnoses + TABLE.cd4_0 + TABLE.cd4_200
    result = back_calculate(TABLE.assign(late_diagnoses=late.loc[:2018]), late_below=350)
    assert "no late diagnoses" in result.warnings[0]
    assert list(result.fitted().query("series == 'cd4_0'").year) == list(range(2019, 2026))


def test_a_wave_of_arrivals_and_a_slip_in_completeness_are_named():
    abroad = np.where(TABLE.index < 2022, 100, 300)
    result = back_calculate(TABLE.assign(infected_abroad=abroad), completeness={2025: 0.07})
    assert "infected abroad change sharply in 2022" in " ".join(result.warnings)
    assert "With --completeness, 2025 has" in " ".join(result.warnings)


@pytest.mark.parametrize("size", [10, 20])
@pytest.mark.parametrize("growth", [0, 0.015, 0.03])
def test_small_counts_are_within_a_tenth_whether_or_not_testing_improves(size, growth):
    testing = np.where(people.YEARS >= 1984, 0.28 * np.exp(growth * (people.YEARS - LAST)), 0)
    table, true = expected_table(size, testing)
    result = back_calculate(table)
    assert result.undiagnosed[LAST].estimate == pytest.approx(true, rel=0.1)
    assert result.assumptions["testing_growth"] > 0


@pytest.mark.parametrize("seed", range(3))
def test_after_a_fall_in_infections_each_recent_year_has_the_truth_or_no_figure(seed):
    table, truth = epidemic(KINDS["infections fall by two thirds in 4 years"], seed)
    result = back_calculate(table)
    assert result.to_dict()["infections"][-1]["estimate"] is None
    given = [year for year in range(2021, LAST) if result.infections[year].identified]
    assert given
    assert all(holds(result.infections[year], truth.infections[year]) for year in given)


def test_a_fall_that_the_counts_show_comes_with_its_own_figure():
    table, truth = epidemic(KINDS["infections fall by two thirds in 4 years"], seed=0)
    [turned] = back_calculate(table).alternatives
    assert holds(turned.undiagnosed, truth.undiagnosed[LAST])


def test_the_trend_is_the_ratio_of_two_years_and_holds_the_truth():
    result = back_calculate(TABLE)
    ratio = result.undiagnosed[LAST].estimate / result.undiagnosed[2020].estimate
    assert (result.trend_from, result.trend.estimate) == (2020, pytest.approx(ratio))
    assert holds(result.trend, TRUE / TRUTH.undiagnosed[2020])
    assert back_calculate(TABLE.tail(4)).trend_from == 2022


def test_the_study_of_each_kind_can_fail():
    untold = Kind(change=table_kinds.delayed)
    assert table_kinds.study(untold, count=2).ratio < 0.85


def test_the_report_opens_with_the_findings_and_keeps_the_limits_apart(run, tmp_path):
    table = TABLE.assign(known_living=18_000, **{band: TABLE[band] // 2 for band in BANDS})
    found = run(table, "--report", str(tmp_path / "report.html"))
    page = (tmp_path / "report.html").read_text("utf-8")
    opening, warnings, *_ = page.split("<h2>")
    assert f"about {round(found['undiagnosed'][-1]['estimate'], -1):,.0f} people (95%" in opening
    assert f"{found['share_diagnosed'][-1]['estimate']:.1%} had been diagnosed (95%" in opening
    assert f"of {abs(1 - found['trend']['estimate']):.0%} (95% interval from" in opening
    assert "leaves a question open" in opening
    assert "no CD4 count" in warnings
    assert "least sure" not in warnings
    first_words = [heading.split()[0] for heading in re.findall("<h2>(.*?)</h2>", page)]
    assert first_words == ["Warnings", "How", "Estimates", "Assumptions", "Limits", "The", "The"]


def test_released_abbreviations_of_flags_still_work(run):
    found = run(TABLE, "--year", ":2020", "--co", "cd4_0=")
    assert found["undiagnosed"][-1]["year"] == 2020
    assert "cd4_0" not in found["series"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"completeness": {2025: 70}}, "0.7 for 70%"),
        ({"completeness": {2025: 0}}, "above 0"),
        ({"completeness": {2030: 0.5}}, "no diagnoses for the year 2030"),
        ({"late_below": 500}, "200 or 350"),
        ({"late_below": 200, "table": TABLE[["diagnoses", *BANDS]]}, "no late diagnoses"),
        ({"late_below": 0, "table": TABLE[["diagnoses"]].assign(late_200=9)}, "leave the flag out"),
        ({"years_abroad": 3}, "no infected_abroad"),
        ({"years_abroad": 48, "table": TABLE.assign(infected_abroad=5)}, "0 to 20 years"),
        ({"table": TABLE.assign(infected_abroad=10**4)}, "infected abroad of 2011 exceed"),
        ({"aids_apart": True, "table": TABLE[["diagnoses"]]}, "no aids or late_diagnoses"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(ValueError, match=words):
        back_calculate(**{"table": TABLE} | change)
