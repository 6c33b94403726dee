"""Runs a chapter's cells as a reader does who has edited its notebook."""

import ast
import io
from contextlib import redirect_stdout
from dataclasses import dataclass, field

import numpy as np
import pytest
from myst_nb.core.read import read_myst_markdown_notebook
from scipy.integrate import solve_ivp

from cuba_hiv import SolverError, papers
from cuba_hiv.book.running import declarations
from cuba_hiv.locations import SOURCE

NOT_RUN = {"paper-model", "skip-execution", "remove-cell"}


@dataclass
class Cell:
    """What one cell gave: its last `value`, what it `printed`, and the `names` after it."""

    source: str
    value: object = None
    printed: str = ""
    error: Exception | None = None
    names: dict = field(default_factory=dict)


@dataclass
class Chapter:
    cells: list[Cell]

    def __getitem__(self, text):
        """The one cell whose source has `text`."""
        [cell] = [cell for cell in self.cells if text in cell.source]
        return cell

    @property
    def refusals(self):
        return [
            str(cell.error)
            for cell in self.cells
            if isinstance(cell.error, ValueError | SolverError)
        ]


def _run_cell(source, names):
    cell, statements = Cell(source), ast.parse(source).body
    last = statements.pop() if isinstance(statements[-1], ast.Expr) else None
    with redirect_stdout(io.StringIO()) as printed:
        try:
            exec(compile(ast.Module(statements, []), "cell", "exec"), names)
            cell.value = last and eval(compile(ast.Expression(last.value), "cell", "eval"), names)
        except (ValueError, SolverError, NameError) as error:
            cell.error = error
    cell.printed, cell.names = printed.getvalue(), dict(names)
    return cell


@pytest.fixture
def edited(monkeypatch):
    """Runs a paper's chapter, with each key of `edits` replaced by its value in the declarations.

    It goes on after a refusal, a ValueError or a SolverError. A later cell may then lack a name,
    but any other error fails. Cells tagged `paper-model` are left out, and so is the ledger, which
    only they may use.
    """
    monkeypatch.setattr(papers, "ledger", lambda paper: None)

    def run(paper, edits):
        page = read_myst_markdown_notebook((SOURCE / f"chapters/{paper}.md").read_text("utf-8"))
        code = [cell for cell in page.cells if cell.cell_type == "code"]
        declared = [cell for cell in code if declarations.TAG in cell.metadata.get("tags", [])]
        for cell in declared:
            declarations.expand(cell)
        for old, new in edits.items():
            assert any(old in cell.source for cell in declared), f"no declaration has {old!r}"
            for cell in declared:
                cell.source = cell.source.replace(old, new)

        names, chapter = {}, Chapter([])
        for cell in code:
            if not NOT_RUN & set(cell.metadata.get("tags", [])):
                chapter.cells.append(ran := _run_cell(cell.source, names))
                if isinstance(ran.error, NameError) and not chapter.refusals:
                    raise ran.error
        return chapter

    return run


@pytest.fixture(scope="session")
def direct():
    """Solves equations typed out in a test, with SciPy alone, to an array (time, state)."""

    def solve(slopes, start, times):
        times = np.asarray(times, dtype=float)
        found = solve_ivp(
            lambda _, y: slopes(*y), times[[0, -1]], start, "DOP853", times, rtol=1e-11, atol=1e-12
        )
        assert found.success, found.message
        return found.y.T

    return solve
