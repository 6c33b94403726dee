"""A headless Chromium for the PDF and the tests, which may load local files only."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .running.sockets import socket_folder

HOW_TO_GET = (
    "install Chrome, Edge or Chromium (on Debian, apt install chromium), "
    "or set CUBA_HIV_BROWSER to its path"
)
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
_COMMANDS = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "microsoft-edge",
]
_MAC_APPLICATIONS = ["Chromium", "Google Chrome", "Microsoft Edge"]
_WINDOWS_PROGRAMS = [
    "Chromium/Application/chrome.exe",
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
]


def _usual_places(platform: str) -> list[Path]:
    """Where installers put a browser on macOS and Windows, which is not on the PATH."""
    if platform == "darwin":
        folders = [Path("/Applications"), Path.home() / "Applications"]
        programs = [f"{name}.app/Contents/MacOS/{name}" for name in _MAC_APPLICATIONS]
    elif platform == "win32":
        variables = ["PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"]
        folders = [Path(os.environ[name]) for name in variables if os.environ.get(name)]
        programs = _WINDOWS_PROGRAMS
    else:
        return []
    return [folder / program for program in programs for folder in folders]


def find_browser(platform: str = sys.platform) -> str | None:
    """The browser that $CUBA_HIV_BROWSER names, or else the first on the PATH or in its place."""
    chosen = os.environ.get("CUBA_HIV_BROWSER")
    candidates = [chosen] if chosen else [*_COMMANDS, *map(str, _usual_places(platform))]
    for candidate in candidates:
        if path := shutil.which(candidate):
            return path
    return None


@contextmanager
def browser() -> Iterator[Any]:
    from playwright.sync_api import sync_playwright

    if not (path := find_browser()):
        raise ValueError(f"no browser found: {HOW_TO_GET}")
    with socket_folder() as temporary, sync_playwright() as playwright:
        environment: dict[str, Any] = os.environ | {"TMPDIR": temporary}
        yield playwright.chromium.launch(
            executable_path=path, args=[*_QUIET, "--no-first-run"], env=environment
        )


def offline_page(chromium: Any, **options: Any) -> Any:
    """A new page on which any request that is not for a local file fails."""
    page = chromium.new_page(**options)
    page.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
    return page
