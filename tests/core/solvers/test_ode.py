"""`solve` (SciPy) and `solve_many` (our kernel), against closed forms and against each other."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from cuba_hiv import Flow, Model, SolverError, Steps, simulate, solve, solve_many, yearly_totals

RATES = {"beta": 0.5, "gamma": 0.1, "N": 1000}
START = {"S": 999, "I": 1, "R": 0}


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize("net", [-2, 2])
def test_relative_accuracy_at_any_scale(solver, birth_death, size, net):
    path = solver(birth_death, {"b": 2 + net, "d": 2, "nu": 0}, {"X": size}, [0, 1, 10])
    np.testing.assert_allclose(path[:, 0], size * np.exp(net * np.array([0, 1, 10])), rtol=1e-6)


def test_sir_keeps_its_invariants(solver, sir):
    s, i, r = solver(sir, RATES, START, np.linspace(0, 150, 16)).T
    np.testing.assert_allclose(s + i + r, 1000, rtol=1e-9)
    np.testing.assert_allclose(s, 999 * np.exp(-5 * r / 1000), rtol=1e-6)


@pytest.mark.parametrize("width", [1e-3, 1e-9])
def test_a_short_step_is_not_skipped(solver, birth_death, width):
    at = [1990.3, 1990.3 + width]
    rates = {"b": 0, "d": Steps([0, 1 / width, 0], at), "nu": 0}
    end = solver(birth_death, rates, {"X": 100}, [1986, 2000])[1, 0]
    assert end == pytest.approx(100 * np.exp(-(at[1] - at[0]) / width), rel=1e-6)


def test_steps_on_and_beyond_the_ends(solver, birth_death):
    rates = {"b": 0, "d": 0, "nu": Steps([9, 8, 1, 2, 7, 6], at=[-1, 0, 1, 2, 3])}
    np.testing.assert_allclose(solver(birth_death, rates, {"X": 0}, [0, 1, 2])[:, 0], [0, 1, 3])
    assert solver(birth_death, rates, {"X": 4}, [5]).tolist() == [[4]]


def test_robertsons_stiff_system(solver):
    flows = [
        Flow("1", "A", "B", "a * A"),
        Flow("2", "B", "C", "b * B**2"),
        Flow("3", "B", "A", "c * B * C"),
    ]
    model = Model("robertson", ["A", "B", "C"], ["a", "b", "c"], flows)
    times = [0, 40, 4e8]
    path = solver(model, {"a": 0.04, "b": 3e7, "c": 1e4}, {"A": 1, "B": 0, "C": 0}, times)

    def slope(_, y):
        r = 0.04 * y[0], 3e7 * y[1] ** 2, 1e4 * y[1] * y[2]
        return [r[2] - r[0], r[0] - r[1] - r[2], r[1]]

    radau = solve_ivp(
        slope, (0, 4e8), [1, 0, 0], method="Radau", t_eval=times, rtol=1e-9, atol=1e-20
    )
    np.testing.assert_allclose(path, radau.y.T, rtol=1e-6)


def test_emptying_compartments_stay_sound(solver):
    flows = [Flow("root", "A", "B", "k * sqrt(A)"), Flow("share", "C", "D", "k * C * D / (C + D)")]
    model = Model("empty", ["A", "B", "C", "D"], ["k"], flows)
    path = solver(model, {"k": 1}, {"A": 4, "B": 0, "C": 0, "D": 0}, [0, 2, 10])
    np.testing.assert_allclose(path, [[4, 0, 0, 0], [1, 3, 0, 0], [0, 4, 0, 0]], atol=1e-6)
    assert path.min() >= 0


def test_every_random_linear_network_matches_its_matrix_exponential():
    states = ["A", "B", "C", "D"]
    flows = [Flow(a + b, a, b, f"{a}{b} * {a}") for a, b in permutations(states, 2)]
    model = Model("net", states, [flow.name for flow in flows], flows)
    exponents = np.random.default_rng(1).uniform(-4, 1.5, (300, len(flows)))
    table = pd.DataFrame(10**exponents, columns=model.parameters)
    out = solve_many(model, table, {"A": 1000, "B": 0, "C": 0, "D": 0}, [0, 0.1, 3, 40])
    for path, rates in zip(out, table.to_numpy(), strict=True):
        matrix = np.zeros((4, 4))
        matrix[~np.eye(4, dtype=bool)] = rates
        matrix -= np.diag(matrix.sum(axis=1))
        exact = [1000 * expm(matrix * t)[0] for t in (0.1, 3, 40)]
        np.testing.assert_allclose(path[1:], exact, rtol=1e-6)


def test_every_random_epidemic_matches_scipy_whatever_its_neighbours(sir):
    random = np.random.default_rng(2)
    gamma = random.uniform(0.02, 0.2, 70)
    beta = random.uniform(0.05, 3, 70)
    infected = random.uniform(1, 50, 70)
    table = pd.DataFrame({"N": 1e6, "gamma": gamma, "beta": beta})
    times = [0, 7, 30, 100]
    out = solve_many(sir, table, {"S": 1e6, "I": infected, "R": 0}, times)
    for i, rates in table.iterrows():
        expected = solve(sir, rates, {"S": 1e6, "I": infected[i], "R": 0}, times)
        np.testing.assert_allclose(out[i], expected, rtol=1e-6, atol=1e-15)
    alone = solve_many(sir, table[40:41], {"S": 1e6, "I": infected[40], "R": 0}, times)
    assert (alone == out[40]).all()


def test_rows_may_step_at_different_times(birth_death):
    table = pd.DataFrame({"b": 0, "d": 0, "nu": [Steps([1, 0], [2]), 3, Steps([0, 1], [4])]})
    paths = solve_many(birth_death, table, {"X": 0}, [0, 5])
    np.testing.assert_allclose(paths[:, 1, 0], [2, 15, 1])


def test_one_bad_set_does_not_spoil_the_rest():
    flows = [Flow("up", None, "X", "a * X**2"), Flow("down", "X", None, "d")]
    model = Model("burst", ["X"], ["a", "d"], flows)
    table = pd.DataFrame({"a": [0.1, 50, 0.2, 0] + [0.1] * 40, "d": [0, 0, 0, 5] + [0] * 40})
    with pytest.warns(RuntimeWarning, match=r"2 of 44 sets failed.*\[1, 3\]"):
        end = solve_many(model, table, {"X": 1}, [0, 1])[:, 1, 0]
    np.testing.assert_allclose(end, [1 / 0.9, np.nan, 1 / 0.8, np.nan] + [1 / 0.9] * 40, rtol=1e-6)


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        (Flow("f", None, "X", "k * X**2"), "overflows"),
        (Flow("f", None, "X", "k * X * 100"), "overflows"),
        (Flow("f", None, "X", "exp(k * X)"), "overflows"),
        (Flow("f", None, "X", "X / (k - 1)"), "undefined"),
        (Flow("f", "X", None, "k"), "X is negative"),
    ],
)
def test_a_solution_that_fails_says_why(flow, cause):
    with pytest.raises(SolverError, match=cause):
        solve(Model("fails", ["X"], ["k"], [flow]), {"k": 1}, {"X": 1}, [0, 100])


@pytest.mark.parametrize(
    ("rates", "start", "times", "cause"),
    [
        (RATES | {"beta": np.nan}, START, [0, 1], "'beta'.* NaN"),
        (RATES | {"beta": -1}, START, [0, 1], "'beta'.* negative"),
        (RATES | {"beta": "0.5"}, START, [0, 1], "'beta'.* expected numbers"),
        (RATES | {"delta": 1}, START, [0, 1], "unknown name 'delta'"),
        ({"beta": 1, "N": 1}, START, [0, 1], "missing 'gamma'"),
        (RATES, START | {"I": -1}, [0, 1], r"start\['I'\] is negative"),
        (RATES, START | {"I": np.inf}, [0, 1], "infinite"),
        (RATES, {"S": 1, "I": 1}, [0, 1], "start: missing 'R'"),
        (RATES, [999, 1, 0], [0, 1], "start: expected values by name"),
        (RATES, START, [0, 2, 1], "times must increase, but 1 follows 2"),
        (RATES, START, [0, np.nan], "times is NaN"),
        (RATES, START, [], "times"),
    ],
)
def test_bad_input_is_named(solver, sir, rates, start, times, cause):
    with pytest.raises(ValueError, match=cause):
        solver(sir, rates, start, times)
    with pytest.raises(ValueError, match=cause):
        simulate(sir, rates, start, times)


@pytest.mark.parametrize(
    ("values", "at"), [([1, 2], []), ([1, 2, 3], [2, 1]), ([1, np.nan], [1]), (1, 1)]
)
def test_bad_steps_are_refused(values, at):
    with pytest.raises(ValueError, match="Steps"):
        Steps(values, at)


def test_a_yearly_total_is_labelled_by_the_years_end(birth_death):
    totals = yearly_totals(birth_death, {"b": 0, "d": 1, "nu": 0}, {"X": 100}, [1996, 1997, 1998])
    exact = {1997: 100 - 100 / np.e, 1998: 100 / np.e - 100 / np.e**2}
    assert totals.death.to_dict() == pytest.approx(exact)


def test_a_net_flow_has_a_negative_total():
    flows = [Flow("exchange", "A", "B", "A - B")]
    totals = yearly_totals(Model("net", ["A", "B"], [], flows), {}, {"A": 0, "B": 2}, [0, 1])
    assert totals.exchange[1] == pytest.approx(np.exp(-2) - 1)


def test_a_state_may_have_the_name_of_a_running_total():
    model = Model("named", ["_total0"], [], [Flow("out", "_total0", None, "_total0")])
    assert yearly_totals(model, {}, {"_total0": 1}, [0, 1]).out[1] == pytest.approx(1 - np.exp(-1))
