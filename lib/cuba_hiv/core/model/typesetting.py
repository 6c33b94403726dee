"""How a name is shown: `lam` is λ, `k1` is k₁, `beta_p` is β′, `cov_X_Y` is Cov(X, Y)."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.printing.latex import greek_letters_set

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOMENTS = {"mean": "E", "var": "Var", "cov": "Cov"}


def _parts(name: str) -> tuple[str, str, str]:
    """Split a name into its stem, its digits and a prime."""
    match = re.fullmatch(r"(.+?)(\d*)(_p)?", name)
    assert match
    return (
        {"lam": "lambda", "Lam": "Lambda"}.get(match[1], match[1]),
        match[2],
        "'" * bool(match[3]),
    )


def unicode_name(name: str) -> str:
    """The name in Unicode, for tables, legends and labels."""
    stem, digits, prime = _parts(name)
    if stem.lower() in greek_letters_set:
        case = "CAPITAL" if stem[0].isupper() else "SMALL"
        stem = unicodedata.lookup(f"GREEK {case} LETTER {stem.upper().replace('LAMBDA', 'LAMDA')}")
    return stem + digits.translate(_SUBSCRIPTS) + "′" * len(prime)


def _symbol(name: str) -> str:
    moment, _, rest = name.partition("_")
    if moment in _MOMENTS and rest:
        return rf"\mathrm{{{_MOMENTS[moment]}}}({', '.join(map(_symbol, rest.split('_')))})"
    stem, digits, prime = _parts(name)
    return sympy.latex(sympy.Symbol(stem + digits)) + prime


def latex(expression: Any, last: Sequence[str] = ()) -> str:
    """LaTeX for a SymPy object. In each product the names in `last` follow the others."""
    expression = sympy.sympify(expression, strict=True)
    # SymPy sorts factors by name, so each symbol gets a stand-in whose name sorts as wanted.
    stand_ins = {
        symbol: sympy.Symbol(
            f"b{last.index(symbol.name):04}" if symbol.name in last else f"a{symbol.name}"
        )
        for symbol in expression.free_symbols
    }
    names = {stand_in: f"{{{_symbol(symbol.name)}}}" for symbol, stand_in in stand_ins.items()}
    return sympy.latex(expression.xreplace(stand_ins), symbol_names=names)


def signed_sum(terms: Sequence[str], width: int = 28) -> str:
    """Join LaTeX terms for the right side of an `aligned` block, in lines of about `width` symbols."""
    lines = [""]
    for i, term in enumerate(terms):
        signed = term if term.startswith("-") or not i else f"+ {term}"
        visible = re.sub(
            r"\\(left|right)|[{}_^' ]|(?<=\\[a-zA-Z])[a-z]+|\\", "", lines[-1] + signed
        )
        if i and len(visible) > width:
            lines.append("{}")
        lines[-1] += f" {signed}"
    return r" \\ &\quad ".join(lines).strip() or "0"
