import numpy as np
import pytest
import sympy

from cuba_hiv import Flow, Model, solve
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
    flow = Flow("on", "E", "I", "lambda * pi * E * 1e-1")
    model = Model("names", ["E", "I"], ["lambda", "pi"], [flow])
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
    assert si.parameters == ("beta", "N")
    assert si.rhs["R"] == 0
    assert len(sir.flows) == 2


def test_a_variant_adds_states_and_parameters(sir):
    waning = [Flow("waning", "R", "W", "omega * R"), Flow("loss", "W", "S", "omega * W")]
    wider = sir.variant("wider", *waning, states=["W"], parameters="omega")
    assert wider == Model(
        "wider", ["S", "I", "R", "W"], ["beta", "gamma", "N", "omega"], [*sir.flows, *waning]
    )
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


def test_a_rate_from_sympy_does_not_confuse_e_with_a_state():
    exposed = sympy.Symbol("E")
    rate = sympy.exp(1) * sympy.Min(exposed, 5)
    assert Model("e", ["E"], [], [Flow("out", "E", None, rate)]).rates["out"] == rate
