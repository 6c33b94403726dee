"""Arithmetic written as text, read into SymPy against a closed list of names."""

import ast
import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

import sympy

from cuba_hiv.core.validation import unknown_name

FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "min": sympy.Min,
    "max": sympy.Max,
}
_WORD = re.compile(r"(?<![\w.])[^\W\d](?:\w|[^\x00-\x7f\s])*")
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
    words: dict[str, str] = {}

    def stand_in(word: re.Match[str]) -> str:
        """Python's parser never sees a name: it would refuse keywords, and merge letters that look alike."""
        placeholder = f"_{len(words)}"
        words[placeholder] = word[0]
        return placeholder

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return sympy.Rational(repr(number))
            case ast.Name(id=name) if words[name] in known:
                return sympy.Symbol(words[name])
            case ast.Name(id=name):
                raise ValueError(
                    f"{unknown_name(words[name], known)} in {text!r}; known: {', '.join(known)}"
                )
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(left), build(right))
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](build(operand))
            case ast.Call(ast.Name(id=name), arguments, []) if (
                words[name] in FUNCTIONS and arguments
            ):
                return FUNCTIONS[words[name]](*map(build, arguments))
        raise SyntaxError

    one_line = " ".join(str(text).split()).replace("^", "**")
    try:
        expression = build(ast.parse(_WORD.sub(stand_in, one_line), mode="eval").body)
    except (SyntaxError, TypeError, KeyError):
        allowed = ", ".join(FUNCTIONS)
        raise ValueError(
            f"cannot read {text!r}: use names, numbers, + - * / ** and {allowed}"
        ) from None
    if expression.has(sympy.zoo, sympy.nan, sympy.oo, sympy.I):
        raise ValueError(f"{text!r} is not a finite real number")
    return expression


def formula_parser(names: Iterable[str], **abbreviations: str) -> Callable[[str], sympy.Expr]:
    """A `parse` for formulas in `names` that writes out `abbreviations`. Each may use those before it."""
    known = [*names, *abbreviations]
    meanings: dict[sympy.Symbol, sympy.Expr] = {}

    def read(text: str) -> sympy.Expr:
        return parse(text, known).xreplace(meanings)

    for name, text in abbreviations.items():
        meanings[sympy.Symbol(name)] = read(text)
    return read


def parse_matrix(read: Callable[[str], sympy.Expr], *rows: str) -> sympy.Matrix:
    """A matrix from a `reader` and the text of each row, whose entries are parted by commas."""
    return sympy.Matrix([[read(entry) for entry in row.split(",")] for row in rows])
