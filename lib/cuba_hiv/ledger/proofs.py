"""Steps of a proof for all rates: how a function changes along solutions, and a formula's sign."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import sympy
from sympy.polys.matrices import DomainMatrix

from cuba_hiv.core.model.algebra import is_zero, substitute
from cuba_hiv.core.model.declaration import Model

_Signs = set[int]  # those of -1, 0 and 1 that a formula may have
_ANY_SIGN = {-1, 0, 1}


def slope_along(function: sympy.Expr, model: Model) -> sympy.Expr:
    """The rate at which a function of the states changes along a model's solutions.

    Parameters
    ----------
    function : sympy.Expr
        In the model's states and rates.
    model : Model
        Its right-hand sides come from its flows.

    Returns
    -------
    sympy.Expr
        The derivative with respect to time, by the chain rule.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.ledger.proofs import slope_along
    >>> decay = Model("decay", ["X"], ["k"], [Flow("loss", "X", None, "k * X")])
    >>> slope_along(decay.expression("X**2"), decay)
    -2*X**2*k
    """
    terms = [function.diff(sympy.Symbol(state)) * slope for state, slope in model.rhs.items()]
    return sympy.Add(*terms)


def is_equilibrium(model: Model, state: Mapping[str, Any]) -> bool:
    """Whether every slope of a model is 0 at a `state`, for all rates."""
    return is_zero([substitute(slope, state) for slope in model.rhs.values()])


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """What a theorem assumes, and the signs that follow. Every symbol is taken to be positive.

    Parameters
    ----------
    may_be_zero : collection of str
        The symbols that are only known not to be negative.
    solved : mapping of str to sympy.Expr
        Symbols that stand for a formula in the others. Leave it to `positive`, `non_negative` and
        `zero` to fill this in.

    Notes
    -----
    A hypothesis such as R₀ > 1 says that R₀ − 1 is some positive p. We solve that for one rate,
    and put the solution in the rate's place. What remains is a ratio of polynomials in positive
    symbols. Its sign is known if each factor is a square, or has coefficients of one sign.

    `positive`, `non_negative` and `zero` each add a hypothesis, and name the rate to solve it for.
    `is_positive`, `is_negative`, `is_at_most_zero` and `is_stable` ask what follows.

    True is a proof for all rates at which the formula is defined: a factor that cancels is not
    checked for 0. False means only that this did not show it.

    Examples
    --------
    If R₀ = λ/(k + μ) exceeds 1, infection is faster than diagnosis.

    >>> import sympy
    >>> from cuba_hiv.ledger.proofs import Hypotheses
    >>> lam, k, mu = sympy.symbols("lam k mu")
    >>> above_threshold = Hypotheses().positive(lam / (k + mu) - 1, solve_for="lam")
    >>> above_threshold.is_positive(lam - k), Hypotheses().is_positive(lam - k)
    (True, False)
    """

    may_be_zero: Collection[str] = ()
    solved: Mapping[str, sympy.Expr] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.may_be_zero, str):
            raise ValueError(f"may_be_zero: give a list of names, as [{self.may_be_zero!r}]")

    def positive(self, formula: sympy.Expr, solve_for: str) -> "Hypotheses":
        """These hypotheses, and that `formula` is above 0."""
        return self.zero(formula - _margin(solve_for), solve_for)

    def non_negative(self, formula: sympy.Expr, solve_for: str) -> "Hypotheses":
        """These hypotheses, and that `formula` is 0 or above."""
        weaker = replace(self, may_be_zero=[*self.may_be_zero, _margin(solve_for).name])
        return weaker.positive(formula, solve_for)

    def zero(self, formula: sympy.Expr, solve_for: str) -> "Hypotheses":
        """These hypotheses, and that `formula` is 0. It must be linear in the symbol named."""
        unknown = sympy.Symbol(solve_for)
        numerator = self._as_fraction(formula).numer.as_expr()
        coefficient = numerator.diff(unknown)
        if coefficient.has(unknown) or 0 in self._signs(coefficient):
            raise ValueError(f"solve_for: {formula} = 0 may not have just one root in {solve_for}")
        solution = {solve_for: -substitute(numerator, {solve_for: 0}) / coefficient}
        earlier = {name: substitute(value, solution) for name, value in self.solved.items()}
        return replace(self, solved=earlier | solution)

    def is_positive(self, *formulas: sympy.Expr) -> bool:
        """Whether each formula is shown to be above 0."""
        return all(self._signs(formula) == {1} for formula in formulas)

    def is_negative(self, *formulas: sympy.Expr) -> bool:
        """Whether each formula is shown to be below 0."""
        return all(self._signs(formula) == {-1} for formula in formulas)

    def is_at_most_zero(self, *formulas: sympy.Expr) -> bool:
        """Whether each formula is shown to be 0 or below."""
        return all(1 not in self._signs(formula) for formula in formulas)

    def is_stable(self, jacobian: sympy.Matrix) -> bool:
        """Whether a matrix of up to three rows is shown to meet the Routh-Hurwitz conditions."""
        if jacobian.rows > 3:
            raise ValueError(f"jacobian: expected at most 3 rows, got {jacobian.rows}")
        jacobian = substitute(jacobian, self.solved)
        # Multiplying out the denominators is far quicker than carrying them.
        fractions = DomainMatrix.from_list(jacobian.tolist(), _fractions_in(jacobian))
        multiplier, polynomials = fractions.clear_denoms(convert=True)
        _, *conditions = polynomials.charpoly()
        if jacobian.rows == 3:
            first, second, third = conditions
            conditions = [first, third, first * second - third]
        return all(self._signs_by_terms(each) == {1} for each in [multiplier.element, *conditions])

    def _as_fraction(self, formula: sympy.Expr) -> Any:
        """`formula` under the hypotheses, as a ratio of polynomials in lowest terms."""
        formula = substitute(sympy.sympify(formula), self.solved)
        return _fractions_in(formula).from_sympy(formula)

    def _signs(self, formula: sympy.Expr) -> _Signs:
        fraction = self._as_fraction(formula)
        above = self._signs_by_factors(fraction.numer)
        below = self._signs_by_factors(fraction.denom)
        if above == {0}:
            return above
        return _ANY_SIGN if 0 in below else _times(above, below)

    def _signs_by_factors(self, polynomial: Any) -> _Signs:
        signs = self._signs_by_terms(polynomial)
        if signs != _ANY_SIGN:
            return signs
        constant, factors = polynomial.factor_list()
        signs = {1 if constant > 0 else -1}
        for factor, power in factors:
            signs = _times(signs, {sign**power for sign in self._signs_by_terms(factor)})
        return signs

    def _signs_by_terms(self, polynomial: Any) -> _Signs:
        signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
        if len(signs) > 1:
            return _ANY_SIGN
        symbols = polynomial.ring.symbols
        vanishing = [i for i, symbol in enumerate(symbols) if symbol.name in self.may_be_zero]
        can_be_zero = all(any(powers[i] for i in vanishing) for powers in polynomial.monoms())
        return signs | {0} if can_be_zero else signs


def _fractions_in(formulas: Any) -> Any:
    """The ratios of polynomials in the symbols of a formula or a matrix."""
    symbols = sorted(formulas.free_symbols, key=str) or [sympy.Dummy()]
    return sympy.QQ.frac_field(*symbols)


def _margin(solved_for: str) -> sympy.Symbol:
    """The amount by which a hypothesis holds. No state or rate can have its name."""
    return sympy.Symbol(f"margin of {solved_for}")


def _times(first: _Signs, second: _Signs) -> _Signs:
    return {one * other for one, other in product(first, second)}
