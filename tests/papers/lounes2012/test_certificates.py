"""Each proof of the 2012 chapter holds, and fails for a wrong certificate or a wrong model."""

from dataclasses import replace

import numpy as np
import pytest
import sympy

from cuba_hiv import Flow, evaluate, solve
from cuba_hiv.ledger.proofs import Hypotheses, slope_along
from cuba_hiv.papers.lounes2012 import model, regimes
from cuba_hiv.papers.lounes2012.amendments import READINGS
from cuba_hiv.papers.lounes2012.claims import certificates, theorems
from cuba_hiv.papers.lounes2012.claims.certificates import N, N_star, W, given
from cuba_hiv.papers.lounes2012.formulas import ENDEMIC, LYAPUNOV, TABLE_2, read

SYSTEM = model.system_8
LEAKY = model.planar(model.leaky)
INFECTION_SPEEDS_UP = SYSTEM.variant(
    "wrong", Flow("infection", None, "X", "lam * X**2 + lam_p * Y")
)
STRAIGHT = model.EXAMPLES[3] | {"k3": 1e-4 * 0.1 / 0.15}  # k₃λ′ = k₂γ′
BORDERLINE = model.EXAMPLES[4] | {"k3": 3e-4}  # σ/k₃ = λ′/k₂


@pytest.mark.parametrize(
    ("proof", "wrong_model", "wrong_certificate"),
    [
        (certificates.no_cycles, INFECTION_SPEEDS_UP, read("1")),
        (certificates.dies_out, INFECTION_SPEEDS_UP, read("X + Y")),
        (certificates.dies_out, INFECTION_SPEEDS_UP, -LYAPUNOV),
        (certificates.runs_away, LEAKY, read("X + Y")),
        (certificates.runs_away_once_large, LEAKY, read("X + Y")),
        (certificates.levels_off, LEAKY, W + N_star * sympy.log(N) / 2),
        (certificates.levels_off, INFECTION_SPEEDS_UP, -W),
    ],
)
def test_a_proof_needs_its_model_and_its_function(proof, wrong_model, wrong_certificate):
    assert proof(SYSTEM)
    assert not proof(wrong_model)
    assert not proof(SYSTEM, wrong_certificate)


def test_w_must_have_the_slope_that_the_chapter_gives():
    assert not certificates.levels_off(SYSTEM, W, 2 * certificates.W_DECAY)


def test_stability_is_shown_only_on_one_side_of_the_threshold():
    sides = [given(r0="<"), given(r0=">"), given()]
    assert [certificates.stability(SYSTEM, "Q₀", side) for side in sides] == [
        "stable",
        "saddle",
        None,
    ]


def test_a_point_that_is_no_equilibrium_is_not_stable():
    fed = SYSTEM.variant("wrong", Flow("arrivals", None, "X", "k1"))
    assert certificates.stability(fed, "Q₀", given(r0="<")) is None


@pytest.mark.parametrize("rates", [BORDERLINE, model.EARLY, model.RATES])
def test_w_falls_along_a_solution_that_ends_at_the_endemic_state(rates):
    rates = model.own_rates(SYSTEM, rates)
    path = solve(SYSTEM, rates, {"X": 9000, "Y": 50}, [0, 1, 2, 4, 8, 16, 3000])
    bowl = sympy.lambdify(sympy.symbols("X Y"), W.subs(rates), "scipy")
    assert (np.diff([bowl(*state) for state in path.to_numpy()]) < 0).all()
    assert list(path.iloc[-1]) == pytest.approx(regimes.endemic_points(rates)[0])


@pytest.mark.parametrize("regime", TABLE_2)
def test_random_epidemics_do_what_is_proved_of_their_regime(regime):
    seen, printed = regimes.survey(regime), TABLE_2[regime]
    assert set(seen["Q₀"]) == {printed.disease_free}
    assert set(seen["Q*"]) == {printed.endemic}
    assert set(seen["ends at"]) == set(printed.fates)


def test_the_borderline_is_in_regime_4():
    assert regimes.value_of("sigma / k3 - lam_p / k2", BORDERLINE) == pytest.approx(0, abs=1e-9)
    assert regimes.value_of("R1", BORDERLINE) < 1 < regimes.value_of("R0", BORDERLINE)


def test_the_edge_is_straight_under_one_condition_only():
    assert certificates.edge_is_straight_just_when(SYSTEM, theorems.STRAIGHT_EDGE)
    assert not certificates.edge_is_straight_just_when(SYSTEM, read("k3 - k2"))
    assert not certificates.edge_is_straight_just_when(LEAKY, theorems.STRAIGHT_EDGE)


def test_theorem_2_is_found_true_where_it_is():
    inputs = replace(READINGS.printed, examples={3: STRAIGHT})
    assert theorems._triangle(inputs).computed
    assert not theorems._triangle(READINGS.printed).computed
    x, y = regimes.stable_manifold(STRAIGHT)
    heights = evaluate(LYAPUNOV, STRAIGHT | {"X": x, "Y": y})
    assert heights == pytest.approx(heights[0])


def test_v_has_the_slope_that_the_chapter_gives_under_that_condition():
    expected = read("k3 * (R1 - 1) * X") * (LYAPUNOV - LYAPUNOV.subs(ENDEMIC))
    met = Hypotheses().zero(theorems.STRAIGHT_EDGE, solve_for="k3")
    gap = slope_along(LYAPUNOV, SYSTEM) - expected
    assert met.is_at_most_zero(gap, -gap)
