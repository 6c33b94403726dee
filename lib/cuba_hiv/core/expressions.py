"""Arithmetic written as text, read into SymPy against a closed list of names."""

import ast
import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

import sympy

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "min": sympy.Min,
    "max": sympy.Max,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def parse(text: str, names: Iterable[str]) -> sympy.Expr:
    """Read `text`, in which only `names`, numbers, arithmetic and `FUNCTIONS` may appear.

    Nothing is evaluated as Python, and `S`, `I`, `beta` or `lambda` are names like any other.
    """
    known = list(names)

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return sympy.Rational(repr(number))
            case ast.Name(id=name) if name[1:] in known:
                return sympy.Symbol(name[1:])
            case ast.Name(id=name):
                raise ValueError(f"unknown name {name[1:]!r} in {text!r}; known: {', '.join(known)}")
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.Call(ast.Name(id=name), arguments, []) if name[1:] in FUNCTIONS and arguments:
                return FUNCTIONS[name[1:]](*map(build, arguments))
        raise SyntaxError

    # The underscore lets a Python keyword be a name.
    guarded = re.sub(r"(?<![\w.])(?=[^\W\d])", "_", " ".join(str(text).split())).replace("^", "**")
    try:
        expression = build(ast.parse(guarded, mode="eval").body)
    except (SyntaxError, TypeError):
        allowed = ", ".join(FUNCTIONS)
        raise ValueError(f"cannot read {text!r}: use names, numbers, + - * / ** and {allowed}") from None
    if expression.has(sympy.zoo, sympy.nan, sympy.oo, sympy.I):
        raise ValueError(f"{text!r} is not a finite real number")
    return expression


def reader(names: Iterable[str], **abbreviations: str) -> Callable[[str], sympy.Expr]:
    """A `parse` for formulas in `names` that writes out `abbreviations`. Each may use those before it."""
    known, meanings = [*names, *abbreviations], dict[sympy.Symbol, sympy.Expr]()

    def read(text: str) -> sympy.Expr:
        return parse(text, known).xreplace(meanings)

    for name, text in abbreviations.items():
        meanings[sympy.Symbol(name)] = read(text)
    return read


def matrix(read: Callable[[str], sympy.Expr], *rows: str) -> sympy.Matrix:
    """A matrix from a `reader` and the text of each row, whose entries are parted by commas."""
    return sympy.Matrix([[read(entry) for entry in row.split(",")] for row in rows])


def guard(rate: sympy.Expr, states: Iterable[sympy.Symbol]) -> sympy.Expr:
    """Make a rate safe at empty compartments: 0/0 is 0, and a root ignores rounding below 0."""
    states = list(states)
    rate = rate.replace(
        lambda e: e.is_Pow and not e.exp.is_Integer and e.base.has(*states), lambda e: sympy.Max(e.base, 0) ** e.exp
    )
    top, bottom = rate.as_numer_denom()
    if bottom.has(*states):
        return sympy.Piecewise((0, sympy.Eq(top, 0, evaluate=False)), (rate, True), evaluate=False)
    return rate


def is_zero(expression: Any) -> bool:
    """Whether a rational expression, or each entry of a list or matrix of them, is identically 0."""
    entries = expression if isinstance(expression, list | sympy.MatrixBase) else [expression]
    return all(_vanishes(sympy.sympify(entry)) for entry in entries)


def _vanishes(entry: sympy.Expr) -> bool:
    if entry.free_symbols and entry.is_rational_function():  # far quicker than expanding
        return not sympy.QQ.frac_field(*sorted(entry.free_symbols, key=str)).from_sympy(entry)
    return sympy.expand(sympy.together(entry).as_numer_denom()[0]) == 0
