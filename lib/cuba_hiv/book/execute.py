"""Runs the pages as notebooks, several at a time, and keeps the results until anything they rest on changes.

Prose may hold {value}`expression:format`. It is evaluated in the page's kernel, as an f-string, where it
stands, and replaced by plain text. So the site and the readers' notebooks carry the same numbers.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode

from ..locations import DATA, LEDGER_CACHE, PACKAGE

VALUE = re.compile(r"\{value\}`([^`]+)`")
TIMEOUT = 600  # seconds for one cell


class PageError(RuntimeError):
    """A page's code failed or warned."""


def fingerprint(book: Path) -> str:
    """A hash of all that a page's results depend on, besides the page itself."""
    digest = hashlib.sha256(sys.version.encode())
    for file in sorted([*PACKAGE.rglob("*"), *DATA.rglob("*"), *book.glob("requirements.txt")]):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.name.encode() + file.read_bytes())
    for name in ("matplotlib", "numba", "numpy", "pandas", "python-libsbml", "scipy", "sympy"):
        digest.update(metadata.version(name).encode())
    return digest.hexdigest()[:16]


def _probe(text: str) -> NotebookNode:
    """A cell that prints the values in `text`."""
    fields = ", ".join("f'''{" + " ".join(field.split()) + "}'''" for field in VALUE.findall(text))
    return nbformat.v4.new_code_cell(f"print(__import__('json').dumps([{fields}]))")


def _fill(text: str, probe: NotebookNode) -> str:
    values = iter(json.loads("".join(output.text for output in probe.outputs)))
    return VALUE.sub(lambda _: re.sub(r"^-(?=\d)", "−", next(values)), text)


def run(name: str, notebook: NotebookNode, shared: Path) -> NotebookNode:
    """Execute a page in an empty folder, with this Python. Anything on standard error counts as a failure."""
    cells = notebook.cells
    probes = {i: _probe(c.source) for i, c in enumerate(cells) if c.cell_type == "markdown" and VALUE.search(c.source)}
    notebook.cells = [probes.get(i, cell) for i, cell in enumerate(cells)]
    quiet = {"TQDM_DISABLE": "1", "OMP_NUM_THREADS": "1", LEDGER_CACHE: str(shared)}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as private:
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":
            manager.transport, manager.ip = "ipc", str(Path(private) / "kernel")
        client = NotebookClient(notebook, manager, timeout=TIMEOUT, record_timing=False, shutdown_kernel="immediate")
        try:
            client.execute(cleanup_kc=True, cwd=folder, env=os.environ | quiet | {"IPYTHONDIR": private})
        except CellExecutionError as error:
            raise PageError(f"{name}: {error}") from None
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                raise PageError(f"{name}: this cell warns:\n{cell.source}\n{output.text}")
    for i, probe in probes.items():
        cells[i].source = _fill(cells[i].source, probe)
    notebook.cells = cells
    return notebook


def run_all(pages: Mapping[str, NotebookNode], book: Path, cache: Path) -> dict[str, NotebookNode]:
    """Each page with its outputs, from the cache if it is there. Pages start in the order given."""
    folder = cache / fingerprint(book)
    folder.mkdir(parents=True, exist_ok=True)
    for other in cache.iterdir():
        if other != folder:
            shutil.rmtree(other)

    def result(name: str) -> NotebookNode:
        notebook = pages[name]
        source = json.dumps([notebook.metadata, [(c.cell_type, c.source, c.metadata) for c in notebook.cells]])
        file = folder / f"{hashlib.sha256(source.encode()).hexdigest()[:16]}.ipynb"
        if not file.exists():
            nbformat.write(run(name, notebook, folder), draft := file.with_suffix(".part"))
            draft.replace(file)
        return nbformat.read(file, 4)

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 6)) as pool:
        return dict(zip(pages, pool.map(result, pages), strict=True))
