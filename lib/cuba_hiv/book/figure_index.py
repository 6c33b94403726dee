"""A chapter's index of its paper's figures and tables, made from the cells that show them."""

import inspect
import re
from html import escape
from itertools import groupby
from pkgutil import resolve_name
from typing import NamedTuple

from docutils import nodes
from nbformat import NotebookNode
from sphinx.application import Sphinx

from cuba_hiv.display.headings import notebook_anchors

from .links import top_from
from .running.settings import PageError

MARK = "<!-- figures and tables -->"  # in a page, this becomes the index
_CAPTION = re.compile(r"(Fig\.|Table) (\d+|[IVX]+)\. (.+?)\.(?:\s|$)", re.S)
_NOT_SHOWN = {"remove-input", "remove-cell"}


class Entry(NamedTuple):
    kind: str  # "Fig." or "Table"
    number: str
    title: str  # the first sentence of its caption
    name: str  # its anchor on the site
    section: str  # the anchor of the heading above it
    made_by: list[str]  # the library's functions that compute or draw it

    @property
    def label(self) -> str:
        return f"{self.kind} {self.number}"


def _value(number: str) -> int:
    """That of a number in Arabic figures, or in Roman ones up to XXXIX."""
    if number.isdigit():
        return int(number)
    additive = number.replace("IX", "VIIII").replace("IV", "IIII")
    return sum({"I": 1, "V": 5, "X": 10}[letter] for letter in additive)


def _entries(page: NotebookNode) -> list[Entry]:
    """The page's named figures and tables that have a paper's number, in the paper's order."""
    entries = []
    section = ""
    for cell in page.cells:
        if cell.cell_type == "markdown":
            section = [section, *notebook_anchors(cell.source)][-1]
        figure = cell.metadata.get("mystnb", {}).get("figure", {})
        caption = _CAPTION.match(figure.get("caption", ""))
        if not caption or "name" not in figure:
            continue
        if _NOT_SHOWN & set(cell.metadata.get("tags", [])):
            raise PageError(
                f"the index links to the code of {figure['name']}: tag its cell hide-input, "
                "and do not remove it"
            )
        kind, number, title = caption.groups()
        made_by = cell.metadata.get("made_by", [])
        entries.append(Entry(kind, number, title, figure["name"], section, made_by))
    return sorted(entries, key=lambda entry: (entry.kind, _value(entry.number)))


def _link_to_source(path: str, top: str) -> str:
    try:
        function = inspect.unwrap(resolve_name(f"cuba_hiv.{path}"))
    except (AttributeError, ImportError, ValueError):
        raise PageError(f"made_by: the library has no {path}") from None
    module = function.__module__.replace(".", "/")
    address = f"{top}_modules/{module}.html#{function.__qualname__}"
    return f'<a href="{address}"><code>{function.__name__}</code></a>'


def for_site(name: str, page: NotebookNode) -> str:
    """The index as HTML: a line of links, and under it a fold that describes each."""
    entries = _entries(page)
    lines = ""
    for _, of_a_kind in groupby(entries, lambda entry: entry.kind):
        links = [f'<a href="#{entry.name}">{entry.label}</a>' for entry in of_a_kind]
        lines += f"<p>{' '.join(links)}</p>"
    items = ""
    for entry in entries:
        code = [f'<a href="#{entry.name}-code">the cell</a>']
        code += [_link_to_source(path, top_from(name)) for path in entry.made_by]
        title = escape(re.sub(r"\\(.)", r"\1", entry.title))
        link = f'<a href="#{entry.name}">{entry.label}</a>'
        items += f'<li>{link}. {title}. <span class="code">Code: {", ".join(code)}.</span></li>'
    return (
        '<div class="hiv-index"><p><b>The paper’s figures and tables, as we recompute them</b></p>'
        f"{lines}<details><summary>What each one shows, and the code that makes it</summary>"
        f"<ul>{items}</ul></details></div>"
    )


def for_notebook(page: NotebookNode) -> str:
    """The index as Markdown. Each entry leads to the heading above its cell."""
    items = [f"- [{entry.label}](#{entry.section}). {entry.title}." for entry in _entries(page)]
    return "\n".join(["**The paper's figures and tables, as we recompute them**", "", *items])


def anchor_code(app: Sphinx, doctree: nodes.document) -> None:
    """Give the code of each named figure an anchor: the figure's own, with "-code" added."""
    for cell in doctree.findall(nodes.container):
        name = cell.get("cell_metadata", {}).get("mystnb", {}).get("figure", {}).get("name")
        if name and "cell_input" in cell[0]["classes"]:
            cell[0]["ids"].append(f"{name}-code")
