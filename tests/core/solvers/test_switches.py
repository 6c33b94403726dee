"""Short events and thresholds, against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from cuba_hiv import Flow, Model, yearly_totals


def timed(rate):
    """Arrivals at a rate that depends on a clock T."""
    flows = [Flow("tick", None, "T", "1"), Flow("arrive", None, "X", rate)]
    return Model("timed", ["T", "X"], ["at", "w"], flows)


# Each burst is about the time `at`, and has this area for each unit of its width w.
BURSTS = {
    "max(0, min(1, 4 * (T - at) / w, 4 - 4 * (T - at) / w))": 0.75,
    "max(0, 1 - ((T - at) / w)**2)": 4 / 3,
    "exp(-((T - at) / w)**2)": np.sqrt(np.pi),
    "exp(-5 - ((T - at) / w)**2)": np.sqrt(np.pi) * np.exp(-5),
    "1 / (1 + exp(-9 * (T - at) / w)) - 1 / (1 + exp(9 - 9 * (T - at) / w))": 1,
    "1 / (1 + ((T - at) / w)**2)**2": np.pi / 2,
    "exp(9 * (T - at) / w) / (1 + exp(9 * (T - at) / w))**2": 1 / 9,
    "w**(((T - at) / w)**2) * sqrt(-log(w))": np.sqrt(np.pi),
    "1 / (1 + ((T - at) / w)**20)": np.pi / 10 / np.sin(np.pi / 20),
}
CLOCKS = {"days": (0, 365, 0.5), "years": (1990, 2020, 0.02)}


class TestShortEvents:
    @pytest.mark.parametrize("burst", BURSTS)
    @pytest.mark.parametrize("clock", CLOCKS)
    def test_a_burst_is_met_whatever_the_outputs(self, any_solver, burst, clock):
        first, last, width = CLOCKS[clock]
        rates = {"at": 0.37 * first + 0.63 * last, "w": width}
        for outputs in (2, 200):
            times = np.linspace(first, last, outputs)
            path = any_solver(timed(burst), rates, {"T": first, "X": 0}, times)
            assert path[-1, 1] == pytest.approx(BURSTS[burst] * width, rel=1e-5)

    @pytest.mark.parametrize(
        ("gap", "first", "roots"),
        [
            ("1 - ((T**2 / 200 - 200) / 10)**2", 0, [np.sqrt(38_000), np.sqrt(42_000)]),
            ("(100 - T) * (T - 101) * (T - 300) * (T - 301) / 1e4", 0, [100, 101, 300, 301]),
            ("min(T - 1.4e9 - 200, 1.4e9 + 230 - T)", 1.4e9, [200, 215, 215, 230]),
        ],
    )
    def test_windows_that_a_tangent_does_not_foresee(self, any_solver, gap, first, roots):
        def rate(t):
            return eval(gap, {"T": first + t})

        area = sum(quad(rate, *ends)[0] for ends in np.reshape(roots, (-1, 2)))
        start = {"T": first, "X": 0}
        path = any_solver(timed(f"max(0, {gap})"), {"at": 0, "w": 0}, start, [0, 730])
        assert path[1, 1] == pytest.approx(area, rel=1e-5)

    def test_a_state_keeps_its_digits_as_a_burst_in_calendar_years_drains_it(self, any_solver):
        flows = [
            Flow("tick", None, "T", "1"),
            Flow("drain", "X", "Y", "500 * X * exp(-((T - 2000.9) / 0.022)**2)"),
        ]
        start = {"T": 2000, "X": 1e7, "Y": 0}
        path = any_solver(Model("drain", list(start), [], flows), {}, start, [2000, 2002])
        assert path[1, 1] == pytest.approx(1e7 * np.exp(-11 * np.sqrt(np.pi)), rel=5e-6)

    def test_a_peak_that_just_passes_a_capacity(self, any_solver):
        flows = [
            Flow("on", "A", "B", "A"),
            Flow("out", "B", None, "B"),
            Flow("over", None, "C", "max(0, B - H)"),
        ]
        capacity = 0.9999 / np.e  # B is t exp(-t), whose peak is 1/e

        def excess(t):
            return t * np.exp(-t) - capacity

        area, _ = quad(excess, brentq(excess, 0, 1), brentq(excess, 1, 2))
        model = Model("peak", ["A", "B", "C"], ["H"], flows)
        path = any_solver(model, {"H": capacity}, {"A": 1, "B": 0, "C": 0}, [0, 30])
        assert path[1, 2] == pytest.approx(area, rel=1e-2)  # B's error counts 10,000 times


def test_a_burst_with_no_switch_is_met_by_the_outputs_or_a_largest_step(solver):
    flows = [
        Flow("tick", None, "T", "1"),
        Flow("arrive", None, "X", "(4 * T * (w - T) / w**2)**n"),
    ]
    model = Model("hidden", ["T", "X"], ["w", "n"], flows)
    rates, start = {"w": 1000, "n": 250_000}, {"T": 0, "X": 0}
    area = 500 * np.sqrt(np.pi / 250_000)
    assert solver(model, rates, start, [0, 900], max_step=1)[1, 1] == pytest.approx(area, rel=1e-5)
    assert solver(model, rates, start, np.arange(901))[-1, 1] == pytest.approx(area, rel=1e-5)
    totals = yearly_totals(model, rates, start, [0, 900], max_step=1)
    assert totals.arrive[900] == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize("max_step", [0, -1, np.nan, "1", 1e-9])
def test_a_bad_largest_step_is_refused(solver, birth_death, max_step):
    with pytest.raises(ValueError, match="max_step"):
        solver(birth_death, {"b": 1, "d": 1, "nu": 0}, {"X": 1}, [0, 1], max_step=max_step)


class TestThresholds:
    @pytest.mark.parametrize("back", [2, 10])  # at 10, the queue falls below 1e-140
    @pytest.mark.parametrize("people", [1, 1e6])
    def test_a_flow_switches_on_after_a_quiet_spell(self, any_solver, back, people):
        flows = [
            Flow("admit", None, "X", "a"),
            Flow("overflow", None, "Q", "max(0, X - 60 * a)"),
            Flow("on", "Q", "P", "g * Q"),
            Flow("out", "P", None, "g * P"),
            Flow("count", None, "Z", "P"),  # so that P and Q are followed however low they fall
        ]
        model = Model("queue", ["X", "Q", "P", "Z"], ["a", "g"], flows)
        start = {"X": 0, "Q": people, "P": 0, "Z": 0}
        path = any_solver(model, {"a": people, "g": back}, start, [0, 50, 100])
        # Each stage follows its ramp with a lag of 1 / g.
        expected = [people * (40 - lags / back) / back for lags in (1, 2)]
        assert path[-1, 1:3] == pytest.approx(expected, rel=1e-6)

    def test_a_trace_that_is_switched_on_multiplies_on_time(self, any_solver):
        model = timed("1e-30 * max(0, T - at) + w * X")
        path = any_solver(model, {"at": 10, "w": 1}, {"T": 0, "X": 0}, [0, 80])
        assert path[1, 1] == pytest.approx(1e-30 * np.exp(70), rel=1e-5)

    def test_a_capped_outflow_stops_when_its_source_is_empty(self, any_solver):
        flows = [Flow("out", "X", "Y", "60 * X * min(1, 10 / X)")]
        path = any_solver(Model("cap", ["X", "Y"], [], flows), {}, {"X": 200, "Y": 0}, [0, 50])
        assert path[1] == pytest.approx([0, 200], rel=1e-6, abs=1e-12)

    def test_an_equilibrium_on_a_kink_is_reached(self, any_solver):
        model = timed("w * max(0, at - X)")
        path = any_solver(model, {"at": 7, "w": 3}, {"T": 0, "X": 0}, [0, 1, 500])
        assert path[1:, 1] == pytest.approx([7 - 7 * np.exp(-3), 7], rel=1e-6)
