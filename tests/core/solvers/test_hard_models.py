"""Empty groups, underflow and larger models, against closed forms and other formulations."""

import warnings
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import poisson

from cuba_hiv import Flow, Model, Steps, moments, simulate
from cuba_hiv.core.solvers.errors import AccuracyWarning


def two_groups(force):
    flows = [Flow("infection", "S1", "I1", force), Flow("recovery", "I1", "S1", "g * I1")]
    return Model("groups", ["S1", "I1", "S2", "I2"], ["b", "g", "N2"], flows)


FORCES = [
    "b * S1 * (I1 / (S1 + I1) + 0.5 * I2 / (S2 + I2))",
    "b * S1 * I1 / (S1 + I1) + b * S1 * I2 / N2",
    "b * S1 * I1 / (S1 + I1) * (1 - I2 / (S2 + I2)) * exp(-I2 / N2)",
    "b * S1 * I1 / (S1 + I1) + S2 * (b / (S2 + I2) + g)",
    "b * S1 * max(I1 / (S1 + I1), sqrt(I2 / (S2 + I2)))",
]
EMPTY = {"b": 0.5, "g": 0.1, "N2": 0}, {"S1": 990, "I1": 10, "S2": 0, "I2": 0}, [0, 10]
LOGISTIC = 800 / (1 + 79 * np.exp(-4))


@pytest.mark.parametrize("force", FORCES)
def test_an_empty_group_zeroes_only_its_own_term(solver, force):
    assert solver(two_groups(force), *EMPTY)[1, 1] == pytest.approx(LOGISTIC, rel=1e-6)


def test_an_empty_group_leaves_the_jump_process_as_it_is():
    alone = simulate(two_groups("b * S1 * I1 / (S1 + I1)"), *EMPTY, paths=50, seed=1)
    beside = simulate(two_groups(FORCES[0]), *EMPTY, paths=50, seed=1)
    assert (beside == alone).all()


def with_births(*, exposed=False):
    flows = [
        Flow("birth", None, "S", "mu * 100"),
        Flow("recovery", "I", None, "(0.1 + mu) * I"),
        Flow("death", "S", None, "mu * S"),
        Flow("infection", "S", "E" if exposed else "I", "0.005 * S * I"),
    ]
    if exposed:
        flows.append(Flow("onset", "E", "I", "E / 2"))
    return Model("births", ["S", "I", "E"], ["mu"], flows)


@pytest.mark.parametrize("points", [2, 42, 1500])
def test_a_minimum_of_1e_111_is_followed_whatever_the_output_times(solver, points):
    times = np.linspace(1, 14999, points)
    path = solver(with_births(), {"mu": 1 / 25550}, {"S": 99, "I": 1, "E": 0}, times)
    assert path[-1, 0] == pytest.approx(20.7963164, rel=1e-6)  # SciPy's DOP853 and Radau, on log I


def test_a_minimum_is_followed_through_a_state_that_starts_empty(solver):
    mu = 1 / 9000

    def slope(_, y):
        s, log_i, ratio = y  # the ratio is E / I
        growth = ratio / 2 - 0.1 - mu
        return [
            mu * (100 - s) - 0.005 * s * np.exp(log_i),
            growth,
            0.005 * s - ratio / 2 - ratio * growth,
        ]

    exact = solve_ivp(slope, (0, 5000), [99, 0, 0], method="DOP853", rtol=1e-12, atol=1e-14).y
    log_i = exact[1]
    assert log_i.min() < -60
    assert log_i[log_i.argmin() :].max() > 0
    path = solver(with_births(exposed=True), {"mu": mu}, {"S": 99, "I": 1, "E": 0}, [0, 5000])
    assert path[-1, 0] == pytest.approx(exact[0, -1], rel=1e-6)


def test_an_underflow_warns_only_if_it_may_return(solver):
    setup = with_births(), {"mu": 1 / 100_000}, {"S": 99, "I": 1, "E": 0}
    assert solver(*setup, [0, 10_000])[-1, 1] == 0
    with pytest.warns(AccuracyWarning, match="I falls below"):
        solver(*setup, [0, 60_000])


def test_a_state_that_vanishes_and_is_fed_again_raises_no_alarm(solver, birth_death):
    rates = {"b": 1, "d": 501, "nu": Steps([0, 500], at=[1])}
    with warnings.catch_warnings(action="error"):
        assert solver(birth_death, rates, {"X": 100}, [0, 2])[1, 0] == pytest.approx(1)


def test_64_states_agree_with_the_same_model_in_matrices(solver, age_groups):
    model, start, contacts = age_groups(16)

    def slope(_, y):
        s, e, i, _ = y.reshape(4, -1)
        new = 0.06 * s * (contacts @ i) / 1000
        return np.concatenate([-new, new - 0.3 * e, 0.3 * e - 0.2 * i, 0.2 * i])

    initial = list(start.values())
    exact = solve_ivp(slope, (0, 100), initial, method="DOP853", rtol=1e-11, atol=1e-12)
    path = solver(model, {"b": 0.06}, start, [0, 100])
    np.testing.assert_allclose(path[-1], exact.y[:, -1], rtol=1e-6)


def test_the_moments_of_64_states_are_refused(age_groups):
    model, start, _ = age_groups(16)
    with pytest.raises(ValueError, match="64 states"):
        moments(model, {"b": 0.06}, start, [0, 1])


LATENT = Model(
    "latent",
    ["E", "I"],
    ["b", "n"],
    [
        Flow("infection", None, "E", "b * I + n"),
        Flow("onset", "E", "I", "E"),
        Flow("end", "I", None, "I"),
    ],
)


@pytest.mark.parametrize("pause", [350, 400])
def test_a_return_through_an_empty_state_warns(solver, pause):
    with pytest.warns(AccuracyWarning, match="falls below"):
        solver(LATENT, {"b": Steps([0, 4], at=[pause]), "n": 0}, {"E": 0, "I": 100}, [0, 2 * pause])


@pytest.mark.filterwarnings("error")
def test_a_return_from_within_the_limit_or_by_fresh_imports_is_right(solver):
    start = {"E": 0, "I": 100}
    path = solver(LATENT, {"b": Steps([0, 4], at=[60]), "n": 0}, start, [0, 120])
    assert path[1, 1] == pytest.approx(50, rel=1e-6)
    path = solver(LATENT, {"b": 0, "n": Steps([0, 3], at=[400])}, start, [0, 450])
    assert path[1, 1] == pytest.approx(3, rel=1e-6)


@pytest.mark.parametrize("trace", [1e-14, 1e-25, 1e-100])
def test_an_empty_state_multiplies_from_a_trace(solver, birth_death, trace):
    times = [0, np.log(100 / trace)]
    path = solver(birth_death, {"b": 1, "d": 0, "nu": trace}, {"X": 0}, times)
    assert path[1, 0] == pytest.approx(100, rel=1e-6)
    flows = [Flow("in", None, "W", "1"), Flow("on", None, "M", "u * W + M")]
    mutation = Model("mutation", ["W", "M"], ["u"], flows)
    path = solver(mutation, {"u": trace}, {"W": 0, "M": 0}, times)
    assert path[1, 1] == pytest.approx(100, rel=1e-6)


@pytest.mark.parametrize("trace", [1e-200, 1e-290])
def test_a_trace_beyond_the_limit_warns(solver, birth_death, trace):
    with pytest.warns(AccuracyWarning):
        solver(birth_death, {"b": 1, "d": 0, "nu": trace}, {"X": 0}, [0, np.log(100 / trace)])


@pytest.mark.filterwarnings("error")
def test_a_long_chain_of_empty_stages_raises_no_alarm(solver):
    stages = [f"E{i}" for i in range(40)]
    flows = [Flow(stage, stage, after, stage) for stage, after in pairwise([*stages, "E0"])]
    ring = Model("ring", stages, [], [*flows, Flow("birth", None, "E0", "1e-30 * E39")])
    path = solver(ring, {}, dict.fromkeys(stages, 0) | {"E0": 1}, [0, 1e-3, 10])
    assert path[-1, 10] == pytest.approx(poisson.pmf(10, 10), rel=1e-6)


def test_a_term_of_parameters_alone_may_be_empty(solver):
    model = Model("share", ["A"], ["a", "c"], [Flow("out", "A", None, "A * (1 + a / (a + c))")])
    assert solver(model, {"a": 0, "c": 0}, {"A": 100}, [0, 1])[1, 0] == pytest.approx(100 / np.e)


def test_a_solution_that_underflows_stays_bounded(solver):
    start = {"S": 99, "I": 1, "E": 0}
    with pytest.warns(AccuracyWarning, match="falls below"):
        path = solver(with_births(exposed=True), {"mu": 1e-5}, start, [0, 100, 60_000])
    assert path.sum(axis=1).max() <= 100


class TestTheExplorerToo:
    def test_a_return_from_a_deep_minimum(self, any_solver, birth_death):
        rates = {"b": Steps([0, 200], at=[1]), "d": Steps([200, 0], at=[1]), "nu": 0}
        path = any_solver(birth_death, rates, {"X": 100}, [0, 2])
        assert path[1, 0] == pytest.approx(100, rel=1e-4)

    @pytest.mark.parametrize("trace", [1e-20, 1e-60])
    def test_growth_from_a_trace(self, any_solver, birth_death, trace):
        rates = {"b": 1, "d": 0, "nu": trace}
        path = any_solver(birth_death, rates, {"X": 0}, [0, np.log(100 / trace)])
        assert path[1, 0] == pytest.approx(100, rel=1e-4)
