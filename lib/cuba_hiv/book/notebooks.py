"""An executed page in its two forms: for the site, and as a notebook that works before it is trusted."""

import base64
import copy
import inspect
import posixpath
import re
from collections.abc import Mapping
from html import escape

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from . import wheel
from .first_cell import install_library
from .links import MARK, Published

PAPER_MODEL = "*This output is for the paper's own model and values. Your edits do not change it.*"

_DOWNLOAD = re.compile(r'download="([\w.-]+)" href="data:[^;"]*;base64,([^"]*)"')
_TWO_WAY_LINK = re.compile(r'href="([^"]*)" data-site="([^"]*)"')  # the first is for a notebook
_PAGE_LINK = re.compile(r"\]\((?:([\w/.-]+)\.(?:md|ipynb))?(?:#([^)\s]+))?\)")
_RUNNING = ("execution_mode", "execution_timeout", "execution_allow_errors", "execution_in_temp")


def _html_outputs(page: NotebookNode) -> list[NotebookNode]:
    bundles = [output.get("data", {}) for cell in page.cells for output in cell.get("outputs", [])]
    return [bundle for bundle in bundles if "text/html" in bundle]


def _top(name: str) -> str:
    """The way from a page to the top of the book."""
    return "../" * name.count("/")


def downloads(page: NotebookNode) -> dict[str, bytes]:
    """The files that a page's outputs carry in their links."""
    links = [
        link for bundle in _html_outputs(page) for link in _DOWNLOAD.findall(bundle["text/html"])
    ]
    return {file: base64.b64decode(content) for file, content in links}


def for_site(name: str, page: NotebookNode, published: Published) -> NotebookNode:
    """The page for MyST-NB to render and not to run, with its downloads as files under `downloads/`."""
    page = copy.deepcopy(page)
    page.metadata.setdefault(
        "language_info", {"name": "python", "pygments_lexer": "ipython3"}
    )  # if it was not run
    for key in _RUNNING:
        page.metadata.get("mystnb", {}).pop(key, None)
    for bundle in _html_outputs(page):
        html = _DOWNLOAD.sub(rf'download="\1" href="{_top(name)}downloads/\1"', bundle["text/html"])
        bundle["text/html"] = _TWO_WAY_LINK.sub(r'href="\2"', html)
    links = [
        f'<li><a href="{escape(url)}">{text}</a></li>'
        for text, url in published.forms(_top(name)).items()
    ]
    for cell in page.cells:
        for file, bundle in cell.pop("attachments", {}).items():
            kind, content = next(iter(bundle.items()))
            cell.source = cell.source.replace(
                f"attachment:{file}", f"data:{kind};base64,{''.join(content.split())}"
            )
        cell.source = cell.source.replace(MARK, f'<ul class="hiv-download">{"".join(links)}</ul>')
    return page


def _relinked(
    markdown: str, name: str, anchors: Mapping[str, Mapping[str, str]], site: str | None
) -> str:
    """Links to other pages lead to the `site`, so that a lone notebook has them; or else to the notebooks beside it."""

    def relink(link: re.Match[str]) -> str:
        path, anchor = link.groups()
        target = posixpath.normpath(posixpath.join(posixpath.dirname(name), path)) if path else name
        if target not in anchors:
            return link[0]
        if path and site:
            return f"]({site}/{target}.html{f'#{anchor}' if anchor else ''})"
        file = f"{path}.ipynb" if path else ""
        return f"]({file}{f'#{anchors[target].get(anchor, anchor)}' if anchor else ''})"

    return _PAGE_LINK.sub(relink, markdown)


def _untrusted(bundle: NotebookNode, alt: str, name: str, site: str | None) -> None:
    """Rewrite an output for JupyterLab, which in an untrusted notebook shows no SVG and strips `data:` links."""
    if "image/svg+xml" in bundle:
        picture = base64.b64encode(bundle.pop("image/svg+xml").encode()).decode()
        bundle["text/html"] = f'<img alt="{escape(alt)}" src="data:image/svg+xml;base64,{picture}">'
    elif "text/html" in bundle:
        top = f"{site}/" if site else _top(name)
        bundle["text/html"] = _DOWNLOAD.sub(rf'href="{top}downloads/\1"', bundle["text/html"])
        if site:
            bundle["text/html"] = _TWO_WAY_LINK.sub(
                rf'href="{site}/chapters/\2"', bundle["text/html"]
            )


def _first_cell(name: str, site: str | None) -> NotebookNode:
    heading = "# Run this cell first. It installs the book's library if that is missing."
    call = f"install_library({wheel.file_name()!r}, top={_top(name)!r}, site={site!r})"
    source = f"{heading}\n{inspect.getsource(install_library)}\n\n{call}"
    return new_code_cell(source, metadata={"jupyter": {"source_hidden": True}})


def _as_markdown(output: NotebookNode) -> str:
    bundle = output.get("data", {})
    if "text/html" in bundle:
        return " ".join(bundle["text/html"].splitlines())  # a blank line would end the HTML
    if formatted := bundle.get("text/markdown") or bundle.get("text/latex"):
        return formatted
    if "image/png" in bundle:
        return f'<img alt="The answer" src="data:image/png;base64,{"".join(bundle["image/png"].split())}">'
    text = bundle.get("text/plain") or output.get("text") or output.get("evalue", "")
    return f"```text\n{text.rstrip()}\n```"


def _folded_answer(cell: NotebookNode) -> NotebookNode:
    """A solution as folded text. A collapsed code cell would show its first lines, and open when it is run."""
    outputs = [_as_markdown(output) for output in cell.outputs]
    parts = [
        "<details><summary>Show the answer</summary>",
        f"```python\n{cell.source}\n```",
        *outputs,
    ]
    return new_markdown_cell("\n\n".join([*parts, PAPER_MODEL, "</details>"]))


def for_reader(
    name: str,
    page: NotebookNode,
    anchors: Mapping[str, Mapping[str, str]],
    site: str | None,
    *,
    is_alone: bool,
) -> NotebookNode:
    """The page as an ordinary notebook. `anchors` has the `notebook_anchors` of every page.

    Its links lead to the notebooks beside it, unless it `is_alone` and the `site`'s address is known.
    """
    linked_site = site if is_alone else None
    cells = [_first_cell(name, site)]
    for cell in copy.deepcopy(page.cells):
        tags = cell.metadata.get("tags", [])
        options = cell.metadata.get("mystnb", {})
        cell.metadata = NotebookNode()
        if "raises-exception" in tags:
            cell.metadata["tags"] = ["raises-exception"]
        if cell.cell_type == "markdown":
            cell.source = _relinked(cell.source.replace(MARK, ""), name, anchors, linked_site)
        for output in cell.get("outputs", []):
            _untrusted(
                output.get("data", {}), options.get("image", {}).get("alt", ""), name, linked_site
            )
        if "solution" in tags and cell.cell_type == "code":
            cells += [new_code_cell(""), _folded_answer(cell)]
            continue

        cells.append(cell)
        notes = []
        if caption := options.get("figure", {}).get("caption"):
            notes.append(f"> {_relinked(caption, name, anchors, linked_site)}")
        if "paper-model" in tags:
            notes.append(PAPER_MODEL)
        if notes:
            cells.append(new_markdown_cell("\n\n".join(notes)))
    for i, cell in enumerate(cells):
        cell.id = f"cell-{i}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(
        cells=cells, metadata={"kernelspec": kernel, "language_info": {"name": "python"}}
    )
