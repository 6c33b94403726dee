"""The 2006 paper: its readings, the explanations of its chapter, and its explorer's presets."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cuba_hiv import Flow, evaluate, solve, yearly_totals
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.data import stocks
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import ledger
from cuba_hiv.papers.rapatski2006 import figures, measures, model, rate_search, results
from cuba_hiv.papers.rapatski2006.amendments import EXCHANGED, READINGS

TABLE_PRESETS = {
    "Death rates as printed": READINGS.printed,
    "Death rates put right": EXCHANGED.inputs,
}
FIT_PRESETS = {
    "Best fit": (0, 0),
    "Best fit with testing cut to 75%": (0.75, 0),
    "Best fit with tracing up 25%": (0, 1.25),
    "Best fit with both": (0.75, 1.25),
}


def row(name):
    return next(row for row in ledger("rapatski2006") if row.id == f"rapatski2006.{name}")


@pytest.fixture(scope="module")
def explorer():
    return figures.explorer()


def test_the_printed_reading_has_the_printed_death_rates_and_no_population_for_model_1():
    for rates in (READINGS.printed.rates, READINGS.printed.earlier_rates):
        assert (rates["mu"], rates["mu_p"]) == (0.75, 0.0053)
    for inputs in (READINGS.printed, EXCHANGED.inputs):
        assert "N" not in inputs.earlier_rates


@pytest.mark.parametrize(
    "name",
    ["control.k1", "control.alpha", "control.small", "table2.deaths", "table2.series", "better.d"],
)
def test_what_needs_the_exchange_is_explained(name):
    assert (row(name).computed, row(name).corrected, row(name).reading) == (
        "fails",
        "holds",
        EXCHANGED.name,
    )


def test_the_exchange_is_the_only_amendment_and_the_series_is_disclosed():
    assert list(READINGS.amendments) == [EXCHANGED.name]
    starting_at_d0 = [
        name for name, data in measures.hiv_series().items() if data[1986] == model.START_1986["D"]
    ]
    assert starting_at_d0 == [READINGS.printed.target.name]
    assert all(
        "We infer" in row(name).note
        for name in ("table2.series", "fit.k1_early", "better.d", "better.steps")
    )


def test_the_printed_reading_agrees_with_plain_scipy():
    def slopes(time, state):
        S, U, D, A = state
        k1 = 0.3850 if time < 1992 else 0.2929
        k2 = 5.89e-4 if 1990 <= time < 1992 else 3.26e-5
        infection = (8.5e-8 * A + 9.3267e-8 * U + 5.4e-9 * D) * S
        diagnosis = k1 * U + k2 * U * D
        births = 0.0053 * A + 0.75 * (U + D)
        return [
            births - infection,
            infection - diagnosis - 0.89 * U,
            diagnosis - 0.89 * D,
            0.14 * (U + D) - 0.0053 * A,
        ]

    end = solve_ivp(slopes, (1986, 2000), [5.5e6, 230, 94, 3], rtol=1e-9, max_step=0.05).y[:, -1]
    assert list(measures.solution(READINGS.printed).loc[2000]) == pytest.approx(end, rel=1e-4)


def test_the_fit_settles_only_when_amended():
    assert rate_search.newton_minimum(READINGS.printed) is None
    names = ["k1_early", "k1_late", "k2_usual", "k2_raised"]
    rows = [row(f"fit.{name}") for name in names]
    assert [r.computed for r in rows] == pytest.approx(
        list(rate_search.bounded_minimum(READINGS.printed))[:4]
    )
    assert [r.corrected for r in rows] == pytest.approx(list(results.newton().iloc[-1])[:4])
    assert results.one_at_a_time().RMS.min() == pytest.approx(40.2, abs=0.05)


@pytest.mark.parametrize("changes", [(1990, 1992), (1989, 1991)])
def test_the_printed_rates_are_not_the_best_under_either_timing(changes):
    rates = model.RATES | model.stepped(changes=changes)
    printed = results.rms(results.path(model.new, rates).D, stocks()["known HIV"])
    assert 0.45 < results.best_rates(rates=rates).RMS / printed < 0.65


def test_the_comparison_on_aids_turns_on_the_population():
    assert row("better.a").verdict == "no data"
    assert results.sizes_that_fit_aids_better()[0] == pytest.approx(5.522e6, abs=1e3)


@pytest.mark.parametrize("inputs", [READINGS.printed, EXCHANGED.inputs])
def test_the_comparison_on_hiv_holds_on_a_finer_grid_of_populations(inputs):
    data = inputs.target.values
    errors = [measures.earlier_error(inputs, size, "D", data) for size in np.linspace(0, 11e6, 221)]
    assert min(errors) > measures.rms(measures.solution(inputs).D, data)


def test_the_levers_need_a_short_survival_with_aids():
    assert measures.lowest_r0(READINGS.printed, "k1") == pytest.approx(13.9, abs=0.05)
    assert results.least_aids_death_rate("alpha") == pytest.approx(0.52, abs=0.005)
    lowest = measures.lowest_r0(EXCHANGED.inputs, "alpha", mu_p=0.3027)
    assert lowest == pytest.approx(1.6, abs=0.05)
    assert results.observed_aids_death_rate() == pytest.approx(0.435, abs=0.001)


def test_tracing_sets_the_plateau():
    late = rates_at(model.RATES, 2000)
    for k2, prevalence in [(late["k2"], 0.013), (0, 0.476)]:
        end = solve(model.new, late | {"k2": k2}, model.START_1986, [0, 300]).iloc[-1]
        assert 1 - end.S / end.sum() == pytest.approx(prevalence, abs=5e-4)


def test_the_share_found_by_tracing():
    best = model.RATES | model.stepped(results.best_rates().drop("RMS").tolist())
    for rates, share in [
        (model.RATES, pytest.approx(0.155, abs=5e-4)),
        (best, pytest.approx(0.75, abs=5e-3)),
    ]:
        found = yearly_totals(model.new, rates, model.START_1986, [1986, 1997]).iloc[0]
        assert found.tracing / (found.testing + found.tracing) == share


def test_every_preset_is_checked_and_within_its_sliders(explorer):
    assert set(explorer.presets) == set(TABLE_PRESETS) | set(FIT_PRESETS)
    sliders = {slider.name: slider for slider in explorer.sliders}
    for settings in explorer.presets.values():
        assert all(
            sliders[name].low <= value <= sliders[name].high for name, value in settings.items()
        )


@pytest.mark.parametrize("preset", TABLE_PRESETS)
def test_a_preset_of_table_2_gives_the_numbers_of_the_ledger(explorer, preset):
    shown = explorer.readout(preset)
    part = 0 if TABLE_PRESETS[preset] is READINGS.printed else 1
    assert (
        f"R₀ is {shown['R₀ after 1992']:.3g}."
        in row("control.above").note.split("Corrected:")[part]
    )
    assert (
        f"D(2000) is {shown['diagnosed in 2000']:.0f},"
        in row("table2.deaths").note.split("Corrected:")[part]
    )
    assert shown["undiagnosed in 2000"] == pytest.approx(
        measures.solution(TABLE_PRESETS[preset]).U[2000], rel=1e-5
    )


@pytest.mark.parametrize("preset", FIT_PRESETS)
def test_a_preset_of_a_fit_gives_its_column_of_the_chapter(explorer, preset):
    *k, error = results.best_rates(*FIT_PRESETS[preset])
    rates = model.RATES | model.stepped(k)
    end = results.path(model.new, rates).loc[2000]
    assert list(explorer.presets[preset].values()) == pytest.approx(k)
    assert list(explorer.readout(preset).values()) == pytest.approx(
        [results.r0(2000, rates), end.U, end.D], rel=1e-5
    )
    drawn = explorer.solution(explorer.presets[preset])
    assert results.rms(drawn.D, stocks()["known HIV"]) == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize("preset", [*TABLE_PRESETS, *FIT_PRESETS])
def test_a_preset_ends_as_its_message_says(explorer, preset):
    last = explorer.solution(explorer.presets[preset]).iloc[-1]
    values = {**last, **model.START_1986}
    message = next(
        text for text, holds in explorer.regimes.items() if holds is True or evaluate(holds, values)
    )
    assert "never dies out" in message
    assert ("AIDS lengthens life" in message) == (preset == "Death rates as printed")
    assert ("Testing has all but stopped" in message) == (last.k1 == 0)

    rates = {name: last[name] for name in model.new.parameters}
    path = solve(model.new, rates, model.START_1986, [0, 2000, 3000])
    more_tracing = solve(model.new, rates | {"k2": 2 * last.k2}, model.START_1986, [0, 3000])
    assert path.D[3000] == pytest.approx(path.D[2000], rel=1e-4)
    assert path.S[3000] < more_tracing.S[3000] < model.START_1986["S"]


def test_the_three_stages_add_up_to_the_printed_r0():
    assert (results.r0_by_stage() - READINGS.printed.R0).simplify() == 0


def test_the_fits_follow_an_edited_model_and_edited_steps():
    edited = model.new.variant("edited", Flow("testing", "U", "D", "0.8 * k1 * U"))
    rates = model.RATES | model.stepped(changes=(1989, 1991))

    def error(k):
        path = results.path(edited, rates | model.stepped(k, changes=(1989, 1991)))
        return results.rms(path.D, stocks()["known HIV"])

    *k, least = results.best_rates(later=0.75, raised=1.25, model=edited, rates=rates)
    assert least == pytest.approx(error(k), rel=1e-4)
    assert results.newton(model.K, rates, steps=0, model=edited).RMS[0] == pytest.approx(
        error(model.K), rel=1e-4
    )
    with pytest.raises(ValueError, match="must step"):
        results.best_rates(rates=rates_at(rates, 2000))


def test_every_row_is_in_one_tally_of_the_chapter():
    chapter = (SOURCE / "chapters/rapatski2006.md").read_text("utf-8")
    prefixes = re.findall(
        r'"(.+?)"', " ".join(re.findall(r"^versus\((.+?)\)", chapter, re.M | re.S))
    )
    for found in ledger("rapatski2006"):
        assert (
            sum(f"{found.id}.".startswith(f"rapatski2006.{prefix}.") for prefix in prefixes) == 1
        ), found.id
