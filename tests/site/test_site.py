"""The built book: its contents and its notebooks."""

import pickle
import re
import unicodedata
import zipfile
from functools import cache
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from pypdf import PdfReader

from cuba_hiv.book import pdf, wheel
from cuba_hiv.book.running import dependencies
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import PAPERS, sbml

SITE = SOURCE / "_build/html"
PAGES = ["index", *(f"chapters/{file.stem}" for file in sorted((SOURCE / "chapters").glob("*.md")))]
REFERENCE = [
    f"chapters/reference/{file.stem}" for file in sorted(SOURCE.glob("chapters/reference/*.md"))
]
NUMBERED = {  # each paper's figures and tables
    "arazoza2000": (range(1, 3), ["I", "II", "III"]),
    "rapatski2006": (range(1, 5), range(1, 3)),
    "hsieh2010": (range(1, 6), range(1, 4)),
    "lounes2012": (range(1, 4), range(1, 11)),
}
SECTIONS = [
    "The question, and how the answer held up",
    "The model",
    "What the model does",
    "The results",
    "To reuse this model",
    "Exercises",
]


pytestmark = pytest.mark.usefixtures("site")


@cache
def soup(name):
    return BeautifulSoup((SITE / f"{name}.html").read_text("utf-8"), "html.parser")


@pytest.mark.parametrize("paper", PAPERS)
def test_every_figure_table_row_and_model_has_its_place(paper, rows):
    of_paper = list(rows[rows.paper == paper].itertuples())
    assert of_paper
    page, (figures, tables) = soup(f"chapters/{paper}"), NUMBERED[paper]
    for kind, numbers, content in (("Fig.", figures, "img"), ("Table", tables, "table")):
        for number in numbers:
            figure = page.find(id=f"{paper}-{kind.rstrip('.')}-{number}".lower())
            assert figure.find(content)
            assert re.match(rf"{kind} {number}\b", figure.figcaption.get_text().strip())
            entry = page.select_one(f".hiv-index li:has(> a[href='#{figure['id']}'])")
            assert entry.select_one(f"a[href='#{figure['id']}-code']")
    assert all(page.find("section", id=row.section) for row in of_paper)
    assert [heading.get_text().rstrip("#") for heading in page.select("article h2")] == SECTIONS
    tallied = {cell.get_text() for cell in page.select(".hiv-tally td:first-child")}
    assert all(
        any(f"{row.location}: {row.quantity}" in text for text in tallied) for row in of_paper
    )
    assert not page.select(".hiv-tally[open]")
    assert "Flow(" in page.select_one(".tag_declaration").get_text()
    assert len(page.select(".tag_solution details")) in (2, 3)
    assert {link["download"] for link in page.select("a[download]")} == set(sbml(paper))


def test_the_errata_have_each_finding_once_with_a_link_to_its_chapter(rows):
    entries = soup("chapters/errata").select(".hiv-errata > li")
    assert sorted(entry["id"] for entry in entries) == sorted(set(rows.finding.dropna()))
    for entry in entries:
        paper, _, _ = entry["id"].partition(".")
        assert entry.select_one(f"a[href^='{paper}.html#']")


@cache
def anchors(file):
    return set(re.findall(r' id="([^"]*)"', file.read_text("utf-8")))


@pytest.mark.parametrize("name", PAGES + REFERENCE)
def test_links_lead_somewhere_and_images_are_described(name):
    page, here = soup(name), SITE / f"{name}.html"
    for address in {link["href"] for link in page.select("a[href]") if "://" not in link["href"]}:
        path, _, anchor = unquote(address).partition("#")
        target = here.parent / path if path else here
        assert target.is_file(), address
        assert not anchor or anchor in anchors(target.resolve()), address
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


@pytest.mark.parametrize("name", REFERENCE)
def test_the_reference_links_to_the_source_and_shows_no_markup(name):
    page = soup(name)
    for entry in page.select("dl.py:is(.function, .class, .data) > dt"):
        assert entry.select_one("a[href*='_modules/cuba_hiv/']"), entry["id"]
    for paragraph in page.select("article p"):
        assert not re.search(r"`|>>>|---|:\w+:", paragraph.get_text())
    assert not page.select("a[href$='.ipynb']")


def test_the_reference_shows_a_docstrings_sections():
    entry = soup("chapters/reference/solvers").find(id="cuba_hiv.solve").parent
    headings = {heading.get_text().rstrip(":") for heading in entry.select("dd dt, .rubric")}
    assert {"Parameters", "Returns", "Raises", "Notes", "Examples"} <= headings
    signature = soup("chapters/reference/solvers").find(id="cuba_hiv.solve_many").get_text()
    assert re.search(r"rtol=\d", signature)


def test_the_readme_has_the_simulated_epidemic_of_the_book():
    shown = [
        cell.get_text()
        for cell in soup("chapters/your-data").find(id="two-methods").select("tbody td")
    ]
    assert len(shown) == 3
    assert all(f"| {text} |" in (SOURCE / "README.md").read_text("utf-8") for text in shown)


def test_the_readme_has_the_front_pages_answers_and_picture():
    readme = " ".join((SOURCE / "README.md").read_text("utf-8").split())
    answers = soup("index").find(id="the-answers")
    sentences = [
        " ".join(bold.get_text().replace("’", "'").split()) for bold in answers.select("strong")
    ]
    assert len(sentences) == 2 and all(sentence in readme for sentence in sentences)

    def drawn(file):
        shapes = " ".join(re.findall(r' (?:d|x|y)="([^"]*)"', file.read_text("utf-8")))
        return [float(number) for number in re.findall(r"-?[\d.]+", shapes)]

    picture = SITE / answers.find("img")["src"]
    assert drawn(SOURCE / "docs/undiagnosed.svg") == pytest.approx(drawn(picture), abs=1), (
        f"copy {picture}"
    )


def test_every_reference_is_cited():
    cited = {
        link["href"].partition("#")[2]
        for name in PAGES
        for link in soup(name).select("a[href*='references.html#']")
    }
    assert {
        section["id"] for section in soup("chapters/references").select("section section section")
    } <= cited


def test_the_archive_has_every_notebook_and_download():
    names = zipfile.ZipFile(SITE / "notebooks.zip").namelist()
    wanted = [
        *(f"{name}.ipynb" for name in PAGES),
        "downloads/ledger.csv",
        "README.md",
        wheel.file_name(),
    ]
    assert {f"notebooks/{name}" for name in wanted} <= set(names)
    assert not [name for name in names if "/reference/" in name]


@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_page_does_not_rest_on_the_style_sheet_the_command_or_the_reader(paper):
    cache = dependencies.open_cache(SOURCE, SITE.parent / ".jupyter_cache/cuba-hiv")
    with cache.file(f"chapters/{paper}").open("rb") as file:
        _, sources = pickle.load(file)
    used = [source.removeprefix("library/") for source in sources if source.startswith("library/")]
    needed = {f"papers/{paper}/model.py", "core/solvers/ode.py", "display/assets/explorer.js"}
    assert needed <= set(used)
    unneeded = ("book/", "cli.py", "surveillance/reader/")
    assert [path for path in used if path.startswith(unneeded)] == []


def test_every_page_that_gives_the_answers_gives_those_of_the_file():
    rows = pd.read_csv(SITE / "downloads/cuba-answers.csv").set_index(["year", "rho"])
    columns = ["estimate", "low", "high"]
    hidden = [f"{float(f'{value:.2g}'):.0f}" for value in rows.loc[(1997, 0.25), columns]]
    added = [f"{value:.0f}" for value in rows.loc[(2006, 0.25), columns]]
    both = [hidden, added]
    pages = {"undiagnosed": [hidden], "tracing": [added], "second-period": both, "resumen": both}
    for page, answers in {"../index": both, **pages}.items():
        text = " ".join(soup(f"chapters/{page}").article.get_text().split()).replace(",", "")
        for estimate, low, high in answers:
            assert re.search(rf"\b{estimate}\b[^.]+95[^.]+\b{low}\b[^.]+\b{high}\b", text), page


def test_the_spanish_figure_has_no_english():
    def words(page):
        picture = (SITE / page).parent / soup(page).select_one("article img")["src"]
        texts = re.findall(r">([^<>]+)</text>", picture.read_text("utf-8"))
        return {text for text in texts if re.search("[a-zA-Z]", text)}

    english, spanish = words("index"), words("chapters/resumen")
    assert len(english) == len(spanish) > 5 and not english & spanish


def test_the_downloads_hold_the_results(rows):
    # Excel needs the byte-order mark.
    assert (SITE / "downloads/ledger.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    # Another test holds the snapshot to the library's ledger.
    snapshot = pd.read_csv(SOURCE / "tests/papers/snapshot.csv")
    assert (list(rows.id), list(rows.verdict)) == (list(snapshot.id), list(snapshot.verdict))
    assert list(pd.read_csv(SITE / "downloads/hindsight.csv")) == [
        "paper",
        "year",
        "reported",
        "predicted",
    ]


def test_the_pdf_has_the_whole_book(have_browser, rows):
    assert soup("index").select_one("article a[href='cuba-hiv.pdf']")
    assert (SITE / "cuba-hiv.pdf").read_bytes().count(b"/Type /Page\n") > 60
    printed = BeautifulSoup(pdf._document(SITE), "html.parser")
    assert {article["id"] for article in printed("article")} == {Path(n).name for n in PAGES}
    targets = {link["href"][1:] for link in printed.select("a[href^='#']")}
    assert targets <= {element["id"] for element in printed.select("[id]")}
    for paper, its_rows in rows.groupby("paper"):
        text = printed.find("article", id=paper).get_text()
        assert all(f"{row.location}: {row.quantity}" in text for row in its_rows.itertuples())


def test_the_pdfs_contents_give_the_page_of_each_heading(have_browser):
    def squeezed(text):
        return "".join(unicodedata.normalize("NFKC", text).split())

    reader = PdfReader(SITE / "cuba-hiv.pdf")
    contents = squeezed("".join(page.extract_text() for page in reader.pages[:3]))
    # The outline is Chromium's own account of where the headings fell.
    chapters = [item for item in reader.outline if not isinstance(item, list)][1:]
    sections = [item for group in reader.outline[2:] if isinstance(group, list) for item in group]
    assert len(chapters) == len(PAGES)
    for heading in chapters + [item for item in sections if not isinstance(item, list)]:
        number = reader.get_destination_page_number(heading) + 1
        assert squeezed(f"{heading.title}{number}") in contents
