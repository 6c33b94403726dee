"""The built site as one PDF."""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup

from cuba_hiv.build_cache import Cache, digest

from .browser import browser, find_browser, offline_page
from .links import PDF
from .running.dependencies import files_in

PATIENCE = (
    1200  # seconds for each step of printing; a busy machine needs far more than Playwright's 30
)
_STYLE = """
body { font: 10pt/1.45 sans-serif; color: #111; } article { break-before: page; }
h1, h2, h3, h4, .cell_input:has(+ .cell_output) { break-after: avoid; } h3 { font-weight: 500; }
.cell:has(img), .cell_input, .opening { break-inside: avoid; } p { orphans: 3; widows: 3; }
.tally { font-style: italic; }
thead { break-after: avoid; } .ledger tbody tr:first-child { break-before: avoid; }
 a { color: #00588a; text-decoration: none; }
figure { margin: 0.8em 0; text-align: center; } figure, tr, .math { break-inside: avoid; }
figcaption { font-size: 9pt; text-align: left; } img { width: 13cm; }
pre { font-size: 8pt; white-space: pre-wrap; background: #f3f4f5; padding: 0.5em; }
blockquote { margin: 0.8em 0; padding-left: 1em; border-left: 3px solid #0072b2; }
table { border-collapse: collapse; margin: auto; } .hiv-table table, table { font-size: 8.5pt; }
td, th { border-bottom: 1px solid #ccc; padding: 0.2em 0.5em; text-align: left; } td p, th p { margin: 0; }
.math { text-align: center; } .hiv-table { overflow: visible; }
"""
_MATHJAX = 'MathJax = {options: {processHtmlClass: "math"}}'
_DROPPED = (
    "script, style, summary, .headerlink, .toctree-wrapper, .filters, .hiv-download, .tag_imports"
)
_DROPPED += ", .hiv-tally .hiv-table"


def _keep_with_their_text(soup: Any, article: Any) -> None:
    """Bind each heading to a paragraph that follows it. Chromium does not always honour `break-after` alone."""
    for heading in article.select("h2, h3, h4"):
        following = heading.find_next_sibling()
        if following and following.name in ("p", "blockquote"):
            heading.wrap(soup.new_tag("div", attrs={"class": "opening"})).append(following)


def _articles(site: Path) -> list[Any]:
    """Each page's article in reading order, with links made to point within the one document."""
    articles, file = [], site / "index.html"
    while True:
        soup: Any = BeautifulSoup(file.read_text("utf-8"), "html.parser")
        article = soup.select_one("article.bd-article")
        for tally in article.select("details.hiv-tally > summary"):
            tally.name, tally["class"] = "p", "tally"
            tally.append(". The rows are in the ledger.")
        for element in article.select(_DROPPED):
            element.decompose()
        for element in article.select("details"):
            element.unwrap()
        _keep_with_their_text(soup, article)
        for element in article.select("[id]"):
            element["id"] = f"{file.stem}-{element['id']}"
        for image in article.select("img:not([src^='data:'])"):
            image["src"] = (file.parent / image["src"]).resolve().as_uri()
        for link in article.select("a[href]:not([href*='://'])"):
            page, _, anchor = link["href"].partition("#")
            link["href"] = "#" + "-".join(filter(None, [Path(page).stem or file.stem, anchor]))
        article["id"] = file.stem
        articles.append(article)
        if not (following := soup.select_one("link[rel=next]")):
            return articles
        file = file.parent / following["href"]


def _document(site: Path) -> str:
    """The whole book as one page. Scripts are left out, so each explorer shows as its still figure."""
    articles, static = _articles(site), (site / "_static").as_uri()
    contents = "".join(f'<li><a href="#{a["id"]}">{a.h1.get_text()}</a></li>' for a in articles[1:])
    articles[0].append(BeautifulSoup(f"<h2>Contents</h2><ol>{contents}</ol>", "html.parser"))
    head = f'<meta charset="utf-8"><title>{articles[0].h1.get_text()}</title>'
    head += "".join(
        f'<link rel="stylesheet" href="{static}/{name}.css">' for name in ("tables", "pygments")
    )
    head += f'<style>{_STYLE}</style><script>{_MATHJAX}</script><script src="{static}/tex-svg.js"></script>'
    return f'<!doctype html><html lang="en" data-theme="light">{head}{"".join(map(str, articles))}'


def _print(document: str, folder: Path) -> bytes:
    # The page is written in `folder`, since a browser installed as a snap cannot see the temporary one.
    with tempfile.TemporaryDirectory(dir=folder) as scratch, browser() as chromium:
        whole = Path(scratch) / "book.html"
        whole.write_text(document, "utf-8")
        page = offline_page(chromium)
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(whole.as_uri())
        page.evaluate("MathJax.startup.promise")
        if page.locator(".math:not(:has(mjx-container))").count():
            raise RuntimeError("some mathematics was not typeset")
        return page.pdf(
            format="A4",
            margin=dict.fromkeys(("top", "bottom", "left", "right"), "2cm"),
            print_background=True,
            outline=True,
            tagged=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template='<div class="pageNumber" style="font-size: 9px; margin: auto"></div>',
        )


def pdf_of(site: Path, cache: Cache) -> bytes:
    """The PDF of a built site. It is printed again only if something that goes into it has changed."""
    site = site.resolve()
    document = _document(site)
    loaded = [*files_in(site / "_images").values(), *files_in(site / "_static").values()]
    key = digest(
        repr([document, find_browser(), [digest(file.read_bytes()) for file in loaded]]).encode()
    )
    if saved := cache.load(PDF, key):
        return saved[0]
    print("Printing the PDF", file=sys.stderr, flush=True)
    content = _print(document, site.parent)
    cache.save(PDF, content, ["library/book/pdf.py", "library/book/browser.py"], key)
    return content


def remove_links(site: Path) -> None:
    """Take the links to the PDF out of every page of a site that has none."""
    link = re.compile(rf'<li><a href="(\.\./)*{re.escape(PDF)}".*?</li>', re.S)
    for page in site.rglob("*.html"):
        page.write_text(link.sub("", page.read_text("utf-8")), "utf-8")
