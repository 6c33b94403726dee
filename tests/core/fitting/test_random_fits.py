"""Fits of seeded random models, with empty groups and stepped rates, to their own output."""

import numpy as np
import pytest

from cuba_hiv import Flow, Model, Observed, Steps, least_squares, solve, yearly_totals


class Case:
    """Groups of S and I that mix. The last is empty."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        groups = int(random.integers(2, 4))
        contacts = random.uniform(0.1, 1, (groups, groups)).round(2)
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
        for i, row in enumerate(contacts):
            force = " + ".join(f"{c} * I{j} / (S{j} + I{j})" for j, c in enumerate(row))
            flows.append(Flow(f"infection {i}", f"S{i}", f"I{i}", f"b * S{i} * ({force})"))
            flows.append(Flow(f"recovery {i}", f"I{i}", f"S{i}", f"g * I{i}"))
        self.model = Model("random", list(self.start), ["b", "g"], flows)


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
