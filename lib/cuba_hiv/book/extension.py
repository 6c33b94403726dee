"""The Sphinx extension. It makes a build of the book strict, fresh and free of outside requests."""

import gc
import shutil
import sys
import zipfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from cuba_hiv.build_cache import Cache
from cuba_hiv.display.headings import notebook_anchors
from cuba_hiv.locations import PACKAGE
from cuba_hiv.papers import PAPERS

from . import figure_index, folds, notebooks, numbering, pdf, reference, wheel
from .links import ARCHIVE, PDF, Published, is_reference, pdf_choice
from .running import declarations, dependencies, execute, settings

MATHJAX = "tex-svg.js"  # the one file needed: it carries its fonts as paths
_PAGES: dict[str, NotebookNode] = {}  # by name
_IN_ARCHIVE: dict[str, bytes] = {}  # the notebooks and the files that they use, by path
_ALONE: dict[str, bytes] = {}  # each notebook as its page's download button gives it
_reading = ""  # the name of the page that Sphinx is reading


def read(text: str) -> NotebookNode:
    """MyST-NB's reader for every page: the page, already executed."""
    return _PAGES[_reading]


def _note_page(app: Sphinx, name: str, source: list[str]) -> None:
    global _reading
    _reading = name


def _configure(app: Sphinx, config: Any) -> None:
    """Take the running of pages over from MyST-NB."""
    try:
        settings.check_book(config)
        Published.of(config)
    except settings.PageError as error:
        raise SphinxError(str(error)) from None
    app.warningiserror = True
    gc.set_threshold(100_000)  # Sphinx's trees live long, so collecting garbage seldom saves time
    config.hiv_execution_mode = config.nb_execution_mode
    config.nb_execution_mode = "off"
    config.nb_custom_formats = dict.fromkeys([".md", ".ipynb"], (f"{__name__}.read", {}, False))


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)


def _source(env: Any, name: str) -> NotebookNode:
    file = Path(env.doc2path(name))
    text = file.read_text("utf-8-sig")
    if file.suffix == ".ipynb":
        page = nbformat.reads(text, 4)
    elif file.suffix == ".md":
        page = read_myst_markdown_notebook(text, env.myst_config, add_source_map=True, path=file)
    else:
        raise settings.PageError(f"{file.name} is not supported: write a chapter as .md or .ipynb")
    for cell in page.cells:
        if declarations.TAG in cell.metadata.get("tags", []):
            declarations.expand(cell)
    return page


def _cache(app: Sphinx, env: Any) -> Cache:
    folder = Path(env.mystnb_config.execution_cache_path) / "cuba-hiv"
    return dependencies.open_cache(Path(app.srcdir), folder)


def _executed(app: Sphinx, env: Any) -> dict[str, NotebookNode]:
    # The papers start first, so that each computes its own rows of the ledger. Then the longest.
    names = sorted(env.found_docs, key=lambda name: -Path(env.doc2path(name)).stat().st_size)
    names.sort(key=lambda name: name.removeprefix("chapters/") not in PAPERS)
    pages = {name: _source(env, name) for name in names}
    book = env.mystnb_config.copy(execution_mode=app.config.hiv_execution_mode)
    chosen = {
        name: settings.of_page(name, str(env.doc2path(name)), page, book)
        for name, page in pages.items()
    }
    execute.run_all(pages, chosen, _cache(app, env))
    return pages


def _remove_outdated(out: Path) -> None:
    for stale in ("downloads", "_images", "_sources"):
        shutil.rmtree(out / stale, ignore_errors=True)
    for outdated in (out / PDF, out.parent / PDF, *out.glob("chapters/**/*.html")):
        outdated.unlink(missing_ok=True)


def _anchors(page: NotebookNode) -> dict[str, str]:
    prose = [cell.source for cell in page.cells if cell.cell_type == "markdown"]
    return notebook_anchors("\n".join(prose))


def _prepare(app: Sphinx, env: Any, to_read: list[str]) -> None:
    """Run every page and have Sphinx read it again, so that no rebuild is stale or silent."""
    to_read[:] = sorted(env.found_docs)
    published = Published.of(app.config)
    try:
        pages = _executed(app, env)
        for name, page in pages.items():
            _PAGES[name] = notebooks.for_site(name, page, published)
    except settings.PageError as error:
        raise SphinxError(str(error)) from None

    out = Path(app.outdir)
    _remove_outdated(out)
    anchors = {name: _anchors(page) for name, page in pages.items()}
    _ALONE.clear()
    _IN_ARCHIVE.clear()
    for path, companion in dependencies.companions(Path(app.srcdir)).items():
        _IN_ARCHIVE[path] = companion.read_bytes()
    for name, page in pages.items():
        if is_reference(name):
            continue
        for files, is_alone in ((_ALONE, True), (_IN_ARCHIVE, False)):
            links = notebooks.Links(name, anchors, published.site, is_alone)
            files[f"{name}.ipynb"] = nbformat.writes(notebooks.for_reader(page, links)).encode()
        for file, content in notebooks.downloads(page).items():
            _write(out / "downloads" / file, content)
            _IN_ARCHIVE[f"downloads/{file}"] = content


def _link(text: str, url: str, icon: str) -> dict[str, str]:
    return {"type": "link", "text": text, "tooltip": text, "url": url, "icon": f"fas fa-{icon}"}


def _page(app: Sphinx, name: str, _: str, context: dict[str, Any], doctree: Any) -> None:
    for files in (context["script_files"], context["css_files"]):
        files[:] = [f for f in files if "thebe" not in f"{f.filename}{f.attributes}".lower()]
    if name not in app.env.found_docs:
        return
    if is_reference(name):
        context.pop("ipynb_source", None)
    elif not context["sourcename"].endswith(".ipynb"):
        context["ipynb_source"] = f"{name}.ipynb"
    published = Published.of(app.config)
    groups = [
        ("The whole book", "book", published.forms(name)),
        ("Run this page", "rocket", published.launchers(name)),
    ]
    for tooltip, icon, links in groups:
        if links:
            buttons = [_link(text, url, icon) for text, url in links.items()]
            group = {
                "type": "group",
                "tooltip": tooltip,
                "icon": f"fas fa-{icon}",
                "buttons": buttons,
                "label": f"{icon}-buttons",
            }
            context["header_buttons"].append(group)


def _assets(app: Sphinx) -> None:
    if app.builder.name not in settings.BUILDERS:
        raise SphinxError(
            f"the builder {app.builder.name!r} is not supported: for one document, run `make pdf`"
        )
    spec = find_spec("sphinx-mathjax-offline")
    assert spec and spec.origin
    ours = [
        PACKAGE / "display/assets/tables.css",
        PACKAGE / "book/assets/site.css",
        PACKAGE / "book/assets/site.js",
    ]
    for file in (Path(spec.origin).parent / "static/mathjax" / MATHJAX, *ours):
        _write(Path(app.outdir) / "_static" / file.name, file.read_bytes())
    app.add_css_file("tables.css")
    app.add_css_file("site.css")
    app.add_js_file("site.js")


def _write_notebooks(out: Path) -> None:
    """Write each notebook, over any that Sphinx has copied, and an archive of them all."""
    for file, content in (_IN_ARCHIVE | _ALONE).items():
        _write(out / "_sources" / file, content)
    library = wheel.pack()
    _write(out / wheel.file_name(), library)
    template = (PACKAGE / "book/assets/notebooks_readme.md").read_text("utf-8")
    readme = template.format(wheel=wheel.file_name())
    files = _IN_ARCHIVE | {wheel.file_name(): library, "README.md": readme.encode()}
    with zipfile.ZipFile(out / ARCHIVE, "w", zipfile.ZIP_DEFLATED) as archive:
        for file, content in sorted(files.items()):
            archive.writestr(f"notebooks/{file}", content)


def _write_pdf(out: Path, cache: Cache) -> None:
    try:
        content = pdf.pdf_of(out, cache)
    except Exception as error:  # a browser can fail in any way
        pdf.remove_links(out)
        if pdf_choice() == "yes":
            raise SphinxError(f"the PDF could not be printed: {error}") from None
        cause = str(error).partition("\n")[0] or type(error).__name__
        print(
            f"The site is built, but without the PDF, which could not be printed: {cause}",
            file=sys.stderr,
        )
        return
    for folder in (out, out.parent):
        _write(folder / PDF, content)


def _finish(app: Sphinx, failure: Exception | None) -> None:
    if failure or app.builder.name != "html":
        return
    _write_notebooks(Path(app.outdir))
    if Published.of(app.config).has_pdf:
        _write_pdf(Path(app.outdir), _cache(app, app.env))


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("hiv_execution_mode", "cache", "")
    app.connect("config-inited", _configure, priority=100)
    app.connect("builder-inited", _assets)
    app.connect("env-before-read-docs", _prepare)
    app.connect("source-read", _note_page)
    # After the theme has made its list of buttons (500), and before it adds one to download (501).
    app.connect("builder-inited", lambda _: app.connect("html-page-context", _page, priority=500))
    app.connect("build-finished", _finish, priority=900)

    app.setup_extension("sphinx.ext.autodoc")
    app.setup_extension("sphinx.ext.viewcode")
    app.connect("autodoc-process-docstring", reference.render_docstring)
    app.connect("autodoc-process-signature", reference.show_plain_defaults)
    app.connect("viewcode-follow-imported", reference.home_of_constant)
    app.connect("viewcode-find-source", reference.source_with_constants)

    app.connect("env-before-read-docs", numbering.forget_targets)
    app.connect("doctree-read", numbering.note_targets)
    app.connect("doctree-read", numbering.allow_tags)
    app.connect("env-get-updated", numbering.number_named_figures, priority=900)
    app.connect("missing-reference", numbering.resolve)

    app.connect("doctree-read", figure_index.anchor_code)
    app.connect("doctree-resolved", folds.arrange)
    return {"parallel_read_safe": False}
