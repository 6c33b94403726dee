"""Derivatives where a sum that divides, or that is under a root, is 0."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

from cuba_hiv import Flow, Model, evaluate, reproduction_number

RATES = {"b": 0.6, "g": 0.2, "t": 0.5, "N": 1000, "C": 0, "K": 0, "n": 2.5}


def r0_of(removal="0", incidence="b * S * I / N", infected=("I",), at=None):
    flows = [Flow("new", "S", "I", incidence), Flow("out", "I", "R", f"g * I + {removal}")]
    flows.append(Flow("death", "R", None, "R"))
    model = Model("sir", ["S", "I", "R", "W"], list(RATES), flows)
    return reproduction_number(model, infected, ["new"], {"S": "N"} | (at or {}))


@pytest.mark.parametrize(
    ("removal", "at_zero", "elsewhere"),
    [
        ("t * I * C / (C + I)", 0, 0.5),
        ("t * I / (1 + I / C)", 0, 0.5),
        ("t * I * C / (n * C + I)", 0, 0.2),
        ("t * I * C / (C + K + I)", 0, 0.25),
        ("t * I * C / (C + I) * K / (K + I)", 0, 0.5),
        ("t * I * (C / (C + I) + K / (K + I))", 0, 1),
        ("t * I**2 / (I + C)", 0.5, 0),
        ("t * I / (1 + (C / I)**2)", 0.5, 0),
        ("t * I * I**n / (C**n + I**n)", 0.5, 0),
        ("t * I * C**n / (C**n + I**n)", 0, 0.5),
        ("t * I / (1 + (I / C)**n)", 0, 0.5),
        ("t * I / (1 + (C / I)**n)", 0.5, 0),
        ("t * I * min(1, C / I)", 0, 0.5),
        ("t * C * log(1 + I / C)", 0, 0.5),
        ("t * (sqrt(I**2 + C**2) - C)", 0.5, 0),
        ("t * sqrt(I**2) / (1 + C)", 0.5, 0.0625),
        ("min(t * I**2 / (I + C), N)", 0.5, 0),
    ],
)
def test_r0_has_the_slope_of_a_constant_that_is_0(removal, at_zero, elsewhere):
    r0 = r0_of(removal)
    expected = [0.6 / (0.2 + at_zero), 0.6 / (0.2 + elsewhere)]
    assert evaluate(r0, RATES) == pytest.approx(expected[0])
    constants = pd.Series({"none": 0, "some": 7})
    found = evaluate(r0, RATES | {"C": constants, "K": constants})
    assert found[["none", "some"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("removal", "r0"), [("I * W / (W + I)", 3), ("I * I / (W + I)", 0.5)])
def test_a_state_that_the_infected_do_not_enter_is_like_a_constant(removal, r0):
    assert evaluate(r0_of(removal), RATES | {"W": 0}) == pytest.approx(r0)
    assert evaluate(r0_of(removal, at={"W": 0}), RATES) == pytest.approx(r0)


@pytest.mark.parametrize("options", [{}, {"at": {"R": 0}}, {"infected": ["I", "R"]}])
@pytest.mark.parametrize(
    "removal", ["t * I * I / (I + R)", "t * I * R / (I + n * R)", "I**2 / (I**2 + R**2)"]
)
def test_r0_is_refused_if_it_depends_on_how_the_removed_grow(removal, options):
    with pytest.raises(ValueError, match="no derivative"):
        evaluate(r0_of(removal, **options), RATES | {"R": 0})


def test_r0_is_refused_at_a_scale_of_0():
    found = evaluate(r0_of("t * I * exp(-I / C)"), RATES | {"C": [0, 1]})
    np.testing.assert_allclose(found, [np.nan, 6 / 7])


@pytest.mark.parametrize("factor", ["(1 - I**n / (K**n + I**n))", "(1 - 1 / (1 + (K / I)**2))"])
def test_a_hill_factor_leaves_r0_alone_unless_its_constant_is_0(factor):
    r0 = r0_of(incidence=f"b * S * I / N * {factor}")
    assert evaluate(r0, RATES | {"K": [5, 0]}) == pytest.approx([3, 0])
    assert evaluate(r0, RATES | {"K": 1e6, "n": 100}) == pytest.approx(3)


@pytest.mark.parametrize(
    ("divisor", "formula"),
    [("N", "b/g"), ("(S + I + R)", "b/g"), ("(K + I)", "N*b/(K*g)"), ("(1 + K * I)", "N*b/g")],
)
def test_ordinary_formulas_are_plain(divisor, formula):
    assert str(r0_of(incidence=f"b * S * I / {divisor}", at={"R": 0})) == formula


@pytest.mark.parametrize("incidence", ["S * (1 - exp(-b * I / N))", "b * S * I / (N + I)"])
def test_the_size_of_the_population_is_no_case(incidence):
    assert str(r0_of(incidence=incidence)) == "b/g"


def test_a_formula_with_a_case_is_a_formula_like_any_other():
    r0 = r0_of("t * I * C / (C + I)")
    assert float(r0.subs(RATES)) == pytest.approx(3)
    assert evaluate(r0.diff("t"), RATES | {"C": [0, 1]}) == pytest.approx([0, -0.6 / 0.49])
    assert pickle.loads(pickle.dumps(r0)) == r0
    assert "g & C = 0" in sympy.latex(r0)
    assert "C == 0 ? g : g + t" in sympy.jscode(r0)


def jacobian_of(rate):
    return Model("one", ["X", "Y"], ["C", "K", "n"], [Flow("in", None, "X", rate)]).jacobian()


@pytest.mark.parametrize(
    ("rate", "slope"),
    [
        ("X**2 / (X + C)", 1),
        ("X**2 / (X + n * Y)", 1),
        ("X**2 / (X + n * C)", 1),
        ("X * C / (X + C)", 0),
        ("X * (1 + X / (X + C))", 2),
        ("X * exp(-X / (X + C))", np.exp(-1)),
        ("X * X**n / (X**n + C**n)", 1),
        ("min(X**2 / (X + C), 5)", 1),
        ("X**3 / (X + C) / (X + K)", 1),
        ("sqrt(X**2)", 1),
        ("sqrt(n * X**2)", 2),
        ("sqrt(X**2 + C**2)", 1),
        ("sqrt((X - 5)**2)", -1),
    ],
)
def test_the_jacobian_at_0_is_the_limit(rate, slope):
    values = {"X": 0, "Y": 0, "C": 0, "K": 0, "n": 4}
    assert evaluate(jacobian_of(rate), values)[0, 0] == pytest.approx(slope)


@pytest.mark.parametrize(
    ("rate", "point"),
    [("sqrt((X - 5)**2)", 5), ("X**1.5 / (X + C)", 0)],
)
def test_the_jacobian_is_refused_where_no_limit_is_found(rate, point):
    with pytest.raises(ValueError, match="no derivative|divides by 0"):
        evaluate(jacobian_of(rate), {"X": point, "C": 0, "K": 0})


@pytest.mark.parametrize("rate", ["X * Y / (X + Y)", "K * X / (X + C)", "X**n / (X**n + C**n)"])
def test_ordinary_jacobians_are_plain(rate):
    assert sympy.simplify(jacobian_of(rate)[0, 0] - sympy.sympify(rate).diff("X")) == 0
