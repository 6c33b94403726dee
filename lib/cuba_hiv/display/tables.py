"""Tables and formulas, typeset for a notebook or a page. Every cell's text is escaped."""

import inspect
import re
from base64 import b64encode
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.core.model import typesetting
from cuba_hiv.core.model.declaration import Model

from .style import label

_INTERVAL = re.compile(r"(\S+) (\(\S+ to \S+\))")  # such as "5 (3 to 8)"
_NUMERAL = re.compile(r"−?[\d.]+")
_SECTION_HEADING = re.compile(r"\n\n.+\n-{3,}\n")  # in a numpydoc docstring
_SMALLEST_IN_FULL, _LARGEST_IN_FULL = 1e-3, 1e10  # beyond these a number has a power of ten
_SMALLEST_WITH_COMMAS = 1e4  # so that a year has none
_ROUNDING_ERROR = 1e-9  # relative to the largest of an estimate and its ends
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True, repr=False)
class Html:
    """HTML that a notebook shows. Its text is `markup`."""

    markup: str

    def _repr_html_(self) -> str:
        return self.markup

    def __repr__(self) -> str:
        return "<a table: display it in a notebook>"


@dataclass(frozen=True)
class Latex:
    """Mathematics that a notebook typesets. Its LaTeX is `source`."""

    source: str

    def _repr_latex_(self) -> str:
        return f"$${self.source}$$"


def power_of_ten(exponent: int) -> str:
    """Such as 10⁻⁵."""
    return f"10{str(exponent).translate(_SUPERSCRIPTS)}"


def typeset(text: str) -> str:
    """A number's text with a real minus sign and power of ten: "-2.7e-05" is −2.7×10⁻⁵."""
    mantissa, _, exponent = text.partition("e")
    mantissa = mantissa.replace("-", "−")
    if not exponent:
        return mantissa
    if "." in mantissa:
        mantissa = mantissa.rstrip("0").rstrip(".")
    return f"{mantissa}×{power_of_ten(int(exponent))}"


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
    return typeset(format(value, _format_spec(abs(value), digits)))


def _format_spec(size: float, digits: int) -> str:
    """How to write a number whose absolute value is `size`."""
    if 10 ** (digits - 1) <= size < _LARGEST_IN_FULL:
        return ",.0f" if size >= _SMALLEST_WITH_COMMAS else ".0f"
    if 0 < size < _SMALLEST_IN_FULL:
        return f".{digits - 1}e"
    return f"z.{digits}g"  # z drops the sign of a negative zero


def with_open_ends(found: Profile, spec: str | None = None) -> str:
    """Write an estimate and the range that fits, even where the data set no limit.

    Parameters
    ----------
    found : Profile
        A result of `profile`.
    spec : str, optional
        A format for the numbers, such as ".1f". By default they have 3 significant figures.

    Returns
    -------
    str
        The estimate, then the range in brackets. An end is marked ≤ or ≥ if the search stopped
        there, and not the data. A lower end of 0 has no mark.

    Examples
    --------
    >>> from cuba_hiv.core.fitting.profile_likelihood import Profile
    >>> from cuba_hiv.display.tables import with_open_ends
    >>> with_open_ends(Profile(estimate=2.5, low=1.2, high=None, span=(1.2, 40.0)))
    '2.5 (1.2 to ≥40)'
    """
    values = [found.estimate, *found.span]
    negligible = _ROUNDING_ERROR * max(map(abs, values))
    values = [value if abs(value) > negligible else 0 for value in values]
    estimate, low, high = (
        typeset(format(value, f"z{spec}")) if spec else format_number(value, digits=3)
        for value in values
    )
    if found.low is None and values[1] != 0:
        low = f"≤{low}"
    if found.high is None:
        high = f"≥{high}"
    return f"{estimate} ({low} to {high})"


def markup(
    head: Sequence[str], rows: Iterable[str], kind: str = "", words: Container[int] = ()
) -> str:
    """A table from escaped headings and whole `<tr>` rows, in a box that scrolls if it must.

    `kind` is a CSS class for the box. The headings of the columns in `words` are set to the left.
    """
    headings = ""
    for column, text in enumerate(head):
        css_class = "words" if column in words else ""
        headings += f'<th scope="col" class="{css_class}">{text}</th>' if text else "<td></td>"
    return (
        f'<div class="hiv-table {kind}" tabindex="0"><table><thead><tr>{headings}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def table(data: Any, digits: int = 4, *, index: bool = True) -> Html:
    """Show data as a table, with names as symbols and numbers rounded.

    Parameters
    ----------
    data : pandas.DataFrame, pandas.Series or dict
        A dict of dicts or of Series has a column for each key, and any other dict a row for each.
        A cell may hold a number, text, a truth value or a result of `profile`.
    digits : int, default 4
        Significant figures. A number is not rounded beyond a whole number, unless it has over
        10 digits.
    index : bool, default True
        Whether each row starts with its name.

    Returns
    -------
    Html
        The table, whose HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.display import table
    >>> print(table({"beta": 1 / 9.2}, digits=3).markup)
    <div ...<th scope="row">β</th><td class="amount">0.109</td>...
    """
    frame = _as_frame(data)
    kinds = [_column_kind(column) for _, column in frame.items()]
    rows = []
    for name, *values in frame.itertuples():
        row = f'<th scope="row">{_heading(name)}</th>' if index else ""
        for value, kind in zip(values, kinds, strict=True):
            row += _data_cell(format_number(value, digits), kind)
        rows.append(f"<tr>{row}</tr>")
    corner = [frame.index.name or ""] if index else []
    head = [_heading(name) for name in [*corner, *frame.columns]]
    words = [column for column, kind in enumerate(kinds, start=len(corner)) if kind == "words"]
    return Html(markup(head, rows, words=words))


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, Mapping):
        is_nested = all(isinstance(value, Mapping | pd.Series) for value in data.values())
        data = pd.DataFrame(data, dtype=object) if is_nested else pd.Series(data, dtype=object)
    return data.to_frame(data.name or "value") if isinstance(data, pd.Series) else data


def _column_kind(column: pd.Series) -> str:
    """The CSS class of a column's cells: "words" if none is a number, and otherwise "amount"."""
    for value in column:
        if not isinstance(value, str) or _INTERVAL.fullmatch(value) or _NUMERAL.fullmatch(value):
            return "amount"
    return "words"


def _heading(name: Any) -> str:
    """The name of a row or a column as HTML: "beta" is β."""
    if isinstance(name, str) and name.isidentifier():
        return escape(label(name))
    return escape(format_number(name, digits=6))


def _data_cell(text: str, kind: str) -> str:
    """A `<td>` of the CSS class `kind`. An interval may break only after its estimate."""
    text = escape(text)
    interval = _INTERVAL.fullmatch(text)
    if interval:
        return f'<td class="interval"><span>{interval[1]}</span> <span>{interval[2]}</span></td>'
    return f'<td class="{kind}">{text}</td>'


def _numbered(block: str, tag: int | str | None) -> Latex:
    return Latex(block if tag is None else rf"{block} \tag{{{tag}}}")


def equations(model: Model, tag: int | str | None = None) -> Latex:
    r"""Typeset a model's differential equations.

    Parameters
    ----------
    model : Model
        The model, whose flows give the equations.
    tag : int or str, optional
        The number that its paper gives the system. By default there is none.

    Returns
    -------
    Latex
        An equation for each state. The LaTeX is its `source`.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.display import equations
    >>> decay = Model("decay", ["X"], ["mu"], [Flow("death", "X", None, "mu * X")])
    >>> print(equations(decay, tag=1).source)
    \begin{aligned}\frac{d{X}}{dt} &= - {\mu} {X}\end{aligned} \tag{1}
    """
    return _numbered(model.latex(), tag)


def formulas(
    named: Mapping[str, Any], states: Sequence[str] = (), tag: int | str | None = None
) -> Latex:
    r"""Typeset formulas, one a line, each after its name. Long sums wrap.

    Parameters
    ----------
    named : mapping of str to sympy.Expr or sympy.Matrix
        Each formula, under its name in LaTeX.
    states : sequence of str, optional
        Names to write last in a product, after the rates.
    tag : int or str, optional
        An equation number for the whole block. By default there is none.

    Returns
    -------
    Latex
        The formulas. The LaTeX is its `source`.

    Examples
    --------
    >>> import sympy
    >>> from cuba_hiv.display import formulas
    >>> beta, gamma = sympy.symbols("beta gamma")
    >>> print(formulas({"R_0": beta / gamma}).source)
    \begin{aligned}R_0 &= \frac{{\beta}}{{\gamma}}\end{aligned}
    """
    lines = []
    for name, expression in named.items():
        terms = expression.as_ordered_terms() if isinstance(expression, sympy.Add) else [expression]
        right_side = typesetting.signed_sum([typesetting.latex(term, states) for term in terms])
        lines.append(f"{name} &= {right_side}")
    return _numbered(r"\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}", tag)


def downloads(files: Mapping[str, str]) -> Html:
    """Make links that save some texts as files.

    The links carry the text, so they work in any notebook.

    Parameters
    ----------
    files : mapping of str to str
        Each text, under the name of its file.

    Returns
    -------
    Html
        A paragraph of links, whose HTML is its `markup`.

    Examples
    --------
    >>> from cuba_hiv.display import downloads
    >>> print(downloads({"counts.csv": "1986,99"}).markup)
    <p class="hiv-download">Download: <a download="counts.csv" href=...>counts.csv</a></p>
    """
    links = []
    for name, text in files.items():
        # Excel on Windows reads UTF-8 only after a byte-order mark.
        encoding = "utf-8-sig" if name.endswith(".csv") and not text.isascii() else "utf-8"
        address = "data:text/plain;base64," + b64encode(text.encode(encoding)).decode()
        links.append(f'<a download="{escape(name)}" href="{address}">{escape(name)}</a>')
    return Html(f'<p class="hiv-download">Download: {", ".join(links)}</p>')


def reference(module: ModuleType) -> Html:
    """List a module's public names, each with its arguments and what it does.

    Parameters
    ----------
    module : module
        A module whose `__all__` names functions and classes.

    Returns
    -------
    Html
        A list with the opening paragraphs of each docstring, up to its first section. The HTML is
        its `markup`.

    Examples
    --------
    >>> from cuba_hiv import display
    >>> from cuba_hiv.display.tables import reference
    >>> print(reference(display).markup)
    <dl>...<code>equations(model, tag=None)</code></dt><dd><p>Typeset a ... equations.</p></dd>...
    """
    entries = ""
    for name in module.__all__:
        item = getattr(module, name)
        call = escape(name + _bare_signature(item))
        opening = _SECTION_HEADING.split(inspect.getdoc(item) or "")[0]
        text = re.sub("`(.+?)`", r"<code>\1</code>", escape(opening))
        paragraphs = text.replace("\n\n", "</p><p>")
        entries += f"<dt><code>{call}</code></dt><dd><p>{paragraphs}</p></dd>"
    return Html(f"<dl>{entries}</dl>")


def _bare_signature(item: Any) -> str:
    """The arguments of a function or a class, in brackets and without types. An error has none."""
    if isinstance(item, type) and issubclass(item, Exception):
        return ""
    parameters = inspect.signature(item).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))
