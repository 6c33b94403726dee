"""The library's docstrings, as the pages of the reference show them."""

import ast
import inspect
import re
from functools import cache
from importlib import import_module
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, NumpyDocstring
from sphinx.pycode import ModuleAnalyzer

from .running.declarations import defined_name

_STYLE: Any = Config(napoleon_use_param=False, napoleon_use_rtype=False, napoleon_use_ivar=True)


def render_docstring(
    app: Sphinx, kind: str, name: str, documented: Any, options: Any, lines: list[str]
) -> None:
    """Turn the `lines` of a numpydoc docstring into reStructuredText, in place."""
    if kind == "module":
        lines += ["", f"Import these from `{name}`.", ""]
    # A constant's docstring is left as it is: Napoleon would take all before a colon for a type.
    elif kind not in ("data", "attribute", "property"):
        rendered = NumpyDocstring(lines, _STYLE, app, kind, name, documented, options).lines()
        # With "~.", a name under "See Also" is looked for in every module, and shown short.
        lines[:] = [line.replace(":obj:`", ":obj:`~.") for line in rendered]


def show_plain_defaults(
    app: Sphinx,
    kind: str,
    name: str,
    documented: Any,
    options: Any,
    signature: str | None,
    returns: str | None,
) -> tuple[str, str | None] | None:
    """Show a default that is a named number as that number. A model or a table keeps its name."""
    if not signature:
        return None
    constants = vars(import_module(documented.__module__))

    def shown(default: re.Match[str]) -> str:
        value = constants.get(default[0])
        return f"{value:g}" if isinstance(value, int | float) else default[0]

    return re.sub(r"(?<==)\w+(?=[,)])", shown, signature), returns


def home_of_constant(app: Sphinx, module: str, name: str) -> str | None:
    """The module of a constant. Sphinx can find only that of a function or a class."""
    if "." in name:  # it is a member of a class
        return None
    value = getattr(import_module(module), name)
    return None if inspect.isclass(value) or inspect.isroutine(value) else module


@cache  # Sphinx asks again for each name
def source_with_constants(app: Sphinx, module: str) -> tuple[str, dict[str, tuple[str, int, int]]]:
    """A module's source and the lines of each name in it, so that constants link there too."""
    analyzer = ModuleAnalyzer.for_module(module)
    analyzer.find_tags()
    places = dict(analyzer.tags)
    for statement in ast.parse(analyzer.code).body:
        if name := defined_name(statement):
            places.setdefault(name, ("data", statement.lineno, statement.end_lineno or 0))
    return analyzer.code, places
