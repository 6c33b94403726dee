"""What the package and the command load, and what they write, each in a new interpreter."""

import ast
import codecs
import os
import subprocess
import sys

import pytest

import cuba_hiv
from cuba_hiv.cli import main
from cuba_hiv.locations import PACKAGE

LISTING = """
import sys
before = set(sys.modules)
from cuba_hiv.cli import main
try:
    sys.exit(main())
finally:
    print("\\nLoaded:", *set(sys.modules) - before)
"""
LEDGER = ["ledger", "--paper", "arazoza2000"]


def python(code, *arguments, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], capture_output=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def packages_loaded(*arguments):
    modules = python(LISTING, *arguments).decode().rpartition("Loaded:")[2].split()
    return {name.partition(".")[0] for name in modules} - sys.stdlib_module_names


@pytest.fixture
def table(tmp_path):
    file = tmp_path / "λ.csv"
    file.write_text("year,diagnoses,μ ≥ 1\n2000,10,1\n2001,12,2\n2002,15,3\n", "utf-8")
    return file


@pytest.mark.parametrize("command", [[], ["fit"]])
def test_help_loads_only_the_standard_library(command):
    assert packages_loaded(*command, "--help") == {"cuba_hiv"}


def test_read_loads_pandas_and_nothing_else_that_is_large(table):
    large = {
        "pandas",
        "scipy",
        "sympy",
        "matplotlib",
        "numba",
        "openpyxl",
        "libsbml",
        "IPython",
        "tqdm",
    }
    assert packages_loaded("read", table) & large == {"pandas"}


def test_type_checkers_see_the_names_that_a_star_import_gives():
    tree = ast.parse((PACKAGE / "__init__.py").read_text("utf-8"))
    imports = [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and node.level and node.module
    ]
    declared = {alias.name: f"cuba_hiv.{node.module}" for node in imports for alias in node.names}
    given = {}
    exec("from cuba_hiv import *", {}, given)
    assert {name: value.__module__ for name, value in given.items()} == declared


def test_names_are_listed_and_modules_are_attributes_before_any_is_imported():
    python(
        "import cuba_hiv\n"
        "assert set(cuba_hiv.__all__) <= set(dir(cuba_hiv))\n"
        "assert cuba_hiv.Model is cuba_hiv.core.model.declaration.Model\n"
        "assert cuba_hiv.core.solvers.ode_batch.solve_many is cuba_hiv.solve_many\n"
        "assert cuba_hiv.display.widgets.explore is cuba_hiv.explore\n"
        "assert cuba_hiv.surveillance.paper_models.estimation.estimate is cuba_hiv.estimate\n"
    )


@pytest.mark.parametrize("name", ["sovle", "__pycache__", "no.such", ""])
def test_an_unknown_name_is_an_attribute_error(name):
    assert not hasattr(cuba_hiv, name)
    assert not hasattr(cuba_hiv.core, name)


def test_output_is_plain_utf_8_on_a_windows_pipe(table):
    run = "import sys; from cuba_hiv.cli import main; sys.exit(main())"
    ledger = python(run, *LEDGER, "--format", "csv", PYTHONIOENCODING="cp1252")
    assert not ledger.startswith(codecs.BOM_UTF8)
    assert "μ" in ledger.decode("utf-8")
    counts = python(run, "read", table, PYTHONIOENCODING="cp1252")
    assert counts.decode("ascii").split() == ["year,diagnoses", "2000,10", "2001,12", "2002,15"]


def test_the_file_for_excel_is_the_csv_with_a_byte_order_mark(tmp_path, capsys):
    file = tmp_path / "ledger.csv"
    assert main([*LEDGER, "--format", "csv"]) == main([*LEDGER, "--excel", str(file)]) == 0
    assert file.read_text("utf-8") == "\N{BYTE ORDER MARK}" + capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "message"), [("mine.csv", "exists"), ("no/a.csv", "no folder"), ("a.xlsx", "end in")]
)
def test_a_bad_name_for_excel_is_refused(tmp_path, capsys, name, message):
    mine = tmp_path / "mine.csv"
    mine.write_text("mine")
    assert main([*LEDGER, "--excel", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err
    assert mine.read_text() == "mine"
