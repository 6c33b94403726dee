"""The files, links and environment variables that the docs name exist."""

import re

import pytest

from cuba_hiv.display.headings import notebook_anchors
from cuba_hiv.locations import PACKAGE, SOURCE

DOCS = [SOURCE / "README.md", *SOURCE.glob("[dl]*/README.md"), *sorted(SOURCE.glob("docs/*.md"))]


@pytest.fixture(scope="module")
def python_files():
    folders = [SOURCE / name for name in ("lib", "tests", "benchmarks")]
    return [file.as_posix() for folder in folders for file in folder.rglob("*.py")]


@pytest.mark.parametrize("doc", DOCS, ids=lambda doc: doc.relative_to(SOURCE).as_posix())
def test_a_doc_names_only_files_and_headings_that_exist(doc, python_files):
    text = doc.read_text("utf-8")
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
