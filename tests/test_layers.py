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


def imports_in(file):
    """Each `from module import name` of a file, with the module's path in full."""
    package = ".".join(file.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((module, alias.name) for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_a_package_imports_nothing_above_it(folder):
    files = (PACKAGE / folder).rglob("*.py")
    imported = {f"{module}.{name}." for file in files for module, name in imports_in(file)}
    forbidden = tuple(f"cuba_hiv.{package}." for package in FORBIDDEN[folder])
    assert imported
    assert [name for name in imported if name.startswith(forbidden)] == []


def test_no_module_imports_through_the_root():
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        assert "cuba_hiv" not in dict(imports_in(file)), file
