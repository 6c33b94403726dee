"""Keeps a notebook from showing a result that an edit has outdated."""

import ast
import symtable
import sys
from typing import Any


def _results_of(source: str) -> set[str]:
    """The names that a cell assigns. One that it only updates, as in `a += 1`, is an input."""
    try:
        symbols = symtable.symtable(source, "cell", "exec").get_symbols()
    except SyntaxError:
        return set()
    names = {symbol.get_name() for symbol in symbols if symbol.is_assigned()}
    assigned = set()
    for statement in ast.parse(source).body:
        uses = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        stored = {node.id for node in uses if isinstance(node.ctx, ast.Store)}
        if isinstance(statement, ast.Assign):
            read = {node.id for node in uses if isinstance(node.ctx, ast.Load)}
            stored -= read
        if not isinstance(statement, ast.AugAssign):
            assigned |= stored
    return names & assigned


class _Forgetter:
    """Listens to IPython's events, and deletes the results that a failed cell left unchanged."""

    def __init__(self, shell: Any) -> None:
        self.shell = shell
        self.before: dict[str, Any] = {}

    def pre_run_cell(self, _: Any) -> None:
        self.before = dict(self.shell.user_ns)

    def post_run_cell(self, result: Any) -> None:
        before = self.before
        self.before = {}
        if result is None or result.error_in_exec is None:
            return
        names = self.shell.user_ns
        results = _results_of(self.shell.transform_cell(result.info.raw_cell))
        with_old_values = results & before.keys() & names.keys()
        outdated = sorted(name for name in with_old_values if names[name] is before[name])
        for name in outdated:
            del names[name]
        if outdated:
            notice = f"This cell stopped, so the old values of {', '.join(outdated)} are cleared."
            print(notice, file=sys.stderr)


def clear_results_on_error(shell: Any = None) -> None:
    """Make each later cell that stops clear the names that it did not get to set.

    They would otherwise keep their values from before an edit, and later cells would show the
    unedited model's numbers. A name that the cell only updates, as in `a = a + 1`, is kept.

    Parameters
    ----------
    shell : IPython.InteractiveShell, optional
        By default the one that is running. If there is none, this does nothing.

    Examples
    --------
    Call it once, in a notebook's first cell. If `fit = least_squares(...)` then fails after an
    edit, `fit` is undefined until that cell succeeds.

    >>> from cuba_hiv.display.notebook import clear_results_on_error
    >>> clear_results_on_error()
    """
    if shell is None and "IPython" in sys.modules:
        shell = sys.modules["IPython"].get_ipython()
    if shell is None or hasattr(shell, "_cuba_hiv_forgetter"):
        return
    forgetter = shell._cuba_hiv_forgetter = _Forgetter(shell)
    shell.events.register("pre_run_cell", forgetter.pre_run_cell)
    shell.events.register("post_run_cell", forgetter.post_run_cell)
