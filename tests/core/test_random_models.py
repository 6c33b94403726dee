"""Seeded random models, with empty groups and stepped rates, against their equations in NumPy."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from cuba_hiv import (
    Flow,
    Model,
    Observed,
    Steps,
    least_squares,
    simulate,
    solve,
    solve_many,
    yearly_totals,
)
from cuba_hiv.book import browser
from cuba_hiv.core.sbml.writer import Setup, to_sbml
from cuba_hiv.display.explorer import Curve, Explorer, Panel

TIMES = np.array([0, 0.7, 2, 5.5, 9])


class Case:
    """Groups of S and I that mix. The last is empty. If `linear`, infection comes from outside."""

    def __init__(self, seed, *, linear=False):
        random = np.random.default_rng(seed)
        self.linear = linear
        groups = int(random.integers(2, 4))
        self.contacts = random.uniform(0.1, 1, (groups, groups)).round(2)
        self.step = round(random.uniform(1, 8), 2)
        self.rates = {
            "b": Steps(random.uniform(0.3, 1.2, 2), at=[self.step]),
            "g": random.uniform(0.1, 0.5),
        }
        self.start = {}
        for kind, fewest in {"S": 50, "I": 2}.items():
            people = random.integers(fewest, 10 * fewest, groups).tolist()
            people[-1] = 0
            self.start |= {f"{kind}{i}": count for i, count in enumerate(people)}
        flows = []
        for i, row in enumerate(self.contacts):
            mixing = " + ".join(f"{c} * I{j} / (S{j} + I{j})" for j, c in enumerate(row))
            force = row[0] if linear else mixing
            flows.append(Flow(f"infection {i}", f"S{i}", f"I{i}", f"b * S{i} * ({force})"))
            flows.append(Flow(f"recovery {i}", f"I{i}", f"S{i}", f"g * I{i}"))
        self.model = Model("random", list(self.start), ["b", "g"], flows)

    def exact(self):
        def slope(_, y, b):
            s, i = y.reshape(2, -1)
            if self.linear:
                force = self.contacts[:, 0]
            else:
                force = self.contacts[:, :-1] @ (i[:-1] / (s + i)[:-1])
            net = b * s * force - self.rates["g"] * i
            return np.concatenate([-net, net])

        options = {"method": "DOP853", "dense_output": True, "rtol": 1e-12, "atol": 1e-12}
        early, late = self.rates["b"].values
        start = list(self.start.values())
        before = solve_ivp(slope, (0, self.step), start, args=[early], **options)
        after = solve_ivp(slope, (self.step, TIMES[-1]), before.y[:, -1], args=[late], **options)
        return np.array([(before if t < self.step else after).sol(t) for t in TIMES])


@pytest.mark.parametrize("seed", range(8))
def test_solve_and_solve_many(seed):
    case = Case(seed)
    path = solve(case.model, case.rates, case.start, TIMES)
    np.testing.assert_allclose(path, case.exact(), rtol=1e-6)
    [path] = solve_many(case.model, pd.DataFrame([case.rates]), case.start, TIMES)
    np.testing.assert_allclose(path, case.exact(), rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_sbml_in_another_solver(seed, roadrunner):
    case = Case(seed)
    setup = Setup(case.model, case.rates, case.start, 0, "A test.")
    runner = roadrunner.RoadRunner(to_sbml(setup, "None."))
    runner.integrator.relative_tolerance = 1e-10
    runner.integrator.absolute_tolerance = 1e-12
    theirs = runner.simulate(times=TIMES.tolist(), selections=list(case.start))
    np.testing.assert_allclose(theirs, case.exact(), rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_mean_of_simulate_where_rates_are_linear(seed):
    case = Case(seed, linear=True)
    paths = simulate(case.model, case.rates, case.start, TIMES, paths=1500, seed=seed)
    error = np.abs(paths.mean(axis=0) - case.exact())
    standard_error = paths.std(axis=0) / np.sqrt(len(paths))
    assert (error <= 4 * standard_error + 1e-9).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_fit_recovers_a_models_own_output_at_any_spacing(seed):
    case = Case(seed)
    if seed % 2:
        times = np.linspace(0, 12, 3 * seed + 9)
    else:
        random = np.random.default_rng(seed)
        times = np.append(0, np.sort(random.uniform(0, 12, 14)))
    totals = yearly_totals(case.model, case.rates, case.start, times)["infection 0"]
    path = solve(case.model, case.rates, case.start, times)
    data = [
        Observed("new", totals, kind="flow", of="infection 0", span=np.diff(times)),
        Observed("I", path.I0, kind="stock", of="I0"),
    ]
    guess = {"b": Steps([0.3, 0.3], at=[case.step])}
    fit = least_squares(case.model, data, free=["b", "g"], fixed=guess, start=case.start, starts=2)
    true_values = [*case.rates["b"].values, case.rates["g"]]
    assert list(fit.values.values()) == pytest.approx(true_values, rel=1e-4)


class TestTheExplorersSolver:
    @staticmethod
    def rows(chromium, model, rates, start, times):
        panel = Panel("people", [Curve("first", model.states[0], "red")])
        explorer = Explorer("test", {"model": model}, [], rates, start, times, [panel])
        page = browser.offline_page(chromium)
        page.set_content(explorer._repr_html_())
        rows = json.loads(page.locator("model-explorer").evaluate("e => JSON.stringify(e.rows)"))
        page.close()
        return np.array(rows)[:, : len(start)]

    @pytest.mark.parametrize("seed", range(4))
    def test_random_models(self, chromium, seed):
        case = Case(seed)
        rows = self.rows(chromium, case.model, case.rates, case.start, TIMES)
        np.testing.assert_allclose(rows, case.exact(), rtol=1e-5)

    def test_a_return_from_a_deep_minimum(self, chromium, birth_death):
        rates = {"b": Steps([0, 200], at=[1]), "d": Steps([200, 0], at=[1]), "nu": 0}
        rows = self.rows(chromium, birth_death, rates, {"X": 100}, [0, 2])
        assert rows[1, 0] == pytest.approx(100, rel=1e-4)

    @pytest.mark.parametrize("trace", [1e-20, 1e-60])
    def test_growth_from_a_trace(self, chromium, birth_death, trace):
        rates = {"b": 1, "d": 0, "nu": trace}
        rows = self.rows(chromium, birth_death, rates, {"X": 0}, [0, np.log(100 / trace)])
        assert rows[1, 0] == pytest.approx(100, rel=1e-4)
