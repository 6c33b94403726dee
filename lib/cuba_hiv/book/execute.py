"""Runs the pages as notebooks, several at a time, and keeps the results until anything they rest on changes.

Prose may hold {eval}`expression` or {eval}`expression:format`. It is evaluated in the page's kernel, as an
f-string, where it stands, and replaced by plain text. So the site and the readers' notebooks carry the same
numbers.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib import metadata
from itertools import repeat
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError
from nbformat import NotebookNode

from ..locations import DATA, LEDGER_CACHE, PACKAGE
from .settings import PageError, Settings

# A role; or a fenced example of code, in which roles are left alone.
_ROLE = re.compile(r"^(?P<fence>`{3,})(?!\{).*?^(?P=fence)|(?<!`)\{eval\}`(?P<field>[^`]+)`", re.M | re.S)
_WIDGET = "application/vnd.jupyter.widget-view+json"


def companions(book: Path) -> list[Path]:
    """The files beside the chapters that are not pages, such as their data and pictures."""
    files = (file for file in sorted(book.glob("chapters/**/*")) if file.is_file())
    return [file for file in files if file.suffix not in (".md", ".ipynb") and "__pycache__" not in file.parts]


def fingerprint(book: Path) -> str:
    """A hash of all that a page's results depend on, besides the page itself."""
    digest = hashlib.sha256(sys.version.encode())
    for file in sorted([*PACKAGE.rglob("*"), *DATA.rglob("*"), *book.glob("requirements.txt"), *companions(book)]):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.name.encode() + file.read_bytes())
    for name in ("matplotlib", "numba", "numpy", "pandas", "python-libsbml", "scipy", "sympy"):
        digest.update(metadata.version(name).encode())
    return digest.hexdigest()[:16]


def _fields(cell: NotebookNode) -> list[str]:
    """What each `{eval}` in a cell asks for."""
    matches = _ROLE.finditer(cell.source) if cell.cell_type == "markdown" else ()
    return [match["field"] for match in matches if match["field"]]


def _replace(text: str, values: Iterable[str]) -> str:
    remaining = iter(values)
    return _ROLE.sub(lambda match: next(remaining) if match["field"] else match[0], text)


def _as_text(name: str, value: str) -> str:
    """A value with real minus signs, and with nothing in it that Markdown would take for markup."""
    if re.fullmatch(r"<[\w.]+ object.*>", value):
        raise PageError(f"{name}: {{eval}} gives only text, not {value}: show it in a code cell")
    signed = re.sub(r"(?<![^ (])-(?=\d)", "−", value)
    return re.sub(r"[\\`*_<\[$&|]", r"\\\g<0>", signed)


def _probe(cell: NotebookNode) -> NotebookNode:
    """A cell that prints the values in a cell of prose."""
    fields = ", ".join("f'''{" + " ".join(field.split()) + "}'''" for field in _fields(cell))
    return nbformat.v4.new_code_cell(f"print(__import__('json').dumps([{fields}]))")


def _fill(name: str, text: str, probe: NotebookNode) -> str:
    for output in probe.outputs:
        if output.output_type == "error":  # even where errors are allowed, the prose needs its values
            raise PageError(f"{name}: {{eval}} raised {output.ename}: {output.evalue}")
    printed = "".join(output.text for output in probe.outputs if output.get("name") == "stdout")  # it comes in pieces
    values = json.loads(printed.splitlines()[-1])
    return _replace(text, [_as_text(name, value) for value in values])


def _execute(name: str, notebook: NotebookNode, shared: Path, settings: Settings) -> None:
    variables = {"TQDM_DISABLE": "1", "OMP_NUM_THREADS": "1", "CUBA_HIV_THREADS": "1", LEDGER_CACHE: str(shared)}
    # On Windows, a kernel that was just killed may still hold its folders.
    scratch = partial(tempfile.TemporaryDirectory, ignore_cleanup_errors=True)
    with scratch() as empty, scratch() as private:
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":
            manager.transport, manager.ip = "ipc", str(Path(private) / "kernel")
        client = NotebookClient(
            notebook,
            manager,
            timeout=settings.timeout,
            allow_errors=settings.allow_errors,
            record_timing=False,
            shutdown_kernel="immediate",
        )
        environment = os.environ | variables | {"IPYTHONDIR": private}
        try:
            client.execute(cleanup_kc=True, cwd=settings.folder or empty, env=environment)
        except (CellExecutionError, CellTimeoutError) as error:
            raise PageError(f"{name}: {error}") from None


def run(name: str, notebook: NotebookNode, shared: Path, settings: Settings | None = None) -> NotebookNode:
    """Execute a page with this Python. By default it runs in an empty folder, and a warning counts as a failure."""
    settings = settings or Settings()
    cells = notebook.cells
    probes = {i: _probe(cell) for i, cell in enumerate(cells) if _fields(cell)}
    for cell in cells:
        if cell.cell_type == "code":
            cell.outputs = []  # so that a cell that is skipped shows nothing stale
    notebook.cells = [probes.get(i, cell) for i, cell in enumerate(cells)]
    _execute(name, notebook, shared, settings)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr" and settings.forbids_stderr(cell):
                raise PageError(f"{name}: this cell warns:\n{cell.source}\n{output.text}")
    for i, probe in probes.items():
        cells[i].source = _fill(name, cells[i].source, probe)
    notebook.cells = cells
    return notebook


def _refuse_widgets(name: str, notebook: NotebookNode) -> None:
    for cell in notebook.cells:
        if any(_WIDGET in output.get("data", {}) for output in cell.get("outputs", [])):
            words = "a widget is not supported, since the site would fetch scripts for it: tag its cell skip-execution"
            raise PageError(f"{name}: {words}")


def _needs_running(notebook: NotebookNode, mode: str) -> bool:
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    has_values = any(map(_fields, notebook.cells))
    if mode == "auto":  # Jupyter Book's word for "only if an output is missing"
        return has_values or not all(cell.outputs for cell in code)
    return mode != "off" and (has_values or bool(code))


def run_all(
    pages: Mapping[str, NotebookNode], settings: Mapping[str, Settings], book: Path, cache: Path
) -> dict[str, NotebookNode]:
    """Each page with its outputs, from the cache if it is there. Pages start in the order given."""
    folder = cache / fingerprint(book)
    folder.mkdir(parents=True, exist_ok=True)
    for other in cache.iterdir():
        if other != folder:
            shutil.rmtree(other)

    def result(name: str) -> NotebookNode:
        notebook, chosen = pages[name], settings[name]
        if not _needs_running(notebook, chosen.mode):
            for cell in notebook.cells:
                cell.source = _replace(cell.source, repeat("(not run)"))
            return notebook
        cells = [(cell.cell_type, cell.source, cell.metadata) for cell in notebook.cells]
        source = json.dumps([repr(chosen), notebook.metadata, cells])
        file = folder / f"{hashlib.sha256(source.encode()).hexdigest()[:16]}.ipynb"
        if chosen.mode != "cache" or not file.exists():
            draft = file.with_suffix(".part")
            _refuse_widgets(name, run(name, notebook, folder, chosen))
            nbformat.write(notebook, draft)
            draft.replace(file)
        return nbformat.read(file, 4)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 6)) as pool:
        return dict(zip(pages, pool.map(result, pages), strict=True))
