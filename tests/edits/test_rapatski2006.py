"""The 2006 chapter after a reader's edits, against equations that are typed out here."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

from cuba_hiv import Flow, Steps, least_squares
from cuba_hiv.core.analysis.reproduction import next_generation
from cuba_hiv.core.model.steps import rates_at
from cuba_hiv.data import stocks
from cuba_hiv.papers.rapatski2006 import counting, rate_search, reproduction, results, values
from cuba_hiv.papers.rapatski2006.model import CLASSES, RATES, START_1986, K, new

S0, ALPHA, ALPHA_P, OMEGA, MU, MU_P = 5.5e6, 9.3267e-8, 5.4e-9, 8.5e-8, 0.0053, 0.75
START = [S0, 230, 94, 3, 0, 0, 0]
LATE = rates_at(RATES, 2000)
KNOWN_HIV = stocks()["known HIV"].to_numpy()


@pytest.fixture(autouse=True)
def one_start(monkeypatch):
    """The fits of the four rates take most of the chapter's time, so they search from one start."""
    monkeypatch.setattr(rate_search, "least_squares", partial(least_squares, starts=1))


def equations(k1, k2, beta=0.14, tau=0, contacts=lambda U, D: U * D):
    """Model (2), with treated people T and the running totals of testing and tracing."""

    def slopes(S, U, D, A, T, tested, traced):
        infection = (OMEGA * A + ALPHA * U + ALPHA_P * (D + T / 2)) * S
        testing, tracing = k1 * U, k2 * contacts(U, D)
        return [
            MU * (U + D + T) + MU_P * A - infection,
            infection - testing - tracing - (beta + MU) * U,
            testing + tracing - (beta + MU + tau) * D,
            beta * (U + D) - MU_P * A,
            tau * D - MU * T,
            testing,
            tracing,
        ]

    return slopes


def yearly_path(direct, k, embargo=1992, **edits):
    """Each column of `equations` at the end of 1986, ..., 2000."""
    early, late, usual, raised = k
    path = [START]
    for year in range(1986, 2000):
        k1 = early if year < embargo else late
        k2 = raised if 1990 <= year < embargo else usual
        path.append(direct(equations(k1, k2, **edits), path[-1], [year, year + 1])[-1])
    return np.transpose(path)


def error(diagnosed):
    return np.sqrt(np.mean((diagnosed - KNOWN_HIV) ** 2))


def test_changed_rates_and_steps(edited, direct):
    edits = {'"beta": 0.14': '"beta": 0.12', "(1990, 1992)": "(1990, 1993)"}
    chapter = edited("rapatski2006", edits)
    names = chapter.cells[-1].names
    assert not chapter.refusals

    *_, D, A, _, _, _ = yearly_path(direct, K, 1993, beta=0.12)
    hiv, aids = chapter["rivals = {"].value.axes
    assert hiv.lines[0].get_ydata()[::4] == approx(D)
    assert aids.lines[0].get_ydata()[::4] == approx(A)
    *k, least = names["fits"]["best fit"]
    assert least == approx(error(yearly_path(direct, k, 1993, beta=0.12)[2]), rel=1e-5)
    assert "testing after 1993" in names["fits"]["best fit"]

    above, _ = chapter["plot_outcomes("].value.axes
    _, *infected, _, _, _ = direct(equations(K[1], K[2], beta=0.12), START, [0, 300])[-1]
    assert [line.get_ydata()[-1] for line in above.lines] == approx(infected, rel=1e-5)

    leaving = 0.12 + MU
    before_aids = (ALPHA + ALPHA_P * K[1] / leaving) / (K[1] + leaving)
    r0 = S0 * (before_aids + OMEGA * 0.12 / leaving / MU_P)
    assert names["readings"]["death rates exchanged"] == approx(r0)
    assert sum(names["cases"]["after 1993"].values()) == approx(r0)


def test_tracing_of_another_form(edited, direct):
    edits = {"k2 * U * D": "k2 * U * D / (U + D)", "3.26e-5": "0.02", "5.89e-4": "0.4"}
    chapter = edited("rapatski2006", edits)
    names = chapter.cells[-1].names
    [refusal] = chapter.refusals
    assert "derivative where nobody is infected, and the flow 'tracing'" in refusal
    assert not {"R0", "F", "years_in"} & set(names)

    def path(k):
        return yearly_path(direct, k, contacts=lambda U, D: U * D / (U + D))

    *_, D, _, _, tested, traced = path([*K[:2], 0.02, 0.4])
    assert names["steps"].RMS[0] == approx(error(D), rel=1e-5)
    by_1997 = traced[11] / (tested[11] + traced[11])
    assert names["shares"]["the paper's rates"] == approx(100 * by_1997)
    *k, least = names["fits"]["best fit"]
    assert least == approx(error(path(k)[2]), rel=1e-5)
    assert least < error(D)
    assert chapter["plot_steps("].value.axes[1].get_ylabel() == "per year"


def test_a_compartment_of_treated_people(edited, direct):
    treated = """new = new.variant(
        "treated",
        Flow("infection", "S", "U", "(omega * A + alpha * U + alpha_p * (D + T / 2)) * S"),
        Flow("treatment", "D", "T", "tau * D"),
        Flow("death of T", "T", "S", "mu * T"),
        states=["T"],
        parameters=["tau"],
    )\n"""
    edits = {
        "CLASSES = {": treated + "CLASSES = {",
        '"diagnosed": ["D"]': '"diagnosed": ["D", "T"]',
        '"S": 5.5e6,': '"S": 5.5e6, "T": 0,',
        '"beta": 0.14,': '"beta": 0.14, "tau": 0.05,',
    }
    chapter = edited("rapatski2006", edits)
    names = chapter.cells[-1].names
    assert not chapter.refusals

    _, _, D, _, T, _, _ = yearly_path(direct, K, tau=0.05)
    [hiv, _] = chapter["rivals = {"].value.axes
    assert hiv.lines[0].get_ydata()[::4] == approx(D + T)
    *k, least = names["fits"]["best fit"]
    _, _, D, _, T, _, _ = yearly_path(direct, k, tau=0.05)
    assert least == approx(error(D + T), rel=1e-5)
    assert "T(0)" in chapter['described({"value"'].value.markup

    reaching = K[1] / (K[1] + 0.14 + MU) * 0.05 / (0.05 + 0.14 + MU)
    assert names["life"]["T"]["people infected"] == approx(reaching / MU * ALPHA_P / 2 * S0)
    S, *infected, _, _ = direct(equations(K[1], 0, tau=0.05), START, [0, 3000])[-1]
    share = sum(infected) / (S + sum(infected))
    assert names["plateau"]["without"]["living with HIV (%)"] == approx(100 * share, rel=1e-4)


def test_a_new_compartment_must_be_given_a_class():
    model = new.variant("treated", Flow("treatment", "D", "T", "D"), states=["T"])
    with pytest.raises(ValueError, match="who is in 'T': list it in CLASSES"):
        reproduction.infected_states(model, CLASSES)


@pytest.mark.parametrize(
    ("flow", "words"),
    [
        (Flow("imports", None, "U", "20"), "'imports' goes on when nobody is infected"),
        (Flow("tracing", "U", "D", "k2 * D"), "'tracing' out of U is driven by D"),
        (Flow("known at once", "S", "D", "alpha * U * S"), "they enter U and D"),
        (Flow("AIDS death", "A", "S", "mu_p * A * D"), "a way out of each infected compartment"),
        (Flow("births", None, "S", "1000"), "must be an equilibrium, but S changes"),
    ],
)
def test_r0_refuses_by_name(flow, words):
    model, infected = new.variant("edited", flow), ["U", "D", "A"]
    with pytest.raises(ValueError, match=words):
        F, V = next_generation(model, infected, reproduction.infections(model, CLASSES))
        reproduction.first_stage(F, infected)
        reproduction.inverse(V)
        reproduction.disease_free(model, CLASSES, LATE, START_1986)


def test_a_new_route_of_diagnosis_is_counted_or_refused():
    model = new.variant("edited", Flow("screening", "U", "D", "0.1 * U"))
    assert "screening" in counting.diagnoses(model, CLASSES)
    assert counting.flows_by_route(model, CLASSES)["tracing"] == ["tracing"]
    unclear = new.variant("edited", Flow("partners", "U", "D", "U * A"))
    with pytest.raises(ValueError, match="'partners' could be either"):
        counting.flows_by_route(unclear, CLASSES)


def test_the_fit_refuses_other_steps_and_the_table_shows_them():
    rates = RATES | {"k2": Steps([1e-5, 2e-5, 3e-5], [1990, 1992])}
    with pytest.raises(ValueError, match="return to its first value"):
        results.best_rates(rates=rates)
    assert values.described({"value": rates}).value["k₂: tracing after 1992"] == 3e-5


def test_the_long_run_takes_a_step_that_comes_after_the_data():
    rates = RATES | {"beta": Steps([0.14, 0.05], at=[2001])}
    assert values.last_rates(rates) == pytest.approx(LATE | {"beta": 0.05})
    assert values.period_names(rates) == ("in 1986", "after 2001")
