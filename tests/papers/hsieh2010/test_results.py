"""The 2010 paper's computations, against independent ones."""

import numpy as np
import pytest
from scipy.linalg import expm

from cuba_hiv import solve
from cuba_hiv.papers.hsieh2010 import model as m2010
from cuba_hiv.papers.hsieh2010 import results as r2010


def test_basins_match_the_linear_system_on_the_other_clock():
    (k1, k2, k3), a = m2010.CASES[1, 3][0], 0.5744 - 0.1135 + 0.1350
    grid = r2010.basin((k1, k2, k3), points=20)
    matrix = np.array([[-a, 0, 0, k1], [k2, -a, 0, 0], [0, k3, -a, 0], [0, 0, 0, 0]])
    starts = np.array(
        [1 - grid.x - grid.traced, grid.traced * 17 / 21, grid.traced * 4 / 21, np.ones(len(grid))]
    )
    peak = np.max(
        [(expm(matrix * tau) @ starts)[:3].sum(axis=0) for tau in np.linspace(0, 20, 400)], axis=0
    )
    clear = abs(peak - 1) > 0.005
    assert 0 < (peak > 1).sum() < len(grid)
    assert list((grid.limit < 0.04)[clear]) == list((peak > 1)[clear])


def test_fractions_are_those_of_the_people():
    people = solve(m2010.people, m2010.RATES, m2010.headcount(m2010.START), [0, 7]).iloc[-1]
    fractions = solve(m2010.fractions, r2010.rates(), m2010.START, [0, 7]).iloc[-1]
    assert list(people[["X", "Y2", "Y3"]] / people.sum()) == pytest.approx(list(fractions))


def test_reconstruction_has_the_printed_summary():
    shares = r2010.contacts(400) / m2010.DETECTED
    mean = shares @ shares.index
    spread = 1.96 * np.sqrt(shares @ (shares.index - mean) ** 2 / m2010.DETECTED)
    assert [shares.sum(), shares[0], mean - spread, mean + spread] == pytest.approx(
        [1, 0.0681, 5.66, 6.02], rel=1e-4
    )
