"""An executed page in its two forms: for the site, and as a notebook for a reader.

A page's cell may carry `caption`, `alt` and `name`, and the tags in `FOLDED`.
"""

import base64
import copy
import re
from typing import Any

import nbformat
from nbformat import NotebookNode

FOLDED = {"imports": "the imports", "solution": "the solution"}
_DOWNLOAD = re.compile(r'download="([\w.-]+)" href="data:[^;"]*;base64,([^"]*)"')


def for_site(page: NotebookNode, depth: int) -> tuple[NotebookNode, dict[str, bytes]]:
    """The page in MyST-NB's terms, and the downloads that it offers, which become files under `downloads/`."""
    page, files = copy.deepcopy(page), {}

    def unpack(link: re.Match[str]) -> str:
        files[link[1]] = base64.b64decode(link[2])
        return f'download="{link[1]}" href="{"../" * depth}downloads/{link[1]}"'

    for cell in page.cells:
        given, options = cell.metadata, dict[str, Any]()
        if "caption" in given:
            options["figure"] = {key: given[key] for key in ("caption", "name") if key in given}
        if "alt" in given:
            options["image"] = {"alt": given["alt"]}
        for tag in set(FOLDED).intersection(given.get("tags", [])):
            given["tags"].append("hide-cell")
            options |= {"code_prompt_show": f"Show {FOLDED[tag]}", "code_prompt_hide": f"Hide {FOLDED[tag]}"}
        given["mystnb"] = options
        for output in cell.get("outputs", []):
            if "text/html" in output.get("data", {}):
                output.data["text/html"] = _DOWNLOAD.sub(unpack, output.data["text/html"])
    return page, files


def for_reader(page: NotebookNode, repository: str | None = None) -> NotebookNode:
    """The page as an ordinary notebook. With a `repository`, a first cell installs the package on Colab."""
    cells = []
    if repository:
        address = f"git+https://github.com/{repository}"
        install = f'import sys\n\nif "google.colab" in sys.modules:\n    %pip install -q {address}'
        cells.append(nbformat.v4.new_code_cell(install))
    for cell in copy.deepcopy(page.cells):
        given, cell.metadata = cell.metadata, NotebookNode()
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"(\]\([\w/.]+)\.md\b", r"\1.ipynb", cell.source)
        if "solution" in given.get("tags", []):
            cell.metadata["jupyter"] = {"source_hidden": True, "outputs_hidden": True}
        cells.append(cell)
        if "caption" in given:
            cells.append(nbformat.v4.new_markdown_cell(f"> {given['caption']}"))
    for i, cell in enumerate(cells):
        cell.id = f"cell-{i}"
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel, "language_info": {"name": "python"}})
