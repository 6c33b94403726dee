"""The public names are those in the book's reference. Each has a docstring to work from."""

import ast
import doctest
import inspect
import json
import re
import textwrap
from functools import cached_property
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from cuba_hiv.forwarding import FORWARDS
from cuba_hiv.locations import PACKAGE, SOURCE

CELL = re.compile(r"^```\{code-cell\}.*?\n(?::[^\n]*\n)*(.*?)^```", re.S | re.M)
ENTRY = re.compile(r"^\.\. auto(\w+):: (\S+)(?:\n +:members:(.*(?:\n {4,}.*)*))?", re.M)


def listed_in_the_reference():
    for page in sorted((SOURCE / "chapters/reference").glob("*.md")):
        for kind, path, members in ENTRY.findall(page.read_text("utf-8")):
            if kind != "module":
                yield path
            yield from (f"{path}.{member}" for member in re.findall(r"\w+", members))


PUBLIC = list(listed_in_the_reference())


def is_defined_by_us(value):
    is_code = inspect.isclass(value) or inspect.isroutine(value)
    if isinstance(value, cached_property):
        return False
    return is_code and value.__module__.startswith("cuba_hiv")


def sections(docstring):
    _, *parts = re.split(r"^(\w[\w ]+)\n-{3,}\n", docstring, flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def names_in(section):
    headings = re.findall(r"^(\S.*?) : \S", section, re.M)
    return [name.strip("*\\ ") for heading in headings for name in heading.split(",")]


def has_a_docstring_below_it(path):
    module, _, name = path.rpartition(".")
    statements = ast.parse(inspect.getsource(import_module(module))).body
    for statement, following in zip(statements, statements[1:], strict=False):
        if re.match(rf"{name}\b[^=]*=", ast.unparse(statement)):
            return isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
    return False


@pytest.mark.parametrize("path", PUBLIC)
def test_a_public_name_is_documented(path):
    value, owner = resolve_name(path), resolve_name(path.rpartition(".")[0])
    if not is_defined_by_us(value):
        assert value.__doc__ if inspect.isclass(owner) else has_a_docstring_below_it(path)
        return
    found = sections(inspect.getdoc(value))
    assert inspect.isclass(owner) or ">>>" in found.get("Examples", "")
    if inspect.isclass(value) and (issubclass(value, Exception) or "Parameters" not in found):
        assert issubclass(value, Exception) or names_in(found.get("Attributes", ""))
        return
    signature = inspect.signature(value)
    arguments = [name for name in signature.parameters if name != "self"]
    assert names_in(found.get("Parameters", "")) == arguments
    if not inspect.isclass(value):
        assert signature.return_annotation is None or found.keys() & {"Returns", "Yields"}
        body = ast.walk(ast.parse(textwrap.dedent(inspect.getsource(value))))
        assert "Raises" in found or not any(isinstance(node, ast.Raise) for node in body)


def names_that_pages_use():
    for page in [SOURCE / "index.md", *(SOURCE / "chapters").glob("*.md")]:
        text = page.read_text("utf-8")
        code = ast.parse("\n".join(CELL.findall(text)))
        imports = [node for node in ast.walk(code) if isinstance(node, ast.ImportFrom)]
        for module, alias in ((node.module, alias) for node in imports for alias in node.names):
            if not module.startswith("cuba_hiv"):
                continue
            path = f"{module}.{alias.name}"
            if not inspect.ismodule(value := resolve_name(path)):
                yield path
                continue
            attributes = re.findall(rf"(?<![\w./]){alias.asname or alias.name}\.(\w+)", text)
            yield from (f"{path}.{name}" for name in attributes if hasattr(value, name))


def test_the_reference_has_every_name_that_was_released_or_that_a_page_uses():
    released = json.loads(Path(__file__).with_name("released_names.json").read_text("utf-8"))
    promised = {f"{module}.{name}" for module, names in released.items() for name in names}
    promised |= {*names_that_pages_use()}
    promised |= {f"cuba_hiv.{name}" for name in import_module("cuba_hiv").__all__}
    computed = {
        f"cuba_hiv.{old}": f"cuba_hiv.{new[:-2]}"
        for old, new in FORWARDS.items()
        if new.endswith("()")
    }
    documented = [resolve_name(path) for path in PUBLIC]
    missing = []
    for path in sorted(promised):
        value = resolve_name(computed.get(path, path))
        if not inspect.ismodule(value) and not any(value is each for each in documented):
            missing.append(path)
    assert missing == []


def modules_with_examples():
    for file in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in file.read_text("utf-8"):
            parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
            name = ".".join(parts).removesuffix(".__init__")
            # A paper's examples may use the ledger, and those of our own chapters make their fits.
            folder = parts[1]
            uses_ledger = folder in ("papers", "ledger", "display")
            marks = [pytest.mark.xdist_group("ledger" if uses_ledger else f"examples of {folder}")]
            if folder == "hindsight":
                marks.append(pytest.mark.site)
            yield pytest.param(name, marks=marks)


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_each_example_runs_with_only_its_own_imports(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestFinder().find(import_module(module), globs={"__name__": "example"})
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    results = [runner.run(example) for example in examples]
    assert sum(result.attempted for result in results)
    assert not sum(result.failed for result in results)
