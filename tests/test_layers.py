"""Imports point one way, as docs/architecture.md has it."""

import ast
from importlib.util import resolve_name

import pytest

from cuba_hiv.locations import PACKAGE
from cuba_hiv.papers import PAPERS

ABOVE_PAPERS = ["hindsight", "book", "cli"]
FORBIDDEN = {
    "core": ["ledger", "display", "data", "papers", "surveillance", *ABOVE_PAPERS],
    "ledger": ["display", "papers", "surveillance", *ABOVE_PAPERS],
    "display": ["papers", "surveillance", *ABOVE_PAPERS],
    "surveillance": ["papers", *ABOVE_PAPERS],
    **{
        f"papers/{key}": [*(f"papers.{other}" for other in PAPERS if other != key), *ABOVE_PAPERS]
        for key in PAPERS
    },
}


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_a_package_imports_nothing_above_it(folder):
    imported = set()
    for file in (PACKAGE / folder).rglob("*.py"):
        package = ".".join(file.parent.relative_to(PACKAGE.parent).parts)
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                imported |= {f"{module}.{alias.name}." for alias in node.names}
    assert imported
    assert [
        name
        for name in imported
        if name.startswith(tuple(f"cuba_hiv.{p}." for p in FORBIDDEN[folder]))
    ] == []


def test_no_module_imports_through_the_root():
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        package = ".".join(file.parent.relative_to(PACKAGE.parent).parts)
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert (
                    resolve_name("." * node.level + (node.module or ""), package) != "cuba_hiv"
                ), file
