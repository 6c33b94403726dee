"""Cells that show the library's own source, so that a model is typed once and can still be edited.

In a cell tagged `declaration`, each `from cuba_hiv... import a, b` is replaced by the statements
that define `a` and `b` in that module, with their decorators and the comments just above them.
A function's docstring is cut to its first line: the rest is in the reference.
"""

import ast
import re
from pathlib import Path

from nbformat import NotebookNode

from cuba_hiv.locations import PACKAGE

from .settings import PageError

TAG = "declaration"
_LONG_DOCSTRING = re.compile(r'^( +r?"""[^\n]*?)(?<!""")\n\n.*?"""$', re.M | re.S)


def defined_name(statement: ast.stmt) -> str | None:
    match statement:
        case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
            return name
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return name
    return None


def _definitions(file: Path, names: list[str]) -> str:
    """The source of some of a module's names, in the module's order."""
    text = file.read_text("utf-8")
    lines = text.splitlines()
    found: dict[str, str] = {}
    for statement in ast.parse(text).body:
        if (name := defined_name(statement)) in names:
            decorators = getattr(statement, "decorator_list", [])
            first = min(node.lineno for node in [statement, *decorators]) - 1
            while first and lines[first - 1].startswith("#"):
                first -= 1
            gap = "\n" if found and not lines[first - 1] else ""
            source = "\n".join(lines[first : statement.end_lineno])
            found[name] = gap + _LONG_DOCSTRING.sub(r'\1"""', source)
    if missing := [name for name in names if name not in found]:
        raise PageError(f"{file.name} has no statement that defines {missing[0]!r} alone")
    return "\n".join(found.values())


def expand(cell: NotebookNode) -> None:
    """Replace a cell's imports from the library with what they import."""
    lines = cell.source.splitlines()
    imports = [
        statement
        for statement in ast.parse(cell.source).body
        if isinstance(statement, ast.ImportFrom)
        and (statement.module or "").startswith(f"{PACKAGE.name}.")
    ]
    if not imports:
        raise PageError(
            f"a cell tagged {TAG!r} must import from a module of the library:\n{cell.source}"
        )
    for statement in reversed(imports):
        file = PACKAGE.joinpath(*str(statement.module).split(".")[1:]).with_suffix(".py")
        if not file.is_file():
            raise PageError(
                f"a cell tagged {TAG!r} imports from {statement.module}, which is not one file"
            )
        names = [alias.name for alias in statement.names]
        lines[statement.lineno - 1 : statement.end_lineno] = [_definitions(file, names)]
    cell.source = "\n".join(lines)
