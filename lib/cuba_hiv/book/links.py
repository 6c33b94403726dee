"""Where the book is published, if that is known, and the links that lead to its other forms."""

import os
import re
from dataclasses import dataclass
from typing import Any

from .browser import HOW_TO_GET, find_browser
from .running.settings import PageError

PDF, ARCHIVE = "cuba-hiv.pdf", "notebooks.zip"  # at the top of the site
MARK = "<!-- other forms -->"  # in a page, this becomes a list of the links
# Jupyter Book's default for `repository: url`.
_JUPYTER_BOOKS_OWN = "https://github.com/executablebooks/jupyter-book"


def is_reference(page: str) -> bool:
    """Whether a page is of the library's reference, which is on the site and in no other form."""
    return page.startswith("chapters/reference/")


def top_from(page: str) -> str:
    """The way from a page to the top of the book."""
    return "../" * page.count("/")


@dataclass(frozen=True)
class Published:
    """`repository` and `site` are addresses. `github` is "owner/name", under GitHub Actions."""

    repository: str | None = None
    site: str | None = None
    github: str | None = None
    has_pdf: bool = False

    @classmethod
    def of(cls, config: Any) -> "Published":
        repository = config.html_theme_options.get("repository_url")
        repository = None if repository == _JUPYTER_BOOKS_OWN else repository
        site = config.html_baseurl.rstrip("/")
        github = os.environ.get("GITHUB_REPOSITORY", "")
        if not re.fullmatch(r"[\w.-]+/[\w.-]+", github):
            return cls(repository or None, site or None, has_pdf=_wants_pdf())
        owner, name = github.split("/")
        repository = repository or f"https://github.com/{github}"
        host = f"{owner.lower()}.github.io"
        pages = f"https://{host}" if name.lower() == host else f"https://{host}/{name}"
        return cls(repository, site or pages, github, has_pdf=_wants_pdf())

    def forms(self, page: str) -> dict[str, str]:
        """The address of each other form of the book, from a page."""
        top = top_from(page)
        links = {"The whole book as a PDF": f"{top}{PDF}"} if self.has_pdf else {}
        links["All the notebooks, as a zip file"] = f"{top}{ARCHIVE}"
        if self.repository:
            links["The repository"] = self.repository
        return links

    def launchers(self, page: str) -> dict[str, str]:
        """The addresses at which a page runs in the cloud."""
        if not self.github or is_reference(page):
            return {}
        binder = f"https://mybinder.org/v2/gh/{self.github}/notebooks?urlpath=lab/tree"
        colab = f"https://colab.research.google.com/github/{self.github}/blob/notebooks"
        return {"Binder": f"{binder}/{page}.ipynb", "Colab": f"{colab}/{page}.ipynb"}


def pdf_choice() -> str:
    choice = os.environ.get("CUBA_HIV_PDF", "no")
    if choice not in ("yes", "no", "auto"):
        raise PageError(f"CUBA_HIV_PDF: expected yes, no or auto, got {choice!r}")
    return choice


def _wants_pdf() -> bool:
    if pdf_choice() == "yes" and not find_browser():
        raise PageError(f"the PDF needs a browser: {HOW_TO_GET}")
    return pdf_choice() != "no" and bool(find_browser())
