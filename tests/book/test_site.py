"""The built book: its contents, its notebooks, and its pages in a browser."""

import re
import zipfile
from importlib import import_module
from importlib.resources import files
from urllib.parse import unquote

import nbformat
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from cuba_hiv.book import browser, execute
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import PAPERS, ledger, sbml

SITE = SOURCE / "_build/html"
PAGES = ["index", *(f"chapters/{file.stem}" for file in sorted((SOURCE / "chapters").glob("*.md")))]
NUMBERED = {  # each paper's figures and tables: 14 and 18 in all
    "arazoza2000": (range(1, 3), ["I", "II", "III"]),
    "rapatski2006": (range(1, 5), range(1, 3)),
    "hsieh2010": (range(1, 6), range(1, 4)),
    "lounes2012": (range(1, 4), range(1, 11)),
}
SECTIONS = ["The question, and how the answer held up", "The model", "Its analysis", "The fit and the results"]
SECTIONS += ["Where we differ", "To reuse this model", "Exercises"]


pytestmark = pytest.mark.usefixtures("site")


def soup(name):
    return BeautifulSoup((SITE / f"{name}.html").read_text("utf-8"), "html.parser")


@pytest.mark.parametrize("paper", PAPERS)
def test_every_figure_table_row_and_model_has_its_place(paper):
    page, (figures, tables) = soup(f"chapters/{paper}"), NUMBERED[paper]
    for kind, numbers, content in (("Fig.", figures, "img"), ("Table", tables, "table")):
        for number in numbers:
            figure = page.find(id=f"{paper}-{kind.rstrip('.')}-{number}".lower())
            assert figure.find(content)
            assert re.match(rf"{kind} {number}\b", figure.figcaption.get_text().strip())
    assert all(page.find("section", id=row.section) for row in ledger(paper))
    assert [heading.get_text().rstrip("#") for heading in page.select("article h2")] == SECTIONS
    tallied = {cell.get_text() for cell in page.select(".hiv-tally td:first-child")}
    assert all(any(f"{row.location}: {row.quantity}" in text for text in tallied) for row in ledger(paper))
    assert not page.select(".hiv-tally[open]")
    assert "Flow(" in page.select_one(".tag_declaration").get_text()
    assert len(page.select(".tag_solution details")) in (2, 3)
    assert {link["download"] for link in page.select("a[download]")} == set(sbml(paper))


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere_and_images_are_described(name):
    page, here = soup(name), SITE / f"{name}.html"
    for address in {link["href"] for link in page.select("a[href]") if "://" not in link["href"]}:
        path, _, anchor = unquote(address).partition("#")
        target = here.parent / path if path else here
        assert target.is_file(), address
        assert not anchor or f'id="{anchor}"' in target.read_text("utf-8"), address
    assert all(len(image["alt"].split()) > 4 for image in page.select("article img"))
    assert not page.select(".dataframe, .stderr, .text_plain:-soup-contains('<')")


@pytest.mark.parametrize("name", PAGES)
def test_notebooks_are_plain_and_their_cells_thin(name):
    notebook = nbformat.read(SITE / f"_sources/{name}.ipynb", 4)
    nbformat.validate(notebook)
    assert soup(name).select_one(f"a[href$='{name}.ipynb']")
    for cell in notebook.cells:
        assert not re.search(r"\{\w+\}`|```\{|:::", cell.source)
    for cell in soup(name).select(".cell:not(.tag_declaration, .tag_imports) .cell_input pre"):
        assert len(cell.get_text().strip().splitlines()) <= 14


@pytest.mark.parametrize("paper", PAPERS)
def test_a_downloaded_notebook_runs_in_an_empty_folder(paper, tmp_path):
    notebook = execute.run(paper, nbformat.read(SITE / f"_sources/chapters/{paper}.ipynb", 4), tmp_path)
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", []) for kind in output.get("data", {})}
    assert {"image/svg+xml", "application/vnd.jupyter.widget-view+json"} <= kinds


def test_the_readme_has_the_simulated_epidemic_of_the_book():
    shown = [cell.get_text() for cell in soup("chapters/your-data").find(id="two-methods").select("tbody td")]
    assert len(shown) == 3
    assert all(f"| {text} |" in (SOURCE / "README.md").read_text("utf-8") for text in shown)


def test_the_readme_has_the_front_pages_answers_and_picture():
    readme = " ".join((SOURCE / "README.md").read_text("utf-8").split())
    answers = soup("index").find(id="the-answers")
    text = " ".join(answers.get_text().split())
    for pattern in (
        r"about \S+ to \S+ people",
        r"run from \S+ to [\d,]+",
        r"\d+ \(\d+ to \d+\) per cent to the epidemic",
    ):
        assert re.search(pattern, text)[0] in readme

    def drawn(file):
        shapes = " ".join(re.findall(r' (?:d|x|y)="([^"]*)"', file.read_text("utf-8")))
        return [float(number) for number in re.findall(r"-?[\d.]+", shapes)]

    picture = SITE / answers.find("img")["src"]
    assert drawn(SOURCE / "docs/undiagnosed.svg") == pytest.approx(drawn(picture), abs=1), f"copy {picture}"


def test_every_reference_is_cited():
    cited = {
        link["href"].partition("#")[2] for name in PAGES for link in soup(name).select("a[href*='references.html#']")
    }
    assert {section["id"] for section in soup("chapters/references").select("section section section")} <= cited


def test_the_archive_has_every_notebook_and_download():
    names = zipfile.ZipFile(SITE / "notebooks.zip").namelist()
    assert {f"notebooks/{name}.ipynb" for name in PAGES} | {"notebooks/downloads/ledger.csv"} <= set(names)


def test_no_other_model_of_tracing_shows_an_effect_as_the_prose_says():
    cells = soup("chapters/tracing").find(id="what-if-it-had-stopped").select("table")[-1].select("td.interval")
    ends = [re.findall(r"−?\d+", cell.get_text())[1:] for cell in cells]
    assert len(ends) == 6
    assert all(int(low.replace("−", "-")) <= 0 for low, _ in ends)


def test_the_downloads_hold_the_results():
    assert (SITE / "downloads/ledger.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")  # so that Excel reads it
    assert list(pd.read_csv(SITE / "downloads/ledger.csv").verdict) == [row.verdict for row in ledger()]
    assert list(pd.read_csv(SITE / "downloads/hindsight.csv")) == ["paper", "year", "reported", "predicted"]


def test_the_pdf_has_the_whole_book(have_browser):
    assert soup("index").select_one("article a[href='cuba-hiv.pdf']")
    assert (SITE / "cuba-hiv.pdf").read_bytes().count(b"/Type /Page\n") > 60


class TestInBrowser:
    @pytest.fixture
    def visit(self, chromium):
        """Opens pages from file://, and fails on any error or outside request."""
        faults, pages = [], []

        def open_page(name, width=1280, query="", **options):
            pages.append(page := browser.offline_page(chromium, viewport={"width": width, "height": 850}, **options))
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("pageerror", lambda error: faults.append(error.message))
            page.on("requestfailed", lambda request: faults.append(request.url))
            page.goto((SITE / f"{name}.html").as_uri() + query)
            page.evaluate("window.MathJax?.startup?.promise")
            return page

        yield open_page
        for page in pages:
            page.close()
        assert faults == []

    @pytest.mark.parametrize(("width", "theme"), [(1280, "light"), (390, "dark")])
    @pytest.mark.parametrize("name", PAGES)
    def test_a_page_is_whole_and_accessible(self, visit, name, width, theme):
        page = visit(name, width, color_scheme=theme)
        assert page.evaluate("document.documentElement.dataset.theme") == theme
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("[data-mjx-error], [data-mml-node=merror], mjx-container [fill=red]").count() == 0
        assert not re.search(
            r"\\[a-z(\[]|\$|\bnan\b|np\.float", " ".join(page.locator("article p, article td").all_inner_texts())
        )
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        cut_off = (
            "[...document.querySelectorAll('.hiv-table, div.math')].filter(e => e.scrollWidth > e.clientWidth + 2)"
        )
        assert width < 600 or page.evaluate(f"{cut_off}.map(e => e.innerText)") == []
        page.wait_for_function(f"{cut_off}.every(e => !e.matches('.math'))", timeout=5000)
        sizes = "[...document.querySelectorAll('div.math')].map(e => parseFloat(getComputedStyle(e).fontSize))"
        assert min(page.evaluate(sizes), default=16) >= 8
        page.evaluate(files("axe_playwright_python").joinpath("axe.min.js").read_text("utf-8"))
        found = page.evaluate(
            "axe.run({include: ['article'], exclude: ['.highlight', 'mjx-container']}, {preload: false})"
        )
        assert [
            (v["id"], v["nodes"][0]["html"]) for v in found["violations"] if v["impact"] in ("serious", "critical")
        ] == []

    def test_search_works_from_files(self, visit):
        visit("search", query="?q=Dulac").wait_for_selector("#search-results a[href*=lounes2012]")

    def test_the_ledger_filters(self, visit):
        page = visit("chapters/ledger")
        page.select_option("select[name=paper]", "hsieh2010")
        page.select_option("select[name=verdict]", "differs")
        assert page.locator(".hiv-ledger tbody tr:visible").count() == sum(
            r.verdict == "differs" for r in ledger("hsieh2010")
        )

    @pytest.mark.parametrize("paper", PAPERS)
    def test_an_explorer_agrees_with_solve_and_moves_by_keyboard(self, visit, paper):
        explorer = import_module(f"cuba_hiv.papers.{paper}.figures").explorer()
        element = visit(f"chapters/{paper}").locator("model-explorer")
        assert element.locator("input").first.bounding_box()["y"] < 3 * 850
        for preset, settings in explorer.presets.items():
            element.get_by_role("button", name=preset, exact=True).dispatch_event("click")
            sliders = {name: value for name, value in settings.items() if name != "model"}
            assert len(element.locator(".regime").inner_text().split()) > 4
            texts = element.locator("dd").all_inner_texts()
            for text, value in zip(texts, explorer.readout(preset).values(), strict=False):
                if re.fullmatch(r"−?[\d,.]+", text):
                    assert float(text.replace(",", "").replace("−", "-")) == pytest.approx(value, rel=1e-3, abs=1e-6)
            for model, declared in explorer.models.items():
                element.locator("select").select_option(model, force=True)
                shown = np.array(element.evaluate("e => e.rows"))[:, : len(declared.states)]
                np.testing.assert_allclose(shown, explorer.solution(sliders, model)[list(declared.states)], 1e-4, 1e-9)

        curves = "e => [...e.querySelectorAll('polyline')].map(line => line.getAttribute('points')).join()"
        element.get_by_role("button", name="Reset").click()
        first = element.evaluate(curves)
        for slider in element.locator("input").all():
            slider.press("PageUp")
            assert element.evaluate(curves) not in (first, "")
            element.get_by_role("button", name="Reset").press("Enter")
            assert element.evaluate(curves) == first

    @pytest.mark.parametrize("paper", PAPERS)
    def test_every_extreme_gives_curves_or_a_message(self, visit, paper):
        outcomes = (
            visit(f"chapters/{paper}")
            .locator("model-explorer")
            .evaluate("""e =>
            Array.from({length: 2 ** e.inputs.length}, (_, corner) => {
                e.set(Object.fromEntries(e.inputs.map((s, i) => [s.name, corner >> i & 1 ? s.max : s.min])));
                return [e.rows !== null, e.querySelector('.live').innerHTML];
            })""")
        )
        for solved, markup in outcomes:
            assert "NaN" not in markup
            assert "<polyline" in markup if solved else "press Reset" in markup
