"""What the build makes of a page: its values in prose, its declarations, and its notebook."""

import zipfile

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from cuba_hiv.book import notebooks
from cuba_hiv.book.build import copy_notebooks
from cuba_hiv.book.running import declarations, inline_values
from cuba_hiv.book.running.settings import PageError


@pytest.mark.parametrize(
    ("field", "text"),
    [
        ("{'a': 2}['a']", "2"),
        ("{n: n / 4 for n in (1, 2)}[1]:.0%", "25%"),
        ("(lambda n: n)(1234):,", "1,234"),
        ("[1, 2, 3][1:]", "[2, 3]"),
        ("1 != 2", "True"),
        ("'a  #b'!r", "'a  #b'"),
        ("len('''a\\tb''')", "3"),
        ("2 / 3:.{digits}f", "0.67"),
    ],
)
def test_prose_takes_any_expression_and_a_format(field, text):
    [found] = inline_values.fields(new_markdown_cell(f"It is {{eval}}`{field}`."))
    assert eval(inline_values.as_code("page", found), {"digits": 2}) == text


def test_values_are_filled_in_prose_directives_and_captions_but_not_in_examples():
    role = "{eval}`x`"
    blocks = [
        "```{note}\n@\n```",
        "@",
        "```{math}\ny\n```",
        "```text\n#\n```",
        "@",
        "````{tip}\n```\n#\n```\n@\n````",
    ]
    text = "\n\n".join(blocks)
    cell = new_markdown_cell(text.replace("@", role).replace("#", role))
    inline_values.fill(cell, ["1"] * len(inline_values.fields(cell)))
    assert cell.source == text.replace("@", "1").replace("#", role)
    figure = new_code_cell(
        f"'{role}'", metadata={"mystnb": {"figure": {"caption": f"It is {role}."}}}
    )
    inline_values.fill(figure, ["1"])
    assert (figure.source, inline_values.prose_of(figure)) == (f"'{role}'", "It is 1.")


def test_prose_refuses_what_is_no_expression():
    with pytest.raises(PageError, match="page: {eval} needs an expression.*'x = 1'"):
        inline_values.as_code("page", "x = 1")


def test_a_declaration_keeps_its_decorators(tmp_path, monkeypatch):
    shown = (
        "# Remembered.\n@cache\n@wraps(\n    abs\n)\ndef size(x):\n    return x\n\n"
        "@dataclass\nclass Point:\n    x: int"
    )
    (tmp_path / "cuba_hiv").mkdir()
    (tmp_path / "cuba_hiv/toy.py").write_text(f"import os\n\n{shown}\n")
    monkeypatch.setattr(declarations, "PACKAGE", tmp_path / "cuba_hiv")
    declarations.expand(cell := new_code_cell("from cuba_hiv.toy import Point, size"))
    assert cell.source == shown


def test_a_declaration_shows_only_the_first_line_of_a_docstring(tmp_path, monkeypatch):
    short = (
        'def one():\n    """Give 1."""\n\n    return 1\n\ndef two():\n    """Give 2."""\n    ...'
    )
    source = short.replace("Give 2.", "Give 2.\n\n    Returns\n    -------\n    int\n    ")
    (tmp_path / "cuba_hiv").mkdir()
    (tmp_path / "cuba_hiv/toy.py").write_text(f"\n{source}\n")
    monkeypatch.setattr(declarations, "PACKAGE", tmp_path / "cuba_hiv")
    declarations.expand(cell := new_code_cell("from cuba_hiv.toy import one, two"))
    assert cell.source == short


@pytest.mark.parametrize(
    ("site", "text"),
    [
        (None, "`solve` and [b](b.ipynb)"),
        ("http://s", "[`solve`](http://s/chapters/reference/solvers.html#f) and [b](b.ipynb)"),
    ],
)
def test_a_link_to_the_reference_leads_to_the_site_or_is_plain_text(site, text):
    anchors = {"chapters/b": {}, "chapters/reference/solvers": {}}
    links = notebooks.Links("chapters/a", anchors, site, is_alone=False)
    assert links.in_markdown("[`solve`](reference/solvers.md#f) and [b](b.md)") == text


def cells_for_reader(*cells):
    links = notebooks.Links("chapters/a", anchors={}, site=None, is_alone=True)
    return notebooks.for_reader(new_notebook(cells=list(cells)), links).cells[1:]


def test_an_exercise_gets_a_blank_cell_and_its_answer_as_folded_text():
    outputs = [new_output("stream", text="42\n")]
    outputs.append(
        new_output("display_data", {"text/html": "<p>one\n\ntwo</p>", "text/plain": "<a table>"})
    )
    blank, answer = cells_for_reader(
        new_code_cell("print(6 * 7)", metadata={"tags": ["solution"]}, outputs=outputs)
    )
    assert (blank.cell_type, blank.source, answer.cell_type) == ("code", "", "markdown")
    assert answer.source.split("\n\n") == [
        "<details><summary>Show the answer</summary>",
        "```python\nprint(6 * 7)\n```",
        "```text\n42\n```",
        "<p>one  two</p>",
        notebooks.PAPER_MODEL,
        "</details>",
    ]


def test_an_output_that_keeps_the_papers_model_says_so():
    cells = cells_for_reader(
        new_code_cell("1", metadata={"tags": ["paper-model"]}), new_code_cell("2")
    )
    assert ["Your edits do not change it" in cell.source for cell in cells] == [False, True, False]


def test_a_readers_changed_notebook_is_kept(tmp_path):
    for version in ("old", "new"):
        with zipfile.ZipFile(tmp_path / "notebooks.zip", "w") as archive:
            for name in ("a.ipynb", "b.ipynb"):
                archive.writestr(f"notebooks/{name}", version)
        kept = copy_notebooks(tmp_path, tmp_path / "lab")
        if version == "old":
            (tmp_path / "lab/a.ipynb").write_text("mine")
    assert kept == ["a.ipynb"]
    assert [(tmp_path / "lab" / name).read_text() for name in ("a.ipynb", "b.ipynb")] == [
        "mine",
        "new",
    ]
