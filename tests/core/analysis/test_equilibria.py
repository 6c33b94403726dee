"""Equilibria against bisection and long solutions."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import brentq

from cuba_hiv import Flow, Model, evaluate, reproduction_number, solve, steady_states


def test_a_line_of_equilibria_is_called_so(sir):
    found = steady_states(sir, {"beta": 1, "gamma": 0.5, "N": 10})
    assert list(found.stability) == ["not isolated"]


def open_sis(incidence):
    flows = [Flow("birth", None, "S", "50"), Flow("infection", "S", "I", incidence)]
    flows += [Flow("death", "S", None, "0.05 * S"), Flow("end", "I", None, "0.1 * I")]
    return Model("open", ["S", "I"], ["b"], flows)


@pytest.mark.parametrize(
    ("incidence", "stabilities"),
    [
        ("b * S * I / 1000 * exp(-0.01 * I)", ["unstable", "stable"]),
        ("b * S * min(I, 30) / 1000", ["unstable", "stable"]),
        ("b * S * I**4 / (10**6 + I**4) / 10", ["stable", "unstable", "stable"]),
    ],
)
def test_equilibria_with_no_closed_form_agree_with_bisection(incidence, stabilities):
    model = open_sis(incidence)
    with pytest.warns(UserWarning, match="numerical search"):
        found = steady_states(model, {"b": 0.5}).sort_values("I")

    def growth(i):
        return float(model.rhs["I"].subs({"b": 0.5, "I": i, "S": 1000 - 2 * i}))

    grid = np.linspace(0.1, 499, 60)
    roots = [brentq(growth, a, b) for a, b in pairwise(grid) if growth(a) * growth(b) < 0]
    assert list(found.I) == pytest.approx([0, *roots])
    assert list(found.S) == pytest.approx(list(1000 - 2 * found.I))
    assert list(found.stability) == stabilities


def test_the_search_finds_the_endemic_state_of_many_groups_and_a_line_of_equilibria(age_groups):
    closed, start, _ = age_groups(4)
    turnover = [Flow(f"death of {s}", s, None, f"{s} / 50") for s in closed.states]
    turnover += [Flow(f"birth {i}", None, f"S{i}", "20") for i in range(4)]
    model = closed.variant("open", *turnover)
    with pytest.warns(UserWarning, match="numerical search"):
        found, line = steady_states(model, {"b": 0.3}), steady_states(closed, {"b": 0.3})
    assert sorted(found.stability) == ["stable", "unstable"]
    settled = solve(model, {"b": 0.3}, start, [0, 3000]).iloc[-1]
    endemic = found.set_index("stability").loc["stable", list(start)]
    np.testing.assert_allclose(endemic.astype(float), settled, rtol=1e-6)
    assert set(line.stability) == {"not isolated"}
    assert (line.filter(regex="^[EI]") == 0).all(axis=None)


@pytest.mark.filterwarnings("error")
def test_the_equilibrium_of_two_quadratics_is_where_the_solution_settles():
    crowded = open_sis("b * S * I").variant(
        "crowded",
        Flow("death", "S", None, "0.0003 * S * (S + I)"),
        Flow("end", "I", None, "0.1 * I + 0.0003 * I * (S + I)"),
        Flow("imports", None, "I", "0.5"),
    )
    [point] = steady_states(crowded, {"b": 0.0013}).itertuples()
    settled = solve(crowded, {"b": 0.0013}, {"S": 100, "I": 1}, [0, 2000]).iloc[-1]
    assert list(settled) == pytest.approx([point.S, point.I])
    assert point.stability == "stable"


def test_a_curve_of_equilibria_that_needs_roots_is_searched_for():
    flows = [
        Flow("on", "X", "Y", "0.2819 * X * Y + 0.5237 * X"),
        Flow("back", "Y", "X", "1.4713 * Y / (1 + X)"),
    ]
    with pytest.warns(UserWarning, match="numerical search"):
        found = steady_states(Model("closed", ["X", "Y"], [], flows), {})
    assert "not isolated" in set(found.stability)


def test_a_state_may_be_named_stability():
    flows = [Flow("in", None, "stability", "6"), Flow("out", "stability", None, "2 * stability")]
    [row] = steady_states(Model("named", ["stability"], [], flows), {}).to_dict("records")
    assert row == {"stability": 3, "leading eigenvalue": -2, "stability_": "stable"}


@pytest.mark.filterwarnings("ignore:these equilibria")
@pytest.mark.parametrize(
    "brake", ["1 / (1 + exp(H - I))", "1 / (1 + exp(1000 - I))", "I**4 / (H**n + I**4)"]
)
def test_a_steep_brake_on_infection_leaves_r0_and_stability_alone(brake):
    flows = [
        Flow("birth", None, "S", "1"),
        Flow("death", "S", None, "S / 100"),
        Flow("infection", "S", "I", f"0.015 * S * I * (1 - 0.7 * {brake})"),
        Flow("removal", "I", None, "I"),
    ]
    model = Model("braked", ["S", "I"], ["H", "n"], flows)
    rates = {"H": 1000, "n": 4}
    assert evaluate(model.expression(brake), rates | {"I": 5000}) == pytest.approx(1, abs=0.01)
    r0 = reproduction_number(model, ["I"], ["infection"], at={"S": 100})
    assert evaluate(r0, rates) == pytest.approx(1.5)
    slopes = evaluate(model.jacobian(), rates | {"S": 100, "I": 0})
    assert slopes[1, 1] == pytest.approx(0.5)
    free = steady_states(model, rates).query("I == 0")
    assert free["leading eigenvalue"].item() == pytest.approx(0.5)
