"""What the build refuses, and the files that configure other tools."""

import json

import nbformat
import pytest
from check_jsonschema import main as check_schema
from myst_nb.core.config import NbParserConfig

from cuba_hiv.book.build import build
from cuba_hiv.book.running import settings
from cuba_hiv.locations import SOURCE


@pytest.mark.parametrize(
    ("of_page", "of_cell", "said"),
    [
        ({}, {"caption": "Words"}, "'caption'"),
        ({}, {"mystnb": {"figur": {}}}, "figur is not"),
        ({"mystnb": {"execution_timout": 5}}, {}, "execution_timout"),
        ({"execution": {"retries": 2}}, {}, "retries"),
        ({"kernelspec": {"name": "ir", "language": "R", "display_name": "R"}}, {}, "'ir'"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(of_page, of_cell, said):
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell("1", metadata=of_cell)], metadata=of_page
    )
    with pytest.raises(settings.PageError, match=said):
        settings.of_page("page", "page.md", notebook, NbParserConfig())


def test_build_refuses_a_folder_with_other_files(tmp_path):
    (mine := tmp_path / "index.html").write_text("mine")
    for target in (tmp_path, mine):
        with pytest.raises(ValueError, match="new or empty folder"):
            build(target)
    (tmp_path / ".cuba-hiv.json").write_text(
        json.dumps({"index.html": "the hash of what we wrote"})
    )
    with pytest.raises(ValueError, match="index.html"):
        build(tmp_path)
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("schema", "file"),
    [("github-workflows", ".github/workflows/book.yml"), ("citation-file-format", "CITATION.cff")],
)
def test_files_match_their_schemas(schema, file):
    with pytest.raises(SystemExit) as ended:
        check_schema(["--builtin-schema", f"vendor.{schema}", str(SOURCE / file)])
    assert ended.value.code == 0
