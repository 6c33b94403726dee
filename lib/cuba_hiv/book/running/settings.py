"""Jupyter Book's settings for running a page. Each is either obeyed here or refused by name."""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from myst_nb.core.config import NbParserConfig
from nbformat import NotebookNode

BUILDERS = ("html", "linkcheck")
# Two settings that a page may also give under `execution`.
_OLDER_NAMES = {"timeout": "execution_timeout", "allow_errors": "execution_allow_errors"}
_UNSUPPORTED = re.compile(r"^[`:]{3,}(\{(?:eval(?::\w+)?|nb-exec-table)\})", re.M)
_BELONGS_UNDER = {"caption": "figure", "name": "figure", "alt": "image"}
_FOR_A_CELL = {
    field.metadata.get("cell_key", field.name)
    for field in NbParserConfig().get_fields()
    if any(section.value == "cell" for section in field.metadata.get("sections", ()))
}


class PageError(RuntimeError):
    """A page cannot be built: its code failed or warned, or it has an unsupported setting."""


@dataclass(frozen=True)
class Settings:
    """`mode` is that of `execute_notebooks`. A page runs in `folder`, or else in an empty one."""

    mode: str = "cache"
    timeout: int | None = 600  # seconds for one cell
    allow_errors: bool = False
    stderr: str = "error"
    folder: str | None = None

    def forbids_stderr(self, cell: NotebookNode) -> bool:
        chosen = cell.metadata.get("mystnb", {}).get("output_stderr", self.stderr)
        tags = cell.metadata.get("tags", [])
        return chosen not in ("show", "remove") and "remove-stderr" not in tags


def check_book(config: Any) -> None:
    """Refuse the settings in `_config.yml` that this build would otherwise pass over."""
    if config.nb_custom_formats:
        raise PageError("nb_custom_formats is not supported: write a chapter as .md or .ipynb")
    if config.nb_eval_name_regex != NbParserConfig().eval_name_regex:
        raise PageError("execute: eval_regex is not supported: {eval} takes any expression")
    for key, value in config.html_theme_options.get("launch_buttons", {}).items():
        if value and key != "notebook_interface":
            raise PageError(
                f"launch_buttons: {key} is not supported: see Publishing, in docs/architecture.md"
            )


def _check_cells(name: str, page: NotebookNode) -> None:
    for cell in page.cells:
        for key, parent in _BELONGS_UNDER.items():
            if key in cell.metadata and cell.cell_type == "code":
                raise PageError(
                    f"{name}: the cell option {key!r} is not supported: "
                    f"put it under mystnb: {parent}"
                )
        for key in set(cell.metadata.get("mystnb", {})) - _FOR_A_CELL:
            raise PageError(
                f"{name}: mystnb: {key} is not an option of a cell; those are {sorted(_FOR_A_CELL)}"
            )
        if cell.cell_type == "markdown" and (directive := _UNSUPPORTED.search(cell.source)):
            raise PageError(f"{name}: the directive {directive[1]} is not supported")


def of_page(name: str, path: str, page: NotebookNode, book: NbParserConfig) -> Settings:
    """The `book`'s settings, with those that the page's own metadata changes."""
    _check_cells(name, page)
    kernel = page.metadata.get("kernelspec", {})
    if "python" not in kernel.get("language", kernel.get("name", "python")).lower():
        raise PageError(
            f"{name}: the kernelspec {kernel['name']!r} is not supported: "
            "pages run in the build's Python"
        )

    own = dict(page.metadata.get("mystnb", {}))
    for key, value in page.metadata.get("execution", {}).items():
        if key not in _OLDER_NAMES:
            raise PageError(
                f"{name}: execution: {key} is not supported; use {' or '.join(_OLDER_NAMES)}"
            )
        own[_OLDER_NAMES[key]] = value
    for key in own.keys() & {"execution_cache_path", "eval_name_regex"}:
        raise PageError(f"{name}: mystnb: {key} is not supported for one page")
    try:
        chosen = book.copy(**own)
    except (TypeError, ValueError) as error:
        raise PageError(f"{name}: in its mystnb settings, {error}") from None

    file = PurePosixPath(path.replace("\\", "/"))
    is_excluded = any(file.match(pattern) for pattern in chosen.execution_excludepatterns)
    return Settings(
        mode="off" if is_excluded else chosen.execution_mode,
        timeout=chosen.execution_timeout if chosen.execution_timeout > 0 else None,
        allow_errors=chosen.execution_allow_errors,
        stderr=chosen.output_stderr,
        folder=None if chosen.execution_in_temp else str(file.parent),
    )
