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
# A name, in any alphabet. The e of a number such as 1e-3 is not one.
_NAME = re.compile(r"(?<![\w.])[^\W\d](?:\w|[^\x00-\x7f\s])*")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class _Translator:
    """Turns one text into SymPy, by way of Python's syntax tree.

    Python's parser sees placeholders in place of the names. It would refuse keywords, and merge
    letters that look alike.
    """

    def __init__(self, text: str, known: list[str]) -> None:
        self.text = text
        self.known = known
        self.names: dict[str, str] = {}  # by placeholder

    def translate(self) -> sympy.Expr:
        one_line = " ".join(str(self.text).split()).replace("^", "**")
        tree = ast.parse(_NAME.sub(self._placeholder, one_line), mode="eval")
        return self._build(tree.body)

    def _placeholder(self, name: re.Match[str]) -> str:
        placeholder = f"_{len(self.names)}"
        self.names[placeholder] = name[0]
        return placeholder

    def _symbol(self, name: str) -> sympy.Symbol:
        if name not in self.known:
            listed = ", ".join(self.known)
            raise ValueError(f"{unknown_name(name, self.known)} in {self.text!r}; known: {listed}")
        return sympy.Symbol(name)

    def _build(self, node: ast.expr) -> sympy.Expr:
        """Raises KeyError for an operator or a function that is not allowed."""
        match node:
            case ast.Constant(value=int() | float() as number):
                return sympy.Rational(repr(number))
            case ast.Name(id=placeholder):
                return self._symbol(self.names[placeholder])
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](self._build(left), self._build(right))
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](self._build(operand))
            case ast.Call(ast.Name(id=placeholder), arguments, keywords=[]) if arguments:
                function = FUNCTIONS[self.names[placeholder]]
                return function(*map(self._build, arguments))
        raise SyntaxError


def parse(text: str, names: Iterable[str]) -> sympy.Expr:
    """Read `text`, in which only `names`, numbers, arithmetic and `FUNCTIONS` may appear.

    Nothing is evaluated as Python, and `S`, `I`, `beta` or `lambda` are names like any other.
    """
    try:
        expression = _Translator(text, list(names)).translate()
    except (SyntaxError, TypeError, KeyError):
        allowed = ", ".join(FUNCTIONS)
        message = f"cannot read {text!r}: use names, numbers, + - * / ** and {allowed}"
        raise ValueError(message) from None
    if expression.has(sympy.zoo, sympy.nan, sympy.oo, sympy.I):
        raise ValueError(f"{text!r} is not a finite real number")
    return expression


def formula_parser(names: Iterable[str], **abbreviations: str) -> Callable[[str], sympy.Expr]:
    """A `parse` for `names` that writes out `abbreviations`. Each may use those before it."""
    known = [*names, *abbreviations]
    meanings: dict[sympy.Symbol, sympy.Expr] = {}

    def read(text: str) -> sympy.Expr:
        return parse(text, known).xreplace(meanings)

    for name, text in abbreviations.items():
        meanings[sympy.Symbol(name)] = read(text)
    return read


def parse_matrix(read: Callable[[str], sympy.Expr], *rows: str) -> sympy.Matrix:
    """A matrix from the text of each row. Commas part the entries, and `read` parses each."""
    return sympy.Matrix([[read(entry) for entry in row.split(",")] for row in rows])
