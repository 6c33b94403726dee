"""The library's docstrings, as the pages of the reference show them."""

from importlib import import_module
from typing import Any

from sphinx.application import Sphinx
from sphinx.ext.napoleon import Config, NumpyDocstring

from .links import top_from

_STYLE: Any = Config(napoleon_use_param=False, napoleon_use_rtype=False, napoleon_use_ivar=True)


def render_docstring(
    app: Sphinx, kind: str, name: str, documented: Any, options: Any, lines: list[str]
) -> None:
    """Turn the `lines` of a numpydoc docstring into reStructuredText, in place."""
    if kind == "module":
        source = f"{top_from(app.env.docname)}_modules/{name.replace('.', '/')}.html"
        lines += ["", f"Import these from `{name}` (`source <{source}>`__).", ""]
    # A constant's docstring is left as it is: Napoleon would take all before a colon for a type.
    elif kind not in ("data", "attribute", "property"):
        rendered = NumpyDocstring(lines, _STYLE, app, kind, name, documented, options).lines()
        # With "~.", a name under "See Also" is looked for in every module, and shown short.
        lines[:] = [line.replace(":obj:`", ":obj:`~.") for line in rendered]


def home_of_constant(app: Sphinx, module: str, name: str) -> str | None:
    """The module of a constant, so that one with no functions still gets a page of source."""
    is_constant = "." not in name and not callable(getattr(import_module(module), name))
    return module if is_constant else None
