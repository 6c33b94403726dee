"""The PDF's table of contents.

Chromium cannot say on which page an element will fall. So the book is printed once as a draft, and
the page numbers are read from that. Their places have a fixed width, so writing them moves nothing.
"""

import io
from html import escape
from typing import Any

_FILL_IN = """pages => {
    for (const link of document.querySelectorAll('.contents a')) {
        const page = pages[link.getAttribute('href').slice(1)];
        if (!page) throw new Error(`the contents have no page for ${link.textContent}`);
        link.querySelector('.page').textContent = page;
    }
}"""


def _entry(heading: Any, anchor: str, kind: str) -> str:
    text = escape(heading.get_text())
    return f'<a class="{kind}" href="#{anchor}"><span>{text}</span><span class="page"></span></a>'


def as_html(title: str, articles: list[Any]) -> str:
    """The book's title, and a line for each page of the site and each of its main sections."""
    entries = ""
    for article in articles:
        entries += _entry(article.h1, article["id"], "chapter")
        for heading in article.select("h2"):
            entries += _entry(heading, heading.find_parent("section")["id"], "section")
    return f'<h1>{escape(title)}</h1><h2>Contents</h2><nav class="contents">{entries}</nav>'


def fill_in_pages(page: Any, draft: bytes) -> None:
    """Number the contents of a browser's page, from a PDF of that page."""
    from pypdf import PdfReader

    reader = PdfReader(io.BytesIO(draft))
    numbers = {}
    for anchor, destination in reader.named_destinations.items():
        index = reader.get_destination_page_number(destination)
        if index is not None:
            numbers[anchor.removeprefix("/")] = index + 1
    page.evaluate(_FILL_IN, numbers)
