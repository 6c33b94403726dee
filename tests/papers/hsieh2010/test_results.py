"""The 2010 paper's computations, against independent ones."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from cuba_hiv import solve
from cuba_hiv.papers.hsieh2010 import model, results


def test_basins_match_the_linear_system_on_the_other_clock():
    (k1, k2, k3), _ = model.CASES[1, 3]
    a = 0.5744 - 0.1135 + 0.1350
    grid = results.basin((k1, k2, k3), points=20)
    matrix = np.array([[-a, 0, 0, k1], [k2, -a, 0, 0], [0, k3, -a, 0], [0, 0, 0, 0]])
    screened = 1 - grid.x - grid.traced
    starts = np.array([screened, grid.traced * 17 / 21, grid.traced * 4 / 21, np.ones(len(grid))])
    diagnosed = [(expm(matrix * tau) @ starts)[:3].sum(axis=0) for tau in np.linspace(0, 20, 400)]
    peak = np.max(diagnosed, axis=0)
    clear = abs(peak - 1) > 0.005
    assert 0 < (peak > 1).sum() < len(grid)
    assert list((grid.limit < 0.04)[clear]) == list((peak > 1)[clear])


def test_fractions_are_those_of_the_people():
    counts = model.headcount(model.START)
    people = solve(model.system_in_people(), model.RATES, counts, [0, 7]).iloc[-1]
    fractions = solve(model.system_in_fractions(), results.rates(), model.START, [0, 7]).iloc[-1]
    assert list(people[["X", "Y2", "Y3"]] / people.sum()) == pytest.approx(list(fractions))


def test_reconstruction_has_the_printed_summary():
    shares = results.contacts(400) / model.DETECTED
    mean = shares @ shares.index
    spread = 1.96 * np.sqrt(shares @ (shares.index - mean) ** 2 / model.DETECTED)
    summary = [shares.sum(), shares[0], mean - spread, mean + spread]
    assert summary == pytest.approx([1, 0.0681, 5.66, 6.02], rel=1e-4)


@pytest.mark.parametrize(
    ("shares", "name"),
    [
        ({}, "E₀"),
        ({"y2": 0.2}, "EB1"),
        ({"y3": 0.2}, "EB2"),
        ({"y2": 0.2, "y3": 0.2}, "EB3"),
        ({"x": 0.2}, "E*"),
        ({"t": 0.2}, "x = 0"),
    ],
)
def test_each_steady_state_has_its_name(shares, name):
    assert results.state_name(pd.Series({"x": 0, "y2": 0, "y3": 0} | shares)) == name
