"""R0 against textbook formulas and matrices built directly."""

import numpy as np
import pandas as pd
import pytest
import sympy

from cuba_hiv import Flow, Model, evaluate, reproduction_number, steady_states
from cuba_hiv.core.analysis.equilibria import symbolic_equilibria
from cuba_hiv.core.model.algebra import is_zero
from cuba_hiv.core.model.parsing import parse


def test_seir_has_its_textbook_r0_and_equilibria():
    deaths = [Flow(f"death of {s}", s, None, f"mu * {s}") for s in ("S", "E", "I")]
    flows = [Flow("birth", None, "S", "mu"), Flow("infection", "S", "E", "beta * S * I")]
    flows += [Flow("onset", "E", "I", "a * E"), Flow("recovery", "I", None, "g * I")]
    seir = Model("seir", ["S", "E", "I"], ["beta", "a", "g", "mu"], flows + deaths)
    r0 = reproduction_number(seir, ["E", "I"], ["infection"], at={"S": 1})
    assert is_zero(r0 - seir.expression("beta * a / (a + mu) / (g + mu)"))
    assert any(is_zero(point["S"] - 1 / r0) for point in symbolic_equilibria(seir))
    rates = {"beta": 3, "a": 1, "g": 1, "mu": 0.1}
    assert list(steady_states(seir, rates).sort_values("I").stability) == ["unstable", "stable"]
    assert list(steady_states(seir, rates | {"beta": 1}).stability) == ["stable"]


def test_r0_of_two_types_is_the_geometric_mean():
    flows = [Flow("to H", None, "H", "a * V"), Flow("to V", None, "V", "b * H")]
    flows += [Flow("H out", "H", None, "H"), Flow("V out", "V", None, "V")]
    model = Model("vector", ["H", "V"], ["a", "b"], flows)
    r0 = reproduction_number(model, ["H", "V"], ["to H", "to V"])
    assert evaluate(r0, {"a": 2.0, "b": 8.0}) == pytest.approx(4)


def infection_in_groups(model):
    """The infected states of a model of age groups, its infections, and its state without any."""
    infected = [state for state in model.states if state.startswith(("E", "I"))]
    infections = [name for name in model.rates if name.startswith("infection")]
    at = {state: 1000 if state.startswith("S") else 0 for state in model.states}
    return infected, infections, at


@pytest.mark.parametrize("count", [1, 2, 3, 5, 16])
def test_r0_of_mixing_groups_is_the_largest_eigenvalue(count, age_groups):
    model, _, contacts = age_groups(count)
    infected, infections, at = infection_in_groups(model)
    expected = np.abs(np.linalg.eigvals(contacts)).max() / 0.2
    given = reproduction_number(model, infected, infections, at)
    assert evaluate(given, {"b": np.array([0.06, 1])}) == pytest.approx([0.06 * expected, expected])
    assert float(given.subs(sympy.Symbol("b"), 1)) == pytest.approx(expected)
    if count < 16:
        general = reproduction_number(model, infected, infections)
        assert evaluate(general, at | {"b": 1}) == pytest.approx(expected)


def test_evaluate_takes_an_empty_term_as_0():
    share = parse("1 + I / (E + I)", ["E", "I"])
    assert evaluate(share, {"E": 0, "I": 0}) == 1
    assert list(evaluate(share, {"E": [0, 1], "I": [0, 1]})) == [1, 1.5]
    assert evaluate(share, {"E": 0, "I": pd.Series({"a": 0, "b": 2})}).to_dict() == {"a": 1, "b": 2}
    with pytest.raises(ValueError, match="divides by 0"):
        evaluate(parse("E / I", ["E", "I"]), {"E": 1, "I": 0})
    with pytest.raises(ValueError, match=r"values\['I'\].*shape"):
        evaluate(share, {"E": [1, 2], "I": [1, 2, 3]})


@pytest.mark.parametrize("count", [2, 3])
def test_an_empty_group_adds_nothing_to_r0(count, age_groups):
    model, _, contacts = age_groups(count)
    infected, infections, at = infection_in_groups(model)
    at["S0"] = 0
    expected = np.abs(np.linalg.eigvals(contacts[1:, 1:])).max() / 0.2
    general = reproduction_number(model, infected, infections)
    assert evaluate(general, at | {"b": 1}) == pytest.approx(expected)
    given = reproduction_number(model, infected, infections, at)
    assert evaluate(given, {"b": 1}) == pytest.approx(expected)


def test_r0_of_a_cascade_of_care_is_the_time_spent_infectious():
    states = [f"{kind}{i}" for kind in ("U", "D", "T") for i in range(4)]
    moves = [(f"{kind}{i}", f"{kind}{i + 1}") for kind in ("U", "D") for i in range(3)]
    moves += [
        (f"{a}{i}", f"{b}{i}") for a, b in [("U", "D"), ("D", "T"), ("T", "D")] for i in range(4)
    ]
    flows = [Flow(a + b, a, b, f"k{a}{b} * {a}") for a, b in moves]
    flows += [Flow(s, s, None, f"mu * {s}") for s in states]
    flows.append(Flow("infection", None, "U0", f"b * ({' + '.join(states)})"))
    model = Model("cascade", states, ["b", "mu", *(f"k{a}{b}" for a, b in moves)], flows)
    values = dict.fromkeys(model.parameters, 0.7) | {"b": 0.3, "mu": 0.1}
    assert evaluate(reproduction_number(model, states, ["infection"]), values) == pytest.approx(3)
