import numpy as np
import pytest
import sympy

from cuba_hiv import Flow, Model, moments, reproduction_number, simulate, solve, steady_states
from cuba_hiv.core.analysis.equilibria import symbolic_equilibria
from cuba_hiv.core.analysis.evaluation import evaluate
from cuba_hiv.core.analysis.moments import moment_equations
from cuba_hiv.core.model.algebra import is_zero
from cuba_hiv.core.model.typesetting import unicode_name

DECAY = Flow("out", "X", None, "k * X")


@pytest.mark.parametrize(
    ("states", "parameters", "flows", "cause"),
    [
        (["X"], ["k"], [Flow("out", "X", None, "k * E")], "unknown name 'E'"),
        (["X"], ["k"], [Flow("out", "X", "Y", "k")], "'Y', which is not a state"),
        (["X"], ["k"], [Flow("out", None, None, "k")], "same source and target"),
        (["X"], ["k"], [Flow("out", "X", None, "k *")], "cannot read"),
        (["X"], ["k"], [Flow("out", "X", None, "X.real")], "cannot read"),
        (["X"], ["k"], [Flow("out", "X", None, "print(X)")], "cannot read"),
        (["X"], ["k"], [Flow("out", "X", None, "X / 0")], "finite"),
        (["X"], ["k", "X"], [DECAY], "'X' is used twice"),
        (["X"], ["k"], [DECAY, DECAY], "'out' is used twice"),
        (["X", "a b"], ["k"], [DECAY], "not a usable name"),
        ("X", ["k"], [DECAY], "states: give a list"),
        (["X"], ["k"], [], "flows"),
    ],
)
def test_a_bad_declaration_is_refused(states, parameters, flows, cause):
    with pytest.raises(ValueError, match=cause):
        Model("bad", states, parameters, flows)


def test_names_that_python_or_sympy_reserve_are_ordinary():
    model = Model("names", ["E", "I"], ["lambda", "pi"], [Flow("on", "E", "I", "lambda * pi * E * 1e-1")])
    end = solve(model, {"lambda": 2, "pi": 5}, {"E": 1, "I": 0}, [0, 1]).loc[1]
    assert pytest.approx(np.exp(-1)) == end.E


def test_equations_and_jacobian(sir):
    s, i, beta, gamma, n = sympy.symbols("S I beta gamma N")
    assert sir.jacobian(["I"]) == sympy.Matrix([beta * s / n - gamma])
    assert sir.rhs["R"] == gamma * i
    assert r"\frac{d{R}}{dt} &= {\gamma} {I}" in sir.latex()
    assert [unicode_name(name) for name in ("lam_p", "k3", "Lam", "mu")] == ["λ′", "k₃", "Λ", "μ"]


def test_a_variant_leaves_the_original_alone(sir):
    si = sir.variant("si", drop=["recovery"])
    assert si.parameters == ("beta", "N") and si.rhs["R"] == 0 and len(sir.flows) == 2


def test_seir_has_its_textbook_r0_and_equilibria():
    deaths = [Flow(f"death of {s}", s, None, f"mu * {s}") for s in "SEI"]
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
    r0 = reproduction_number(Model("vector", ["H", "V"], ["a", "b"], flows), ["H", "V"], ["to H", "to V"])
    assert evaluate(r0, {"a": 2.0, "b": 8.0}) == pytest.approx(4)


def test_a_line_of_equilibria_is_called_so(sir):
    assert list(steady_states(sir, {"beta": 1, "gamma": 0.5, "N": 10}).stability) == ["not isolated"]


def test_moments_match_kendalls_formula(birth_death):
    b, d, t = 0.7, 0.4, 3.0
    end = moments(birth_death, {"b": b, "d": d, "nu": 0}, {"X": 10}, [0, t]).loc[t]
    growth = np.exp((b - d) * t)
    assert end.mean_X == pytest.approx(10 * growth)
    assert end.var_X == pytest.approx(10 * (b + d) / (b - d) * growth * (growth - 1))


def test_a_covariance_may_be_negative():
    model = Model("move", ["A", "B"], ["k"], [Flow("move", "A", "B", "k * A")])
    p = np.exp(-1)
    assert moments(model, {"k": 1}, {"A": 50, "B": 0}, [0, 1]).cov_A_B[1] == pytest.approx(-50 * p * (1 - p))
    paths = simulate(model, {"k": 1}, {"A": 50, "B": 0}, [0, 1], paths=4000, seed=1)[:, 1]
    assert np.cov(paths.T)[0, 1] == pytest.approx(-50 * p * (1 - p), rel=0.1)


def test_nonlinear_moments_are_refused(sir):
    with pytest.raises(ValueError, match="'infection' is not linear"):
        moment_equations(sir)


def test_a_variant_adds_states_and_parameters(sir):
    waning = [Flow("waning", "R", "W", "omega * R"), Flow("loss", "W", "S", "omega * W")]
    wider = sir.variant("wider", *waning, states=["W"], parameters="omega")
    assert wider == Model("wider", ["S", "I", "R", "W"], ["beta", "gamma", "N", "omega"], [*sir.flows, *waning])
    assert wider.rhs["W"] == wider.expression("omega * R - omega * W")


@pytest.mark.parametrize(
    ("added", "said"),
    [
        ({"states": ["I"]}, "states: model 'sir' already has 'I'"),
        ({"parameters": ["S"]}, "parameters: model 'sir' already has 'S'"),
        ({"states": ["T"]}, "states: no flow uses 'T'"),
        ({"parameters": ["tau"]}, "parameters: no flow uses 'tau'"),
        ({"parameters": 3}, "parameters: expected a list of names"),
    ],
)
def test_a_variant_refuses_names_that_are_old_or_unused(sir, added, said):
    with pytest.raises(ValueError, match=said):
        sir.variant("other", **added)


def test_a_variant_warns_of_a_flow_that_it_leaves_out(sir):
    first, second = (Flow("recovery", "I", "R", rate) for rate in ("I", "2 * I"))
    for flows, drop in [([first, second], []), ([first], ["recovery"])]:
        with pytest.warns(UserWarning, match="'recovery' is left out"):
            sir.variant("other", *flows, drop=drop)
