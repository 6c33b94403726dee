import pandas as pd
import pytest

from cuba_hiv import solve, solve_many


def by_solve(model, rates, start, times):
    return solve(model, rates, start, times).to_numpy()


def by_solve_many(model, rates, start, times):
    return solve_many(model, pd.DataFrame([rates]), start, times)[0]


@pytest.fixture(params=[by_solve, by_solve_many])
def solver(request):
    """Each solver in turn, as a function that gives the array (time, state) for one set."""
    return request.param
