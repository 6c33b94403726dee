"""The built site as one PDF."""

import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup

from cuba_hiv.build_cache import Cache, digest
from cuba_hiv.locations import PACKAGE

from . import contents
from .browser import browser, find_browser, offline_page
from .links import PDF, is_reference
from .running.dependencies import files_in

# Seconds for each step of printing. A busy machine needs far more than Playwright's 30.
PATIENCE = 1200
_MATHJAX = 'MathJax = {options: {processHtmlClass: "math"}}'
_NOT_PRINTED = (
    "script, style, summary, .headerlink, .toctree-wrapper, .hiv-download, .tag_imports, "
    ".sd-tab-set > input, .sd-tab-label, .hiv-index > p ~ p"
)
_PAPER = {"format": "A4", "margin": dict.fromkeys(("top", "bottom", "left", "right"), "2cm")}


def _keep_titles_of_folds(article: Any) -> None:
    """Turn into text the titles that still mean something once their folds are open."""
    for title in article.select(".hiv-fold > details > summary"):
        title.unwrap()
    for tally in article.select("details.hiv-tally > summary"):
        tally.name = "p"
        tally["class"] = "tally"
    for prompt in article.select(".tag_solution summary"):
        prompt.name = "p"
        prompt.string = "Solution:"


def _lay_out_for_print(soup: Any, article: Any) -> None:
    """Open the folds and tabs, drop what needs a screen, and keep each heading with its text."""
    _keep_titles_of_folds(article)
    for ledger in article.select(".hiv-ledger"):
        ledger.string = "The rows are printed in the papers' own chapters, under each tally."
    for element in article.select(_NOT_PRINTED):
        element.decompose()
    for element in article.select("details"):
        element.unwrap()
    # Chromium does not always honour `break-after` alone.
    for heading in article.select("h2, h3, h4"):
        following = heading.find_next_sibling()
        if following and following.name in ("p", "blockquote"):
            heading.wrap(soup.new_tag("div", attrs={"class": "opening"})).append(following)


def _link_within_document(article: Any, file: Path, site: Path) -> None:
    """Make the anchors of the page in `file` unique, and its links lead to the other pages'."""
    for element in article.select("[id]"):
        element["id"] = f"{file.stem}-{element['id']}"
    article["id"] = file.stem
    for image in article.select("img:not([src^='data:'])"):
        image["src"] = (file.parent / image["src"]).resolve().as_uri()
    for link in article.select("a[href]:not([href*='://'])"):
        path, _, anchor = link["href"].partition("#")
        target = (file.parent / path).resolve() if path else file
        if _is_printed(target, site):
            link["href"] = f"#{target.stem}-{anchor}" if anchor else f"#{target.stem}"
        else:
            link.unwrap()


def _is_printed(file: Path, site: Path) -> bool:
    if not file.is_relative_to(site) or file.is_relative_to(site / "_modules"):
        return False
    return not is_reference(file.relative_to(site).as_posix())


def _articles(site: Path) -> list[Any]:
    """Each printed page's article, in reading order."""
    articles = []
    file = site / "index.html"
    while True:
        html = file.read_text("utf-8")
        if _is_printed(file, site):
            soup: Any = BeautifulSoup(html, "html.parser")
            article = soup.select_one("article.bd-article")
            _lay_out_for_print(soup, article)
            _link_within_document(article, file, site)
            articles.append(article)
        following = re.search(r'<link rel="next"[^>]* href="([^"]*)"', html)
        if not following:
            return articles
        file = (file.parent / following[1]).resolve()


def _document(site: Path) -> str:
    """The whole book as one page. It has no scripts, so each explorer shows its still figure."""
    articles = _articles(site)
    title = articles[0].h1.get_text()
    static = (site / "_static").as_uri()
    style = (PACKAGE / "book/assets/print.css").read_text("utf-8")
    head = (
        f'<meta charset="utf-8"><title>{title}</title>'
        f'<link rel="stylesheet" href="{static}/tables.css">'
        f'<link rel="stylesheet" href="{static}/pygments.css">'
        f"<style>{style}</style>"
        f'<script>{_MATHJAX}</script><script src="{static}/tex-svg.js"></script>'
    )
    body = contents.as_html(title, articles) + "".join(map(str, articles))
    return f'<!doctype html><html lang="en" data-theme="light">{head}{body}'


def _print(document: str, folder: Path) -> bytes:
    # The page is written in `folder`, since a browser in a snap cannot see the temporary one.
    with tempfile.TemporaryDirectory(dir=folder) as scratch, browser() as chromium:
        whole = Path(scratch) / "book.html"
        whole.write_text(document, "utf-8")
        page = offline_page(chromium)
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(whole.as_uri())
        page.evaluate("MathJax.startup.promise")
        if page.locator(".math:not(:has(mjx-container))").count():
            raise RuntimeError("some mathematics was not typeset")
        contents.fill_in_pages(page, draft=page.pdf(**_PAPER))
        return page.pdf(
            **_PAPER,
            print_background=True,
            outline=True,
            tagged=True,
            display_header_footer=True,
            header_template="<span></span>",
            footer_template='<div class="pageNumber" style="font-size: 9px; margin: auto"></div>',
        )


def pdf_of(site: Path, cache: Cache) -> bytes:
    """The PDF of a built site. It is printed again only if what goes into it has changed."""
    site = site.resolve()
    document = _document(site)
    loaded = [*files_in(site / "_images").values(), *files_in(site / "_static").values()]
    hashes = [digest(file.read_bytes()) for file in loaded]
    key = digest(repr([document, find_browser(), hashes]).encode())
    if saved := cache.load(PDF, key):
        return saved[0]
    print("Printing the PDF", file=sys.stderr, flush=True)
    content = _print(document, site.parent)
    code = [f"library/book/{name}.py" for name in ("pdf", "contents", "browser")]
    cache.save(PDF, content, code, key)
    return content


def remove_links(site: Path) -> None:
    """Take the links to the PDF out of every page of a site that has none."""
    link = re.compile(rf'<li><a href="(\.\./)*{re.escape(PDF)}".*?</li>', re.S)
    for page in site.rglob("*.html"):
        page.write_text(link.sub("", page.read_text("utf-8")), "utf-8")
