"""A headless Chromium for the PDF and the tests, which may load local files only."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

HOW_TO_GET = "install Chromium (on Debian, apt install chromium), or set CUBA_HIV_BROWSER to its path"
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def find_browser() -> str | None:
    names = ["chromium", "chromium-browser", "google-chrome"]
    chosen = os.environ.get("CUBA_HIV_BROWSER")
    return next(filter(None, map(shutil.which, [chosen] if chosen else names)), None)


@contextmanager
def browser() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    if not (path := find_browser()):
        raise ValueError(f"no browser found: {HOW_TO_GET}")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*_QUIET, "--no-first-run"])


def offline_page(chromium: Any, **options: Any) -> Any:
    """A new page on which any request that is not for a local file fails."""
    page = chromium.new_page(**options)
    page.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
    return page
