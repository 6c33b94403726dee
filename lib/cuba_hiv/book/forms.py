"""An executed page in its two forms: for the site, and as a notebook that works before it is trusted."""

import base64
import copy
import posixpath
import re
from collections.abc import Mapping
from html import escape

import nbformat
from nbformat import NotebookNode

from .published import MARK, Published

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
    links = [link for bundle in _html_outputs(page) for link in _DOWNLOAD.findall(bundle["text/html"])]
    return {file: base64.b64decode(content) for file, content in links}


def for_site(name: str, page: NotebookNode, published: Published) -> NotebookNode:
    """The page for MyST-NB to render and not to run, with its downloads as files under `downloads/`."""
    page = copy.deepcopy(page)
    page.metadata.setdefault("language_info", {"name": "python", "pygments_lexer": "ipython3"})  # if it was not run
    for key in _RUNNING:
        page.metadata.get("mystnb", {}).pop(key, None)
    for bundle in _html_outputs(page):
        html = _DOWNLOAD.sub(rf'download="\1" href="{_top(name)}downloads/\1"', bundle["text/html"])
        bundle["text/html"] = _TWO_WAY_LINK.sub(r'href="\2"', html)
    links = [f'<li><a href="{escape(url)}">{text}</a></li>' for text, url in published.forms(_top(name)).items()]
    for cell in page.cells:
        for file, bundle in cell.pop("attachments", {}).items():
            kind, content = next(iter(bundle.items()))
            cell.source = cell.source.replace(f"attachment:{file}", f"data:{kind};base64,{''.join(content.split())}")
        cell.source = cell.source.replace(MARK, f'<ul class="hiv-download">{"".join(links)}</ul>')
    return page


def _relinked(markdown: str, name: str, anchors: Mapping[str, Mapping[str, str]], site: str | None) -> str:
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
            bundle["text/html"] = _TWO_WAY_LINK.sub(rf'href="{site}/chapters/\2"', bundle["text/html"])


def for_reader(
    name: str, page: NotebookNode, anchors: Mapping[str, Mapping[str, str]], published: Published
) -> NotebookNode:
    """The page as an ordinary notebook. `anchors` has the `notebook_anchors` of every page."""
    cells = []
    if published.github:
        install = f'import sys\n\nif "google.colab" in sys.modules:\n    %pip install -q git+{published.repository}'
        cells.append(nbformat.v4.new_code_cell(install))
    for cell in copy.deepcopy(page.cells):
        tags = cell.metadata.get("tags", [])
        options = cell.metadata.get("mystnb", {})
        cell.metadata = NotebookNode()
        if "raises-exception" in tags:
            cell.metadata["tags"] = ["raises-exception"]
        if "solution" in tags:
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
        if cell.cell_type == "markdown":
            cell.source = _relinked(cell.source.replace(MARK, ""), name, anchors, published.site)
        for output in cell.get("outputs", []):
            _untrusted(output.get("data", {}), options.get("image", {}).get("alt", ""), name, published.site)
        cells.append(cell)
        if caption := options.get("figure", {}).get("caption"):
            cells.append(nbformat.v4.new_markdown_cell(f"> {_relinked(caption, name, anchors, published.site)}"))
    for i, cell in enumerate(cells):
        cell.id = f"cell-{i}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel, "language_info": {"name": "python"}})
