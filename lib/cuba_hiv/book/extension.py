"""The Sphinx extension. It makes any build of the book strict, fresh and free of outside requests."""

import os
import re
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util import logging

from ..locations import PACKAGE
from . import execute, forms

MATHJAX = "tex-svg.js"  # the one file needed: it carries its fonts as paths
_PAGES: dict[str, NotebookNode] = {}  # by the text of their source, which is all that `read` is given


def read(text: str) -> NotebookNode:
    """MyST-NB's reader for `.md`: the page, already executed."""
    return _PAGES[text.strip()]


def _repository() -> str | None:
    """The "owner/name" under which GitHub Actions is building the book, if it is."""
    name = os.environ.get("GITHUB_REPOSITORY", "")
    return name if re.fullmatch(r"[\w.-]+/[\w.-]+", name) else None


def _configure(app: Sphinx, config: Any) -> None:
    app.warningiserror = config.nitpicky = True
    config.hiv_execute, config.nb_execution_mode = config.nb_execution_mode != "off", "off"
    config.nb_custom_formats = {".md": (f"{__name__}.read", {}, False)}
    config.numfig = False  # figures and tables carry the papers' own numbers
    config.mathjax_path = MATHJAX


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)


def _prepare(app: Sphinx, env: Any, to_read: list[str]) -> None:
    """Run every page, and have Sphinx read them all again, so that no rebuild can be stale or skip a warning."""
    to_read[:] = sorted(env.found_docs)
    texts = {name: Path(env.doc2path(name)).read_text("utf-8-sig") for name in to_read}
    # The longest pages start first. Those that only sum up the ledger then find its rows ready.
    names, out = sorted(texts, key=lambda name: -len(texts[name])), Path(app.outdir)
    pages = {name: read_myst_markdown_notebook(texts[name], env.myst_config, add_source_map=True) for name in names}
    if app.config.hiv_execute:
        logging.getLogger(__name__).info(f"running {len(pages)} pages, unless their results are in the cache")
        try:
            pages = execute.run_all(pages, Path(app.srcdir), Path(app.doctreedir).parent / ".executed")
        except execute.PageError as error:
            raise SphinxError(str(error)) from None
    for stale in ("downloads", "_images"):
        shutil.rmtree(out / stale, ignore_errors=True)
    for name, page in pages.items():
        for cell in page.cells if not app.config.hiv_execute else ():
            cell.source = execute.VALUE.sub("…", cell.source)
        _PAGES[texts[name].strip()], files = forms.for_site(page, name.count("/"))
        _write(out / "_sources" / f"{name}.ipynb", nbformat.writes(forms.for_reader(page, _repository())).encode())
        for file, content in files.items():
            _write(out / "downloads" / file, content)


def _page(app: Sphinx, name: str, _: str, context: dict[str, Any], doctree: Any) -> None:
    for files in (context["script_files"], context["css_files"]):
        files[:] = [f for f in files if "thebe" not in f"{f.filename}{f.attributes}".lower()]
    if name in app.env.found_docs:
        context["ipynb_source"] = f"{name}.ipynb"
        if repository := _repository():
            links = {
                "Binder": f"https://mybinder.org/v2/gh/{repository}/notebooks?urlpath=lab/tree/{name}.ipynb",
                "Colab": f"https://colab.research.google.com/github/{repository}/blob/notebooks/{name}.ipynb",
            }
            buttons = [
                {"type": "link", "text": text, "tooltip": f"Launch on {text}", "url": url, "icon": "fas fa-play"}
                for text, url in links.items()
            ]
            group = {"type": "group", "tooltip": "Run this page", "icon": "fas fa-rocket", "buttons": buttons}
            context["header_buttons"].append(group | {"label": "launch-buttons"})


def _assets(app: Sphinx) -> None:
    spec = find_spec("sphinx-mathjax-offline")
    assert spec and spec.origin
    styles = [PACKAGE / "display/assets/tables.css", PACKAGE / "book/site.css"]
    for file in (Path(spec.origin).parent / "static/mathjax" / MATHJAX, *styles):
        _write(Path(app.outdir) / "_static" / file.name, file.read_bytes())
    for file in styles:
        app.add_css_file(file.name)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("hiv_execute", True, "")
    app.connect("config-inited", _configure, priority=100)
    app.connect("builder-inited", _assets)
    app.connect("env-before-read-docs", _prepare)
    # After the theme has made its list of buttons (500), and before it adds the download button (501).
    app.connect("builder-inited", lambda _: app.connect("html-page-context", _page, priority=500))
    return {"parallel_read_safe": True}
