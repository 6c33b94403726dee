"""The built book's pages in a browser."""

import re
from importlib import import_module
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from cuba_hiv.book import browser
from cuba_hiv.hindsight.answers import answers
from cuba_hiv.hindsight.cuba.explorer import explorer as tracing_explorer
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import PAPERS

SITE = SOURCE / "_build/html"
PAGES = ["index", *(f"chapters/{file.stem}" for file in sorted((SOURCE / "chapters").glob("*.md")))]
SCREEN = 800  # pixels high
UNFOLD = """() => {
    for (const fold of document.querySelectorAll('.hiv-fold > details')) fold.open = true;
    for (const tab of document.querySelectorAll('.sd-tab-content')) tab.style.display = 'block';
    dispatchEvent(new Event('resize'));
}"""
pytestmark = pytest.mark.usefixtures("site")


def as_number(text):
    """What a readout says, such as 1,234 or −2.5×10⁻⁷. A power of ten has three figures only."""
    plain = text.translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")).replace("×10", "e")
    return pytest.approx(float(plain), rel=5e-3 if "e" in plain else 1e-3, abs=1e-6)


def inaccessible(page):
    page.evaluate(files("axe_playwright_python").joinpath("axe.min.js").read_text("utf-8"))
    return page.evaluate(Path(__file__).with_name("accessibility.js").read_text("utf-8"))


@pytest.fixture(scope="class")
def tab(chromium):
    """One tab for every test, since opening one costs as much as a page. It notes each fault."""
    page, faults = browser.offline_page(chromium), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("requestfailed", lambda request: faults.append(request.url))
    page.set_default_timeout(120_000)
    return page, faults


class TestInBrowser:
    @pytest.fixture
    def visit(self, tab):
        """Opens a page from file://, and fails on any error or outside request."""
        page, faults = tab

        def open_page(name, width=1280, query="", color_scheme="light"):
            page.goto("about:blank")
            faults.clear()
            page.set_viewport_size({"width": width, "height": SCREEN})
            page.emulate_media(color_scheme=color_scheme)
            page.goto((SITE / f"{name}.html").as_uri() + query)
            page.evaluate("window.MathJax?.startup?.promise")
            return page

        yield open_page
        assert faults == []

    @pytest.mark.parametrize(("width", "theme"), [(1280, "light"), (390, "dark")])
    @pytest.mark.parametrize("name", [*PAGES, "chapters/reference/surveillance"])
    def test_a_page_is_whole_and_accessible(self, visit, name, width, theme):
        page = visit(name, width, color_scheme=theme)
        assert page.evaluate("document.documentElement.dataset.theme") == theme
        page.evaluate(UNFOLD)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        bad_mathematics = "[data-mjx-error], [data-mml-node=merror], mjx-container [fill=red]"
        assert page.locator(bad_mathematics).count() == 0
        assert not re.search(
            r"\\[a-z(\[]|\$|\bnan\b|np\.float",
            " ".join(page.locator("article p, article td").all_inner_texts()),
        )
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        cut_off = """[...document.querySelectorAll('.hiv-table, div.math')]
            .filter(e => e.scrollWidth > e.clientWidth + 2)"""
        assert width < 600 or page.evaluate(f"{cut_off}.map(e => e.innerText)") == []
        page.wait_for_function(f"{cut_off}.every(e => !e.matches('.math'))", timeout=5000)
        sizes = """[...document.querySelectorAll('div.math')]
            .map(e => parseFloat(getComputedStyle(e).fontSize))"""
        assert min(page.evaluate(sizes), default=16) >= 12
        assert inaccessible(page) == []

    @pytest.mark.parametrize("paper", PAPERS)
    def test_a_chapter_is_short_and_each_figure_is_one_click_away(self, visit, paper):
        page = visit(f"chapters/{paper}")
        assert page.evaluate("document.documentElement.scrollHeight") <= 24 * SCREEN
        entries = page.locator(".hiv-index > p a").all()
        assert entries and entries[-1].bounding_box()["y"] < SCREEN
        for entry in entries:
            entry.click()
            figure = page.wait_for_selector(entry.get_attribute("href"))
            assert 0 <= figure.bounding_box()["y"] < SCREEN / 2

    def test_one_pale_cell_and_one_bare_image_are_noticed(self, visit):
        page = visit("chapters/data")
        page.locator("article td.amount").nth(20).evaluate("cell => cell.style.color = '#ccc'")
        page.locator("article img").first.evaluate("image => image.removeAttribute('alt')")
        assert [rule for rule, _ in inaccessible(page)] == ["color-contrast", "image-alt"]

    def test_search_works_from_files(self, visit):
        visit("search", query="?q=Dulac").wait_for_selector("#search-results a[href*=lounes2012]")

    def test_the_ledger_filters(self, visit, rows):
        page = visit("chapters/ledger")
        page.select_option("select[name=paper]", "hsieh2010")
        page.select_option("select[name=verdict]", "differs")
        wanted = rows.query("paper == 'hsieh2010' and verdict == 'differs'")
        assert page.locator(".hiv-ledger tbody tr:visible").count() == len(wanted) > 0
        page.select_option("select[name=category]", "result")
        wanted = wanted.query("category == 'result'")
        assert page.locator(".hiv-ledger tbody tr:visible").count() == len(wanted) > 0

    @pytest.mark.parametrize("paper", [*PAPERS, "tracing"])
    def test_an_explorer_agrees_with_solve_and_moves_by_keyboard(self, visit, paper):
        if paper in PAPERS:
            explorer = import_module(f"cuba_hiv.papers.{paper}.figures").explorer()
        else:
            explorer = tracing_explorer(answers().fits)
        element = visit(f"chapters/{paper}").locator("model-explorer")
        assert element.locator("input").first.bounding_box()["y"] < 3 * SCREEN
        for preset, settings in explorer.presets.items():
            element.get_by_role("button", name=preset, exact=True).dispatch_event("click")
            sliders = {name: value for name, value in settings.items() if name != "model"}
            assert element.locator(".regime").inner_text().strip()
            labels, texts = (element.locator(tag).all_text_contents() for tag in ("dt", "dd"))
            readouts = {
                name: as_number(text)
                for name, text in zip(labels, texts, strict=True)
                if "RMS, " not in name
            }
            assert readouts and explorer.readout(preset) == readouts
            for model, declared in explorer.models.items():
                element.locator("select").select_option(model, force=True)
                shown = np.array(element.evaluate("e => e.rows"))[:, : len(declared.states)]
                np.testing.assert_allclose(
                    shown, explorer.solution(sliders, model)[list(declared.states)], 1e-4, 1e-9
                )

        curves = """e => [...e.querySelectorAll('polyline')]
            .map(line => line.getAttribute('points')).join()"""
        element.get_by_role("button", name="Reset").click()
        first = element.evaluate(curves)
        for slider in element.locator("input").all():
            slider.press("PageUp")
            assert element.evaluate(curves) not in (first, "")
            element.get_by_role("button", name="Reset").press("Enter")
            assert element.evaluate(curves) == first

    @pytest.mark.parametrize("paper", [*PAPERS, "tracing"])
    def test_every_extreme_gives_curves_or_a_message(self, visit, paper):
        outcomes = (
            visit(f"chapters/{paper}")
            .locator("model-explorer")
            .evaluate("""e =>
            Array.from({length: 2 ** e.inputs.length}, (_, corner) => {
                const ends = e.inputs.map((s, i) => [s.name, corner >> i & 1 ? s.max : s.min]);
                e.set(Object.fromEntries(ends));
                return [e.rows !== null, e.querySelector('.live').innerHTML];
            })""")
        )
        for solved, markup in outcomes:
            assert "NaN" not in markup
            assert "<polyline" in markup if solved else "press Reset" in markup
            assert solved or "outgrow" in markup or "add up to more than 1" in markup
