"""Each output descends from a declaration, is tagged as the paper's own model, or is data."""

import ast
import symtable

import pytest
from myst_nb.core.read import read_myst_markdown_notebook

from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import PAPERS

DATA_ONLY = {
    "arazoza2000": ["arazoza2000-table-i"],
    "rapatski2006": ["rapatski2006-table-1", "rapatski2006-fig-1"],
    "hsieh2010": ["hsieh2010-fig-1", "hsieh2010-fig-2"],
}


def read_and_set(source):
    """The names that a cell takes from earlier ones, and those that it sets."""
    taken, assigned = set(), set()
    for statement in ast.parse(source).body:
        scope = symtable.symtable(ast.unparse(statement), "cell", "exec")
        inner = [name for child in scope.get_children() for name in child.get_globals()]
        used = {
            symbol.get_name() for symbol in scope.get_symbols() if symbol.is_referenced()
        } | set(inner)
        own = {symbol.get_name() for symbol in scope.get_symbols() if symbol.is_local()}
        taken |= used - assigned - (own if isinstance(statement, ast.For) else set())
        assigned |= own
    return taken, assigned


@pytest.mark.parametrize("paper", PAPERS)
def test_an_output_follows_the_declarations_or_says_that_it_does_not(paper):
    page = read_myst_markdown_notebook((SOURCE / f"chapters/{paper}.md").read_text("utf-8"))
    readers, papers, data = set(), {"rows"}, []
    for cell in (cell for cell in page.cells if cell.cell_type == "code"):
        tags = cell.metadata.get("tags", [])
        taken, assigned = read_and_set(cell.source)
        if "imports" in tags:
            imported = assigned - {"rows"}
        elif "paper-model" in tags:
            assert not taken & readers, cell.source
            readers -= assigned
            papers |= assigned - imported
        else:
            assert not taken & papers, cell.source
            papers -= assigned
            if "declaration" in tags or taken & readers:
                readers |= assigned
            else:
                data.append(
                    cell.metadata.get("mystnb", {}).get("figure", {}).get("name", cell.source)
                )
    assert data == DATA_ONLY.get(paper, [])
