"""Runs the pages as notebooks, several at a time, unless their results are in the cache."""

import json
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

from cuba_hiv.build_cache import Cache, digest
from cuba_hiv.core.solvers.threads import cores

from . import inline_values
from .kernels import VARIABLES, Kernels
from .settings import PageError, Settings
from .sockets import socket_folder

MOST_AT_ONCE = 6
_WIDGET = "application/vnd.jupyter.widget-view+json"
# An import in this form leaves no name for the page to lean on.
_BUILD_CACHE = "__import__('cuba_hiv.build_cache').build_cache"
# Imports and SymPy make millions of long-lived objects, so collecting garbage seldom saves time.
_COLLECT_SELDOM = "__import__('gc').set_threshold(100_000)"


def _probe(expression: str) -> NotebookNode:
    """A cell of ours that prints a value as JSON."""
    return new_code_cell(f"print('\\n' + __import__('json').dumps({expression}))")


def _probed(name: str, probe: NotebookNode) -> Any:
    for output in probe.outputs:
        # Even where errors are allowed, the prose needs its values.
        if output.output_type == "error":
            raise PageError(f"{name}: {{eval}} raised {output.ename}: {output.evalue}")
    [printed] = [output.text for output in probe.outputs if output.get("name") == "stdout"]
    return json.loads(printed.splitlines()[-1])


class _Step(NamedTuple):
    """What is run for a `cell`: its own `code`, or a probe for the values in its prose."""

    cell: NotebookNode
    code: NotebookNode
    is_probe: bool


def _program(name: str, page: NotebookNode) -> list[_Step]:
    program = []
    for cell in page.cells:
        if cell.cell_type == "code":
            code = new_code_cell(cell.source, metadata=cell.metadata)
            program.append(_Step(cell, code, is_probe=False))
        if fields := inline_values.fields(cell):
            values = ", ".join(inline_values.as_code(name, field) for field in fields)
            program.append(_Step(cell, _probe(f"[{values}]"), is_probe=True))
    return program


def _hash(program: list[_Step], settings: Settings) -> str:
    """Of a cell's options, only its tags bear on running it. So a new caption needs no kernel."""
    cells = [(step.code.source, step.code.metadata.get("tags")) for step in program]
    return digest(repr([settings, cells]).encode())


def _execute(
    name: str, cells: list[NotebookNode], settings: Settings, cache: Cache, kernels: Kernels
) -> list[str]:
    """Give `cells` their outputs, in a new kernel. Returns the sources that they used."""
    with (
        socket_folder() as private,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as empty,
    ):
        cache_file = Path(private, "cache")
        cache_file.write_bytes(pickle.dumps(cache))
        watch = f"{_BUILD_CACHE}.watch({str(cache_file)!r}, {name!r})"
        first = new_code_cell(f"{_COLLECT_SELDOM}; {watch}")
        last = _probe(f"{_BUILD_CACHE}.watcher.sources()")
        notebook = new_notebook()
        notebook.cells = [first, *cells, last]

        client = NotebookClient(
            notebook,
            kernels.manager(private),
            timeout=settings.timeout,
            allow_errors=settings.allow_errors,
            coalesce_streams=True,  # what a cell prints can arrive in pieces
            record_timing=False,
            shutdown_kernel="immediate",
        )
        environment = os.environ | VARIABLES | {"IPYTHONDIR": private}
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
            raise PageError(
                f"{name}: a widget is not supported, since the site would fetch scripts for it: "
                "tag its cell skip-execution"
            )


def _needs_running(page: NotebookNode, mode: str) -> bool:
    code = [cell for cell in page.cells if cell.cell_type == "code"]
    has_values = any(map(inline_values.fields, page.cells))
    if mode == "auto":  # Jupyter Book's word for "only if an output is missing"
        return has_values or not all(cell.outputs for cell in code)
    return mode != "off" and (has_values or bool(code))


def _run(
    name: str, program: list[_Step], settings: Settings, cache: Cache, kernels: Kernels
) -> str:
    """Fill in a page's outputs and values. Returns a few words on how they were got."""
    begun = time.perf_counter()
    cells = [step.code for step in program]
    saved = cache.load(name) if settings.mode == "cache" else None
    if saved:
        outcomes, sources = saved
        for code, (outputs, count) in zip(cells, outcomes, strict=True):
            code.outputs, code.execution_count = outputs, count
    else:
        sources = _execute(name, cells, settings, cache, kernels)

    for cell, code, is_probe in program:
        _check_outputs(name, code, settings)
        if is_probe:
            values = [inline_values.as_text(name, value) for value in _probed(name, code)]
            inline_values.fill(cell, values)
        else:
            cell.outputs, cell.execution_count = code.outputs, code.execution_count
    if saved:
        return "from the cache"
    cache.save(name, [(code.outputs, code.execution_count) for code in cells], sources)
    return f"ran in {time.perf_counter() - begun:.0f} s"


def _say(progress: str) -> None:
    print(progress, file=sys.stderr, flush=True)


def run_all(
    pages: Mapping[str, NotebookNode], settings: Mapping[str, Settings], cache: Cache
) -> None:
    """Fill in every page that needs it. They start in the order given."""
    programs = {}
    for name, page in pages.items():
        if _needs_running(page, settings[name].mode):
            programs[name] = _program(name, page)
        else:
            for cell in page.cells:
                inline_values.fill(cell, repeat("(not run)"))
    of_pages = {
        f"page/{name}": _hash(program, settings[name]) for name, program in programs.items()
    }
    cache = replace(cache, hashes=cache.hashes | of_pages)

    _say(f"Running {len(programs)} pages, unless their results are in the cache")
    kernels = Kernels()
    pool = ThreadPoolExecutor(min(cores(), MOST_AT_ONCE))
    try:
        names = {
            pool.submit(_run, name, program, settings[name], cache, kernels): name
            for name, program in programs.items()
        }
        for count, done in enumerate(as_completed(names), start=1):
            _say(f"[{count}/{len(names)}] {names[done]}: {done.result()}")
    finally:
        pool.shutdown(cancel_futures=True)
        kernels.close()
