"""Every solver against SciPy, on seeded models from the whole grammar of rates.

`benchmarks/agreement.py` runs thousands of these.
"""

from functools import partial

import agreement
import pytest
from random_rates import Case

from cuba_hiv import solve

SEEDS = [0, 1, 2, 3, 5, 6, 7, 8]


def assert_all_agree(rows):
    assert [row for row in rows if row[2] != agreement.AGREES] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_solve_solve_many_and_the_sbml(seed, roadrunner):
    solvers = {"solve": agreement.by_solve, "solve_many": agreement.by_solve_many}
    assert_all_agree(agreement.verdicts(Case(seed), solvers | {"SBML": agreement.by_sbml}))


def test_a_rate_that_is_undefined_only_at_a_wild_trial_point_is_solved():
    case = Case(314)
    path = solve(case.model, case.rates[0], case.starts[0], case.times).to_numpy()
    assert agreement.error(case, path, agreement.reference(case, 0)) < 1e-6


class TestTheExplorer:
    @pytest.mark.parametrize("seed", SEEDS)
    def test_its_javascript(self, explorer_page, seed):
        solver = partial(agreement.by_explorer, explorer_page)
        assert_all_agree(agreement.verdicts(Case(seed), {"explorer": solver}))


@pytest.mark.parametrize("seed", [0, 4, 8, 16])
def test_the_means_of_simulate(seed):
    assert_all_agree(agreement.verdicts_on_means(Case(seed, linear=True)))


def test_an_answer_that_is_slightly_wrong_is_caught():
    def slightly_wrong(case):
        return [path * (1 + 1e-5) for path in agreement.by_solve(case)]

    rows = agreement.verdicts(Case(0), {"solve": slightly_wrong})
    assert {row[2] for row in rows} == {agreement.DIFFERS}
