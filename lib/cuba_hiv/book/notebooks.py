"""An executed page in two forms: for the site, and as a notebook that works untrusted."""

import base64
import copy
import inspect
import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from . import figure_index, folds, wheel
from .first_cell import install_library
from .links import MARK, Published, is_reference, top_from

PAPER_MODEL = "*This output is for the paper's own model and values. Your edits do not change it.*"

_DOWNLOAD = re.compile(r'download="([\w.-]+)" href="data:[^;"]*;base64,([^"]*)"')
_TWO_WAY_LINK = re.compile(r'href="([^"]*)" data-site="([^"]*)"')  # the first is for a notebook
_PAGE_LINK = re.compile(r"\]\((?:([\w/.-]+)\.(?:md|ipynb))?(?:#([^)\s]+))?\)")
_REFERENCE_LINK = re.compile(r"\[([^\[\]]*)\]\((?:chapters/)?reference/\w+\.md(?:#[^)\s]+)?\)")
_IN_A_NOTEBOOK = {MARK: "", folds.FOLD: "", folds.TAB: "", folds.END: "***"}  # *** is a rule
_RUNNING = ("execution_mode", "execution_timeout", "execution_allow_errors", "execution_in_temp")


def _html_outputs(page: NotebookNode) -> list[NotebookNode]:
    bundles = [output.get("data", {}) for cell in page.cells for output in cell.get("outputs", [])]
    return [bundle for bundle in bundles if "text/html" in bundle]


def downloads(page: NotebookNode) -> dict[str, bytes]:
    """The files that a page's outputs carry in their links."""
    files = {}
    for bundle in _html_outputs(page):
        for file, content in _DOWNLOAD.findall(bundle["text/html"]):
            files[file] = base64.b64decode(content)
    return files


def _embed_attachments(cell: NotebookNode) -> None:
    for file, bundle in cell.pop("attachments", {}).items():
        kind, content = next(iter(bundle.items()))
        address = f"data:{kind};base64,{''.join(content.split())}"
        cell.source = cell.source.replace(f"attachment:{file}", address)


def for_site(name: str, page: NotebookNode, published: Published) -> NotebookNode:
    """The page for MyST-NB to render and not to run, with its downloads under `downloads/`."""
    page = copy.deepcopy(page)
    # A page that was not run has no language.
    page.metadata.setdefault("language_info", {"name": "python", "pygments_lexer": "ipython3"})
    for key in _RUNNING:
        page.metadata.get("mystnb", {}).pop(key, None)
    download = rf'download="\1" href="{top_from(name)}downloads/\1"'
    for bundle in _html_outputs(page):
        html = _DOWNLOAD.sub(download, bundle["text/html"])
        bundle["text/html"] = _TWO_WAY_LINK.sub(r'href="\2"', html)
    forms = published.forms(name)
    links = [f'<li><a href="{escape(url)}">{text}</a></li>' for text, url in forms.items()]
    for cell in page.cells:
        _embed_attachments(cell)
        cell.source = cell.source.replace(MARK, f'<ul class="hiv-download">{"".join(links)}</ul>')
        if figure_index.MARK in cell.source:
            cell.source = cell.source.replace(figure_index.MARK, figure_index.for_site(name, page))
    return page


@dataclass(frozen=True)
class Links:
    """Where the links of a reader's notebook lead.

    `anchors` has the `notebook_anchors` of every page. Links lead to the notebooks beside this
    `page`, unless it `is_alone` and the `site`'s address is known.
    """

    page: str
    anchors: Mapping[str, Mapping[str, str]]
    site: str | None
    is_alone: bool

    def in_markdown(self, markdown: str) -> str:
        if not self.site:  # the reference has no notebooks, so there is nowhere to lead
            markdown = _REFERENCE_LINK.sub(r"\1", markdown)
        return _PAGE_LINK.sub(self._relink, markdown)

    def _relink(self, link: re.Match[str]) -> str:
        path, anchor = link.groups()
        folder = posixpath.dirname(self.page)
        target = posixpath.normpath(posixpath.join(folder, path)) if path else self.page
        if target not in self.anchors:
            return link[0]
        if path and self.site and (self.is_alone or is_reference(target)):
            address = f"{self.site}/{target}.html"
        else:
            address = f"{path}.ipynb" if path else ""
            anchor = self.anchors[target].get(anchor, anchor)
        return f"]({address}#{anchor})" if anchor else f"]({address})"

    def in_html(self, html: str) -> str:
        """Links to downloads are included, since an untrusted notebook strips `data:` links."""
        if self.is_alone and self.site:
            html = _DOWNLOAD.sub(rf'href="{self.site}/downloads/\1"', html)
            return _TWO_WAY_LINK.sub(rf'href="{self.site}/chapters/\2"', html)
        return _DOWNLOAD.sub(rf'href="{top_from(self.page)}downloads/\1"', html)


def _show_untrusted(bundle: NotebookNode, alt: str, links: Links) -> None:
    """Rewrite an output for JupyterLab, which shows no SVG in an untrusted notebook."""
    if "image/svg+xml" in bundle:
        picture = base64.b64encode(bundle.pop("image/svg+xml").encode()).decode()
        bundle["text/html"] = f'<img alt="{escape(alt)}" src="data:image/svg+xml;base64,{picture}">'
    elif "text/html" in bundle:
        bundle["text/html"] = links.in_html(bundle["text/html"])


def _first_cell(name: str, site: str | None) -> NotebookNode:
    heading = "# Run this cell first. It installs the book's library if that is missing."
    call = f"install_library({wheel.file_name()!r}, top={top_from(name)!r}, site={site!r})"
    source = f"{heading}\n{inspect.getsource(install_library)}\n\n{call}"
    return new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})


def _as_markdown(output: NotebookNode) -> str:
    bundle = output.get("data", {})
    if "text/html" in bundle:
        return " ".join(bundle["text/html"].splitlines())  # a blank line would end the HTML
    if formatted := bundle.get("text/markdown") or bundle.get("text/latex"):
        return formatted
    if "image/png" in bundle:
        picture = "".join(bundle["image/png"].split())
        return f'<img alt="The answer" src="data:image/png;base64,{picture}">'
    text = bundle.get("text/plain") or output.get("text") or output.get("evalue", "")
    return f"```text\n{text.rstrip()}\n```"


def _folded_answer(cell: NotebookNode) -> NotebookNode:
    """A solution as folded text. A collapsed code cell would show its first lines."""
    outputs = [_as_markdown(output) for output in cell.outputs]
    parts = [
        "<details><summary>Show the answer</summary>",
        f"```python\n{cell.source}\n```",
        *outputs,
    ]
    return new_markdown_cell("\n\n".join([*parts, PAPER_MODEL, "</details>"]))


def _reader_cells(cell: NotebookNode, links: Links) -> list[NotebookNode]:
    """What one cell of a page becomes in a reader's notebook."""
    tags = cell.metadata.get("tags", [])
    options = cell.metadata.get("mystnb", {})
    cell.metadata = NotebookNode()
    if "raises-exception" in tags:
        cell.metadata["tags"] = ["raises-exception"]
    if cell.cell_type == "markdown":
        for mark, shown in _IN_A_NOTEBOOK.items():
            cell.source = cell.source.replace(mark, shown)
        cell.source = links.in_markdown(cell.source)
    alt = options.get("image", {}).get("alt", "")
    for output in cell.get("outputs", []):
        _show_untrusted(output.get("data", {}), alt, links)
    if "solution" in tags and cell.cell_type == "code":
        return [new_code_cell(""), _folded_answer(cell)]

    notes = []
    if caption := options.get("figure", {}).get("caption"):
        notes.append(f"> {links.in_markdown(caption)}")
    if "paper-model" in tags:
        notes.append(PAPER_MODEL)
    return [cell, new_markdown_cell("\n\n".join(notes))] if notes else [cell]


def for_reader(page: NotebookNode, links: Links) -> NotebookNode:
    """The page as an ordinary notebook."""
    cells = [_first_cell(links.page, links.site)]
    for cell in copy.deepcopy(page.cells):
        if figure_index.MARK in cell.source:
            cell.source = cell.source.replace(figure_index.MARK, figure_index.for_notebook(page))
        cells += _reader_cells(cell, links)
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    metadata = {"kernelspec": kernel, "language_info": {"name": "python"}}
    return new_notebook(cells=cells, metadata=metadata)
