import numpy as np
import pytest
import sympy

from cuba_hiv.ledger.checks import proved
from cuba_hiv.ledger.proofs import Hypotheses

a, b, c = SYMBOLS = sympy.symbols("a b c")
A_ABOVE_B = Hypotheses().positive(a - b, solve_for="a")


@pytest.mark.parametrize(
    ("known", "formula", "positive", "at_least_zero"),
    [
        (Hypotheses(), a * b + 1 / c, True, True),
        (Hypotheses(), a - b, False, False),
        (Hypotheses(), a**2 - 2 * a * b + b**2, False, True),
        (Hypotheses(), (a - b) ** 3, False, False),
        (Hypotheses(), 1 / (a - b) ** 2, False, False),  # it may divide by 0
        (Hypotheses(), a - a, False, True),
        (Hypotheses(["a"]), a * b, False, True),
        (Hypotheses(["a"]), a + b, True, True),
        (Hypotheses(["a"]), b / a, False, False),
        (A_ABOVE_B, a**2 - b**2, True, True),
        (A_ABOVE_B, a - 2 * b, False, False),
        (A_ABOVE_B.positive(b - c, solve_for="b"), a - c, True, True),
        (Hypotheses().non_negative(a - b, solve_for="a"), a - b, False, True),
        (Hypotheses().zero(a - 2 * b, solve_for="a"), a - b, True, True),
    ],
)
def test_a_sign_is_shown_only_if_it_follows(known, formula, positive, at_least_zero):
    assert known.is_positive(formula) == known.is_negative(-formula) == positive
    assert known.is_at_most_zero(-formula) == at_least_zero


@pytest.mark.parametrize("formula", [a**2 - b, (b - c) * a - 1, b - c])
def test_a_hypothesis_must_have_one_root_in_the_rate_that_it_is_solved_for(formula):
    with pytest.raises(ValueError, match="just one root in a"):
        Hypotheses().positive(formula, solve_for="a")


def test_one_name_is_not_taken_for_its_letters():
    with pytest.raises(ValueError, match="give a list"):
        Hypotheses("mu")


def random_formula(random):
    terms = [a, b, c, a - b, a * b, b - c, a / c]
    first, second, third = (terms[i] for i in random.integers(len(terms), size=3))
    return first * second + int(random.integers(-1, 2)) * third


def points_with_a_above_b(random):
    points = 10 ** random.uniform(-2, 2, size=(400, 3))
    return points[points[:, 0] > points[:, 1]]


def test_a_formula_that_is_shown_positive_is_so_at_random_points():
    random = np.random.default_rng(1)
    points = points_with_a_above_b(random)
    shown = [f for f in (random_formula(random) for _ in range(150)) if A_ABOVE_B.is_positive(f)]
    assert len(shown) > 20
    for formula in shown:
        assert np.all(sympy.lambdify(SYMBOLS, formula)(*points.T) > 0), formula


@pytest.mark.parametrize(
    ("rows", "is_stable"),
    [
        ([[-a, b], [b, -a]], True),
        ([[-b, a], [a, -b]], False),
        ([[-a, 0, b], [a, -a, 0], [0, a, -a]], True),
        # Only the last of the three conditions fails for this loop of negative feedback.
        ([[-a, 0, -c], [a, -a, 0], [0, a, -a]], False),
    ],
)
def test_stability_agrees_with_the_eigenvalues(rows, is_stable):
    matrix = sympy.Matrix(rows) / (a + c)
    at = sympy.lambdify(SYMBOLS, matrix)
    points = points_with_a_above_b(np.random.default_rng(2))
    assert all(np.linalg.eigvals(at(*point)).real.max() < 0 for point in points) == is_stable
    assert A_ABOVE_B.is_stable(matrix) == is_stable


def test_a_proof_needs_every_step():
    assert proved(1 < 2, 2 < 1).computed is False
    with pytest.raises(ValueError, match="at least one"):
        proved()
