"""Folds, tabs and the index of figures, on a book that has one small page."""

import io
import shutil

import nbformat
import pytest
from click.testing import CliRunner
from jupyter_book.cli.main import main as jupyter_book
from pypdf import PdfReader

from cuba_hiv.book import browser
from cuba_hiv.locations import SOURCE


def table(number, tag="hide-input"):
    return f"""
```{{code-cell}} ipython3
:tags: [{tag}]
:mystnb:
:  figure:
:    name: table-{str(number).lower()}
:    caption: Table {number}. Its title. More words.

" ".join(["value of", "{number}"])
```
"""


PAGE = f"""---
kernelspec: {{name: python3, display_name: Python 3}}
---
# Small

<!-- figures and tables -->

## Results

### First tab
<!-- tab -->
{table("X")}
### Second tab
<!-- tab -->
{table("IX")}
<!-- end -->

After the tabs.

### A proof
<!-- fold -->

By induction.
{table("IV")}
## Last
"""


def build(folder, page, pdf="no"):
    shutil.copy(SOURCE / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: index\n")
    (folder / "index.md").write_text(page)
    return CliRunner().invoke(jupyter_book, ["build", str(folder)], env={"CUBA_HIV_PDF": pdf})


@pytest.fixture(scope="module")
def small(tmp_path_factory, have_browser):
    folder = tmp_path_factory.mktemp("small")
    done = build(folder, PAGE, pdf="yes")
    assert done.exit_code == 0, done.output
    return folder / "_build/html"


class TestSmallBook:
    def test_an_entry_opens_its_tab_or_fold_and_its_code(self, small, chromium):
        page = browser.offline_page(chromium)
        page.goto((small / "index.html").as_uri())
        entries = page.locator(".hiv-index > p a")
        assert entries.all_inner_texts() == ["Table IV", "Table IX", "Table X"]

        def shown():
            return [
                n for n in ("IV", "IX", "X") if page.locator(f"#table-{n.lower()}").is_visible()
            ]

        assert shown() == ["X"]
        entries.nth(1).click()
        page.wait_for_selector("#table-ix")
        assert shown() == ["IX"] and page.get_by_text("After the tabs.").is_visible()
        entries.nth(0).click()
        page.wait_for_selector("#table-iv")

        assert not page.locator("#table-x-code").is_visible()
        page.get_by_text("the code that makes it").click()
        page.get_by_role("link", name="the cell").last.click()
        assert "join(" in page.wait_for_selector("#table-x-code").inner_text()

    def test_an_address_opens_its_fold(self, small, chromium):
        page = browser.offline_page(chromium)
        page.goto((small / "index.html").as_uri() + "#a-proof")
        page.get_by_text("By induction.").wait_for()

    def test_the_pdf_prints_every_fold_and_tab(self, small):
        pages = PdfReader(io.BytesIO((small / "cuba-hiv.pdf").read_bytes())).pages
        text = " ".join(" ".join(page.extract_text() for page in pages).split())
        for words in ("A proof", "By induction.", "Second tab", "value of IX", "value of X"):
            assert text.count(words) == 1, words

    def test_the_notebook_has_plain_sections_and_the_index(self, small):
        cells = nbformat.read(small / "_sources/index.ipynb", 4).cells
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        assert "<!--" not in prose and "[Table IX](#Second-tab). Its title." in prose


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("\nWords.\n\n<!-- fold -->\n", "<!-- fold --> is out of place"),
        (table(2, "remove-input"), "tag its cell hide-input"),
        (table(2).replace(":mystnb:", ":made_by: [papers.nothing]\n:mystnb:"), "no papers.nothing"),
    ],
)
def test_a_mistake_stops_the_build_and_is_named(tmp_path, ending, cause):
    done = build(tmp_path, PAGE + ending)
    assert done.exit_code and cause in done.output + repr(done.exception.__cause__)
