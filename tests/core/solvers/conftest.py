from functools import partial

import agreement
import pandas as pd
import pytest

from cuba_hiv import solve, solve_many


def by_solve(model, rates, start, times, **options):
    return solve(model, rates, start, times, **options).to_numpy()


def by_solve_many(model, rates, start, times, **options):
    return solve_many(model, pd.DataFrame([rates]), start, times, **options)[0]


@pytest.fixture(params=[by_solve, by_solve_many])
def solver(request):
    """Each solver in turn, as a function that gives the array (time, state) for one set."""
    return request.param


@pytest.fixture(scope="class")
def explorer_page(chromium):
    return agreement.page_with_the_explorer(chromium)


@pytest.fixture(params=[by_solve, by_solve_many, pytest.param("explorer", marks=pytest.mark.site)])
def any_solver(request):
    """As `solver`, with the explorer's JavaScript too. That gives text if it refuses."""
    if request.param == "explorer":
        return partial(agreement.in_the_explorer, request.getfixturevalue("explorer_page"))
    return request.param
