"""Runs the pages as notebooks, several at a time, unless their results are in the cache."""

import json
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import repeat
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

from ..build_cache import Cache
from ..core.threads import cores
from . import inline_values
from .settings import PageError, Settings
from .sockets import socket_folder

MOST_AT_ONCE = 6
_WIDGET = "application/vnd.jupyter.widget-view+json"
_VARIABLES = {"TQDM_DISABLE": "1", "OMP_NUM_THREADS": "1", "CUBA_HIV_THREADS": "1"}
_BUILD_CACHE = "__import__('cuba_hiv.build_cache').build_cache"  # this leaves no name for the page to lean on
# Imports and SymPy make millions of objects that live long, so collecting garbage less often saves time.
_COLLECT_SELDOM = "__import__('gc').set_threshold(100_000)"


def _probe(expression: str) -> NotebookNode:
    """A cell of ours that prints a value as JSON."""
    return new_code_cell(f"print('\\n' + __import__('json').dumps({expression}))")


def _probed(name: str, probe: NotebookNode) -> Any:
    for output in probe.outputs:
        if output.output_type == "error":  # even where errors are allowed, the prose needs its values
            raise PageError(f"{name}: {{eval}} raised {output.ename}: {output.evalue}")
    [printed] = [output.text for output in probe.outputs if output.get("name") == "stdout"]
    return json.loads(printed.splitlines()[-1])


def _program(name: str, page: NotebookNode) -> list[tuple[NotebookNode, NotebookNode]]:
    """Each cell of a page that needs the kernel, with what is run for it: its code, or a probe for its values."""
    program = []
    for cell in page.cells:
        if cell.cell_type == "code":
            program.append((cell, new_code_cell(cell.source, metadata=cell.metadata)))
        elif fields := inline_values.fields(cell):
            values = ", ".join(inline_values.as_code(name, field) for field in fields)
            program.append((cell, _probe(f"[{values}]")))
    return program


def _execute(name: str, cells: list[NotebookNode], settings: Settings, cache: Cache) -> list[str]:
    """Give `cells` their outputs, in a new kernel of this Python. Returns the library's files that they used."""
    with socket_folder() as private, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty:
        cache_file = Path(private, "cache")
        cache_file.write_bytes(pickle.dumps(cache))
        first = new_code_cell(f"{_COLLECT_SELDOM}; {_BUILD_CACHE}.watch({str(cache_file)!r})")
        last = _probe(f"{_BUILD_CACHE}.watcher.used()")
        notebook = new_notebook()
        notebook.cells = [first, *cells, last]

        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":
            manager.transport, manager.ip = "ipc", str(Path(private, "kernel"))
        client = NotebookClient(
            notebook,
            manager,
            timeout=settings.timeout,
            allow_errors=settings.allow_errors,
            coalesce_streams=True,  # what a cell prints can arrive in pieces
            record_timing=False,
            shutdown_kernel="immediate",
        )
        environment = os.environ | _VARIABLES | {"IPYTHONDIR": private}
        try:
            client.execute(cleanup_kc=True, cwd=settings.folder or empty, env=environment)
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            raise PageError(f"{name}: {error}") from None
    return _probed(name, last)


def _check_outputs(name: str, cell: NotebookNode, settings: Settings) -> None:
    for output in cell.outputs:
        if output.get("name") == "stderr" and settings.forbids_stderr(cell):
            raise PageError(f"{name}: this cell warns:\n{cell.source}\n{output.text}")
        if _WIDGET in output.get("data", {}):
            words = "a widget is not supported, since the site would fetch scripts for it: tag its cell skip-execution"
            raise PageError(f"{name}: {words}")


def _needs_running(page: NotebookNode, mode: str) -> bool:
    code = [cell for cell in page.cells if cell.cell_type == "code"]
    has_values = any(map(inline_values.fields, page.cells))
    if mode == "auto":  # Jupyter Book's word for "only if an output is missing"
        return has_values or not all(cell.outputs for cell in code)
    return mode != "off" and (has_values or bool(code))


def run(name: str, page: NotebookNode, settings: Settings, cache: Cache) -> str:
    """Fill in a page's outputs and values. Returns a few words on how they were got."""
    if not _needs_running(page, settings.mode):
        for cell in page.cells:
            cell.source = inline_values.replace(cell.source, repeat("(not run)"))
        return "nothing to run"

    program = _program(name, page)
    results = [code for _, code in program]
    # Of a cell's options, only its tags bear on running it. So new prose or a new caption needs no kernel.
    key = json.dumps([repr(settings), [(code.source, code.metadata.get("tags")) for code in results]])
    begun = time.perf_counter()
    saved = cache.load(name, key) if settings.mode == "cache" else None
    if saved:
        outcomes, used = saved
        for code, (outputs, count) in zip(results, outcomes, strict=True):
            code.outputs, code.execution_count = outputs, count
    else:
        used = _execute(name, results, settings, cache)

    for cell, code in program:
        _check_outputs(name, code, settings)
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = code.outputs, code.execution_count
        else:
            values = [inline_values.as_text(name, value) for value in _probed(name, code)]
            cell.source = inline_values.replace(cell.source, values)
    if saved:
        return "from the cache"
    cache.save(name, [(code.outputs, code.execution_count) for code in results], used, key)
    return f"ran in {time.perf_counter() - begun:.0f} s"


def run_all(pages: Mapping[str, NotebookNode], settings: Mapping[str, Settings], cache: Cache) -> None:
    """Fill in every page, starting them in the order given, and report each as it ends."""
    pool = ThreadPoolExecutor(min(cores(), MOST_AT_ONCE))
    try:
        names = {pool.submit(run, name, page, settings[name], cache): name for name, page in pages.items()}
        for count, done in enumerate(as_completed(names), start=1):
            print(f"[{count}/{len(names)}] {names[done]}: {done.result()}", file=sys.stderr, flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
