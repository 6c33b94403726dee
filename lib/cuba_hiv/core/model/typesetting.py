"""How a name is shown: `lam` is λ, `k1` is k₁, `beta_p` is β′, `cov_X_Y` is Cov(X, Y)."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.printing.latex import greek_letters_set

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_MOMENTS = {"mean": "E", "var": "Var", "cov": "Cov"}
_SHORT_FORMS = {"lam": "lambda", "Lam": "Lambda"}
# The LaTeX that takes up no width. A command such as \beta is left with one letter.
_INVISIBLE = re.compile(r"\\(left|right)|[{}_^' ]|(?<=\\[a-zA-Z])[a-z]+|\\")


def _parts(name: str) -> tuple[str, str, bool]:
    """A name's stem, its digits, and whether it has a prime."""
    match = re.fullmatch(r"(.+?)(\d*)(_p)?", name)
    assert match
    stem, digits, prime = match.groups()
    return _SHORT_FORMS.get(stem, stem), digits, prime is not None


def unicode_name(name: str) -> str:
    """The name in Unicode, for tables, legends and labels."""
    stem, digits, has_prime = _parts(name)
    if stem.lower() in greek_letters_set:
        case = "CAPITAL" if stem[0].isupper() else "SMALL"
        letter = stem.upper().replace("LAMBDA", "LAMDA")  # as Unicode spells it
        stem = unicodedata.lookup(f"GREEK {case} LETTER {letter}")
    prime = "′" if has_prime else ""
    return stem + digits.translate(_SUBSCRIPTS) + prime


def _latex_name(name: str) -> str:
    moment, _, rest = name.partition("_")
    if moment in _MOMENTS and rest.endswith("_"):
        return _latex_name(name[:-1]) + r"\_"
    if moment in _MOMENTS and rest:
        states = ", ".join(map(_latex_name, filter(None, rest.split("_"))))
        return rf"\mathrm{{{_MOMENTS[moment]}}}({states})"
    stem, digits, has_prime = _parts(name)
    prime = "'" if has_prime else ""
    return sympy.latex(sympy.Symbol(stem + digits)) + prime


def latex(expression: Any, last: Sequence[str] = ()) -> str:
    """LaTeX for a SymPy object. In each product the names in `last` follow the others."""
    expression = sympy.sympify(expression, strict=True)
    # SymPy sorts factors by name, so each symbol gets a placeholder whose name sorts as wanted.
    placeholders = {}
    printed = {}
    for symbol in expression.free_symbols:
        name = symbol.name
        sort_key = f"b{last.index(name):04}" if name in last else f"a{name}"
        placeholder = sympy.Symbol(sort_key)
        placeholders[symbol] = placeholder
        printed[placeholder] = f"{{{_latex_name(name)}}}"
    return sympy.latex(expression.xreplace(placeholders), symbol_names=printed)


def signed_sum(terms: Sequence[str], width: int = 18) -> str:
    """Join LaTeX terms for one side of an `aligned` block, in lines of about `width` symbols.

    The default lets a numbered system fit a phone.
    """
    lines = list(terms[:1])
    for term in terms[1:]:
        signed = term if term.startswith("-") else f"+ {term}"
        visible = _INVISIBLE.sub("", lines[-1] + signed)
        if len(visible) > width:
            lines.append("{}")
        lines[-1] += f" {signed}"
    return r" \\ &\quad ".join(lines).strip() or "0"
