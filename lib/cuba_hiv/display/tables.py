"""Tables and formulas, typeset for a notebook or a page. Every cell's text is escaped."""

import inspect
import re
from base64 import b64encode
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import starmap
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.model import typesetting
from cuba_hiv.core.model.declaration import Model

from .style import label

_INTERVAL = re.compile(r"(\S+) (\(\S+ to \S+\))")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, repr=False)
class Html:
    markup: str

    def _repr_html_(self) -> str:
        return self.markup

    def __repr__(self) -> str:
        return "<a table: display it in a notebook>"


@dataclass(frozen=True)
class Latex:
    source: str

    def _repr_latex_(self) -> str:
        return f"$${self.source}$$"


def typeset(text: str) -> str:
    """A number's text with a real minus sign and power of ten: "-2.7e-05" is −2.7×10⁻⁵."""
    mantissa, _, exponent = text.partition("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if exponent and "." in mantissa else mantissa
    power = f"×10{str(int(exponent)).translate(_SUPERSCRIPTS)}" if exponent else ""
    return mantissa.replace("-", "−") + power


def format_number(value: Any, digits: int = 4) -> str:
    """`value` to `digits` significant figures, though never rounded beyond a whole number."""
    if isinstance(value, Profile):
        ends = [format_number(end, digits) for end in (value.estimate, value.low, value.high)]
        return "{} ({} to {})".format(*ends) if value.identified else "not identified"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and np.isnan(value)):
        return "–"
    if not isinstance(value, int | float | np.number):
        return str(value)
    value = float(value)
    if 10 ** (digits - 1) <= abs(value) < 1e10:
        return typeset(f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.0f}")
    return typeset(
        f"{value:.{digits - 1}e}" if 0 < abs(value) < 1e-3 else f"{value + 0:.{digits}g}"
    )


def with_open_ends(found: Profile, spec: str | None = None) -> str:
    """An estimate and the range that fits. An end is marked ≤ or ≥ if the search stopped there, and not the data."""
    values = [found.estimate, *found.span]
    rounding = 1e-9 * max(map(abs, values))
    values = [value if abs(value) > rounding else 0 for value in values]
    estimate, low, high = (
        typeset(format(value, f"z{spec}")) if spec else format_number(value, 3) for value in values
    )
    is_open_below = found.low is None and values[1] != 0
    return f"{estimate} ({'≤' * is_open_below}{low} to {'≥' * (found.high is None)}{high})"


def markup(
    head: Sequence[str], rows: Iterable[str], kind: str = "", words: Container[int] = ()
) -> str:
    """A table from escaped headings and whole `<tr>` rows, in a box that scrolls if it must.

    The headings of the columns in `words` are set to the left.
    """
    headings = "".join(
        f'<th scope="col" class="{"words" * (i in words)}">{text}</th>' if text else "<td></td>"
        for i, text in enumerate(head)
    )
    return (
        f'<div class="hiv-table {kind}" tabindex="0"><table><thead><tr>{headings}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def table(data: Any, digits: int = 4, *, index: bool = True) -> Html:
    """A DataFrame, Series or dict as a table, with names as symbols and numbers to `digits` figures."""
    if isinstance(data, Mapping):
        nested = all(isinstance(value, Mapping | pd.Series) for value in data.values())
        data = pd.DataFrame(data, dtype=object) if nested else pd.Series(data, dtype=object)
    frame = data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data

    def name(value: Any) -> str:
        return escape(
            label(value)
            if isinstance(value, str) and value.isidentifier()
            else format_number(value, 6)
        )

    def is_words(value: Any) -> bool:
        return (
            isinstance(value, str)
            and not _INTERVAL.fullmatch(value)
            and not re.fullmatch(r"−?[\d.]+", value)
        )

    words = [i for i, (_, column) in enumerate(frame.items(), index) if all(map(is_words, column))]

    def cell(column: int, value: Any) -> str:
        text = escape(format_number(value, digits))
        if parts := _INTERVAL.fullmatch(text):  # it may break after the estimate, and nowhere else
            return f'<td class="interval"><span>{parts[1]}</span> <span>{parts[2]}</span></td>'
        return f'<td class="{"words" if column in words else "amount"}">{text}</td>'

    rows = [
        "<tr>"
        + f'<th scope="row">{name(key)}</th>' * index
        + "".join(starmap(cell, enumerate(values, index)))
        + "</tr>"
        for key, *values in frame.itertuples()
    ]
    return Html(
        markup(
            [name(frame.index.name or "")] * index + [name(c) for c in frame.columns],
            rows,
            words=words,
        )
    )


def _numbered(block: str, tag: int | str | None) -> Latex:
    return Latex(block if tag is None else rf"{block} \tag{{{tag}}}")


def equations(model: Model, tag: int | str | None = None) -> Latex:
    """A model's differential equations, with the `tag` by which its paper numbers them."""
    return _numbered(model.latex(), tag)


def formulas(
    named: Mapping[str, Any], states: Sequence[str] = (), tag: int | str | None = None
) -> Latex:
    """SymPy expressions or matrices, one a line, each after its name in LaTeX. Long sums wrap."""
    lines = []
    for name, expression in named.items():
        terms = expression.as_ordered_terms() if isinstance(expression, sympy.Add) else [expression]
        lines.append(
            f"{name} &= {typesetting.signed_sum([typesetting.latex(term, states) for term in terms])}"
        )
    return _numbered(r"\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}", tag)


def downloads(files: Mapping[str, str]) -> Html:
    """Links that save each text under its name. They carry the text, so they work in any notebook."""
    links = []
    for name, text in files.items():
        # Excel on Windows reads UTF-8 only after a byte-order mark.
        encoding = "utf-8-sig" if name.endswith(".csv") and not text.isascii() else "utf-8"
        content = b64encode(text.encode(encoding)).decode()
        links.append(
            f'<a download="{escape(name)}" href="data:text/plain;base64,{content}">{escape(name)}</a>'
        )
    return Html(f'<p class="hiv-download">Download: {", ".join(links)}</p>')


def reference(module: ModuleType) -> Html:
    """Each of a module's public names, with its arguments and its docstring."""
    entries = []
    for name in module.__all__:
        item, call = getattr(module, name), name
        if not (isinstance(item, type) and issubclass(item, Exception)):
            bare = [
                p.replace(annotation=p.empty) for p in inspect.signature(item).parameters.values()
            ]
            call += str(inspect.Signature(bare))
        text = re.sub("`(.+?)`", r"<code>\1</code>", escape(inspect.getdoc(item) or ""))
        entries.append(
            f"<dt><code>{escape(call)}</code></dt><dd><p>{'</p><p>'.join(text.split(2 * chr(10)))}</p></dd>"
        )
    return Html(f"<dl>{''.join(entries)}</dl>")
