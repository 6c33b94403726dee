"""Derivatives through min and max, against closed forms, differences and solutions."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

from cuba_hiv import Flow, Model, evaluate, reproduction_number, solve, steady_states
from cuba_hiv.core.analysis.reproduction import next_generation
from cuba_hiv.core.analysis.stability import eigenvalues, jacobian_at

RATES = {"b": 2.0, "c": 3.0, "K": 5.0, "zero": 0.0}
NO_INFECTION = {"S": 5.0, "I": 0.0, "J": 0.0}


def infection_at(rate, signed=()):
    """A model whose R0 is the slope of `rate` in I."""
    flows = [Flow("new", None, "I", rate), Flow("I out", "I", None, "I")]
    flows.append(Flow("J out", "J", None, "J"))
    return Model("kinked", ["S", "I", "J"], list(RATES), flows, signed=signed)


def r0_of(model, at=None):
    return reproduction_number(model, ["I", "J"], ["new"], at)


@pytest.mark.parametrize(
    ("rate", "slope"),
    [
        ("b * max(I, 0) * max(0, S)", 10),
        ("min(I, K)", 1),
        ("min(I, 30)", 1),
        ("min(S, I)", 1),
        ("min(b * I, zero)", 0),
        ("max(I - zero, 0)", 1),
        ("max(I - K, 0)", 0),
        ("min(b * I, c * I)", 2),
        ("min(c * S * I / K, S)", 3),
        ("min(b * S * I / (S + I), c * I, K)", 2),
        ("max(b * I, b * I + c * J)", 2),
        ("min(b * I + J, c * I + 2 * J)", 2),
        ("min(2 * max(I, J), I)", 1),
        ("min(I, J) + max(I, J)", 1),
        ("2 * I + min(I, -I)", 1),
        ("I * max(K - I, 0)", 5),
        ("I * max(S - K, 0)", 0),
        ("I + I * min(I, J)", 1),
        ("I + max(I, J) * max(S - 2 * K, 0)", 1),
        ("I * min(1, K / (I + J))", 1),
        ("min(b * sqrt(I), c * I)", 3),
        ("I + max(sqrt(I) - K, 0)", 1),
        ("I + sqrt(max(I - K, 0))", 1),
        ("I + max(I - K, 0) ** (1 / c)", 1),
        ("I + max(I - zero, 0) ** b", 1),
    ],
)
def test_the_slope_is_that_of_the_feasible_side(rate, slope):
    model = infection_at(rate)
    values = RATES | NO_INFECTION
    assert evaluate(r0_of(model), values) == pytest.approx(slope)
    assert evaluate(r0_of(model, {"S": 5}), RATES) == pytest.approx(slope)
    assert float(r0_of(model).subs(values)) == pytest.approx(slope)
    assert evaluate(model.jacobian(), values)[1, 1] == pytest.approx(slope - 1)
    assert jacobian_at(model, RATES, NO_INFECTION)[1, 1] == pytest.approx(slope - 1)


@pytest.mark.parametrize(
    ("rate", "signed"),
    [
        ("b * S * max(I, J)", []),
        ("min(b * I, c * J)", []),
        ("min(I, J, K)", []),
        ("I + max(0, min(I - 2 * J, 2.001 * J - I))", []),
        ("min(sqrt(I), K)", []),
        ("sqrt(max(I - zero, 0))", []),
        ("max(I, 0)", ["I"]),
        ("min(b * I, c * I)", ["I"]),
        ("max(I, I + J)", ["J"]),
    ],
)
def test_where_no_side_serves_it_is_refused(rate, signed):
    model = infection_at(rate, signed)
    with pytest.raises(ValueError, match="no derivative"):
        evaluate(r0_of(model), RATES | NO_INFECTION)
    with pytest.raises(ValueError, match="no derivative"):
        evaluate(model.jacobian(), RATES | NO_INFECTION)
    with pytest.raises(ValueError, match="no derivative"):
        eigenvalues(model, RATES, NO_INFECTION)
    assert model.jacobian().subs(RATES | NO_INFECTION).has(sympy.nan, sympy.zoo)


def test_a_tie_that_no_values_can_break_is_refused_at_once():
    model = infection_at("b * max(I, J)")
    with pytest.raises(ValueError, match="min or max tied"):
        r0_of(model)
    births, _ = next_generation(model, ["I", "J"], ["new"])
    assert births[0, 0] is sympy.nan


def test_a_kink_that_is_never_reached_leaves_a_plain_formula():
    b, c = sympy.symbols("b c")
    assert r0_of(infection_at("b * max(I, 0)")) == b
    assert r0_of(infection_at("b * min(I, 30)")) == b
    assert r0_of(infection_at("min(b * I, c * I)")) == sympy.Min(b, c)


def test_a_formula_with_a_kink_is_a_formula_like_any_other():
    r0 = r0_of(infection_at("min(b * I, K)"))
    caps = pd.Series({"none": 0, "tiny": 1e-30, "ample": 9})
    assert evaluate(r0, {"b": 2, "K": caps}).to_dict() == {"none": 0, "tiny": 2, "ample": 2}
    assert evaluate(r0.diff("b"), {"b": 2, "K": [0, 1]}).tolist() == [0, 1]
    assert pickle.loads(pickle.dumps(r0)) == r0
    assert "b if K >= 0" in str(r0)
    assert r"b & K \geq 0" in sympy.latex(r0)
    assert "K > 0 ? b" in sympy.jscode(r0)


def test_only_the_entries_on_a_kink_are_nan():
    slope = infection_at("min(I, K)").jacobian(["I"])[0, 0]
    found = evaluate(slope, {"I": [4.99999, 5, 5.00001], "K": 5})
    np.testing.assert_array_equal(found, [0, np.nan, -1])


def test_r0_without_a_formula_takes_the_feasible_side_of_many_kinks():
    states = [f"I{i}" for i in range(8)]
    force = " + ".join(f"max({state} - H, 0)" for state in states)
    flows = [Flow(f"to {state}", None, state, f"min(b * ({force}), C)") for state in states]
    flows += [Flow(f"from {state}", state, None, state) for state in states]
    model = Model("groups", states, ["b", "H", "C"], flows)
    r0 = reproduction_number(model, states, [f"to {state}" for state in states])
    found = evaluate(r0, {"b": 1 / 4, "H": [0, 1, 0], "C": [1, 1, 0]})
    assert found == pytest.approx([2, 0, 0])


@pytest.mark.parametrize("rate", ["I ** b", "(I / K) ** b * K", "I ** b / (1 + I ** b)"])
def test_a_power_at_0_has_the_slope_that_its_exponent_gives(rate):
    model = infection_at(rate)
    for exponent, slope in {1: 1, 2: 0}.items():
        rates = RATES | {"b": exponent}
        assert evaluate(model.jacobian(), rates | NO_INFECTION)[1, 1] == pytest.approx(slope - 1)
        assert jacobian_at(model, rates, NO_INFECTION)[1, 1] == pytest.approx(slope - 1)
    with pytest.raises(ValueError, match="divides by 0"):
        evaluate(model.jacobian(), RATES | {"b": 0.5} | NO_INFECTION)
    with pytest.raises(ValueError, match="no derivative"):
        eigenvalues(model, RATES | {"b": 0.5}, NO_INFECTION)


def open_epidemic(incidence):
    flows = [Flow("birth", None, "S", "20"), Flow("death", "S", None, "S / 10")]
    flows += [Flow("infection", "S", "I", incidence), Flow("end", "I", None, "I / 2")]
    return Model("open", ["S", "I"], ["b", "H"], flows)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("infectious", ["max(I, 0)", "max(I - H, 0)", "min(I, 2 * I)"])
def test_equilibria_are_exact_if_no_kink_is_reached(infectious):
    rates = {"b": 0.004, "H": 0}
    found = steady_states(open_epidemic(f"b * S * {infectious}"), rates)
    pd.testing.assert_frame_equal(found, steady_states(open_epidemic("b * S * I"), rates))


@pytest.mark.filterwarnings("ignore:these equilibria")
def test_the_leading_eigenvalue_is_the_growth_of_a_solution():
    model = open_epidemic("min(b * S * max(I - H, 0), S)")
    rates = {"b": 0.004, "H": 0}
    free = steady_states(model, rates).set_index("I").loc[0]
    infected = solve(model, rates, {"S": 200, "I": 1e-3}, [0, 1]).I
    assert free["leading eigenvalue"] == pytest.approx(np.log(infected[1] / infected[0]), rel=1e-3)
    assert free.stability == "unstable"


@pytest.mark.filterwarnings("ignore:these equilibria")
@pytest.mark.parametrize("level", [0.3, 7, 123456.789])
@pytest.mark.parametrize(
    ("outflow", "word"),
    [
        ("X + 3 * max(X - K, 0)", "not smooth"),
        ("X + 500 * max(X - K, 0)", "not smooth"),
        ("min(X, (X + 99 * K) / 100)", "not smooth"),
        ("X + max(X - K, 0) ** 2", "stable"),
        ("X + max(X - 1.00001 * K, 0)", "stable"),
    ],
)
def test_an_equilibrium_on_a_kink_is_not_smooth(outflow, word, level):
    flows = [Flow("in", None, "X", "K"), Flow("out", "X", None, outflow)]
    [point] = steady_states(Model("capped", ["X"], ["K"], flows), {"K": level}).itertuples()
    assert (point.X, point.stability) == (pytest.approx(level), word)


def random_rate(random, depth):
    """Text that both a model and Python can read."""
    if depth == 0:
        leaves = ["I", "J", "2 * I", "b * I", "c * J", "I + J", "I - J", "S - K", "0", "I * S"]
        return f"({random.choice(leaves)})"
    parts = [random_rate(random, random.integers(depth)) for _ in range(3)]
    forms = ["min({}, {})", "max({}, {})", "min({}, {}, {})", "({} + max({}, {}))", "{} * {}"]
    return random.choice(forms).format(*parts)


@pytest.mark.parametrize("seed", range(40))
def test_random_rates_agree_with_one_sided_differences(seed):
    random = np.random.default_rng(seed)
    rate = random_rate(random, depth=3)
    signed = ["J"] if seed % 4 == 0 else []
    model = infection_at(rate, signed)
    code = compile(rate, "rate", "eval")
    for _ in range(4):
        rates = {name: float(random.integers(3)) for name in RATES}
        point = random.choice([0.0, 0.0, 1.0, 2.0], size=3)
        moves = random.choice([-1, 1], (400, 3)) * np.exp(random.uniform(-4, 0, (400, 3)))
        one_way = (point == 0) & [state not in signed for state in model.states]
        moves[:, one_way] = np.abs(moves[:, one_way])
        states = [dict(zip(model.states, at, strict=True)) for at in [point, *point + 1e-8 * moves]]
        first, *moved = [eval(code, rates | state) for state in states]
        changes = (np.array(moved) - first) / 1e-8
        best, *_ = np.linalg.lstsq(moves, changes)
        found = jacobian_at(model, rates, states[0])[1] + [0, 1, 0]
        if np.abs(moves @ best - changes).max() < 1e-4:
            assert found == pytest.approx(best, abs=1e-4), (rate, rates, point)
        else:
            assert np.isnan(found).any(), (rate, rates, point)


def test_r0_is_refused_if_a_threshold_closes_the_only_way_out():
    model = infection_at("b * I").variant("held", Flow("I out", "I", None, "max(I - K, 0)"))
    assert evaluate(r0_of(model), {"b": 2, "K": 0}) == 2
    with pytest.raises(ValueError, match="divides by 0"):
        evaluate(r0_of(model), {"b": 2, "K": 1})
