"""The files, links and variables that the docs name exist, and their example paper works."""

import csv
import os
import re
import shutil
import subprocess
import sys

import pytest

from cuba_hiv.display.headings import notebook_anchors
from cuba_hiv.locations import PACKAGE, SOURCE

DOCS = [SOURCE / "README.md", *SOURCE.glob("[dl]*/README.md"), *sorted(SOURCE.glob("docs/*.md"))]
EXAMPLE_FILE = re.compile(r"^`([\w/.]+)`\n\n(`{3,})\w+\n(.*?)^\2$", re.M | re.S)


@pytest.fixture(scope="module")
def python_files():
    folders = [SOURCE / name for name in ("lib", "tests", "benchmarks")]
    return [file.as_posix() for folder in folders for file in folder.rglob("*.py")]


@pytest.mark.parametrize("doc", DOCS, ids=lambda doc: doc.relative_to(SOURCE).as_posix())
def test_a_doc_names_only_files_and_headings_that_exist(doc, python_files):
    text = EXAMPLE_FILE.sub("", doc.read_text("utf-8"))
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert any(file.endswith(f"/{name}") for file in python_files), name
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        target = doc.parent / path if path else doc
        assert target.exists(), path
        assert not anchor or anchor in notebook_anchors(target.read_text("utf-8")), anchor


def test_the_table_of_variables_has_all_of_ours():
    files = [*PACKAGE.rglob("*.py"), SOURCE / "tests/conftest.py"]
    used = set(re.findall(r"CUBA_HIV_\w+", " ".join(file.read_text("utf-8") for file in files)))
    table = (SOURCE / "docs/installing.md").read_text("utf-8")
    assert set(re.findall(r"^\| `(CUBA_HIV_\w+)`", table, re.M)) == used


def test_the_example_paper_gives_the_verdicts_that_its_page_says(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "lib/cuba_hiv")
    page = (SOURCE / "docs/adding-a-paper.md").read_text("utf-8")
    for path, _, content in EXAMPLE_FILE.findall(page):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(content, "utf-8")
    (tmp_path / "lib/cuba_hiv/papers/toy2015/__init__.py").touch()
    code = """
import doctest
from cuba_hiv import cli, papers
from cuba_hiv.papers.toy2015 import figures
papers.PAPERS["toy2015"] = "A made-up paper."
assert doctest.testmod(figures) == (0, 2)
assert "<model-explorer" in figures.explorer()._repr_html_()
assert list(papers.sbml("toy2015")) == ["toy2015.xml"]
assert "R₀ is 0.2," in papers.findings("toy2015")[0].changes
cli.main(["ledger", "--paper", "toy2015", "--format", "csv"])
"""
    variables = os.environ | {"PYTHONPATH": str(tmp_path / "lib")}
    printed = subprocess.check_output([sys.executable, "-c", code], env=variables, encoding="utf-8")
    rows = csv.DictReader(printed.splitlines())
    assert [row["verdict"] for row in rows] == ["reproduced", "explained"]
