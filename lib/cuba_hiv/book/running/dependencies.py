"""The files and packages that a page's results can depend on."""

import os
import sys
import time
from importlib import metadata
from pathlib import Path

from cuba_hiv.build_cache import Cache, digest, is_hidden
from cuba_hiv.locations import DATA, PACKAGE


def files_in(folder: Path) -> dict[str, Path]:
    """The files below `folder` by their paths from it, less Python's caches and hidden files."""
    tree = os.walk(folder, followlinks=True)
    files = [Path(parent, name) for parent, _, names in tree for name in names]
    paths = {file.relative_to(folder): file for file in sorted(files) if file.is_file()}
    return {path.as_posix(): file for path, file in paths.items() if not is_hidden(path)}


def library_files() -> dict[str, Path]:
    """The package's own files, less the copy of the book that an installed one carries."""
    files = files_in(PACKAGE)
    return {path: file for path, file in files.items() if not path.startswith("_source/")}


def companions(book: Path) -> dict[str, Path]:
    """The files beside the chapters that are not pages, such as their data and pictures."""
    files = files_in(book / "chapters")
    return {
        f"chapters/{path}": file
        for path, file in files.items()
        if file.suffix not in (".md", ".ipynb")
    }


def open_cache(book: Path, folder: Path) -> Cache:
    """The cache in `folder`, for a build that begins now.

    Every page is taken to depend on the data, the companions, the installed packages and the code
    that runs pages. It also depends on the names of the library's files, since it may look for one
    without opening it.
    """
    begun = time.time_ns()
    library = library_files()
    for_all = {f"data/{path}": file for path, file in files_in(DATA).items()}
    for_all |= companions(book)
    for_all["execute.py"] = library["book/running/execute.py"]
    modified = {file: file.stat().st_mtime_ns for file in [*library.values(), *for_all.values()]}

    packages = sorted({f"{package.name} {package.version}" for package in metadata.distributions()})
    contents = {path: digest(file.read_bytes()) for path, file in for_all.items()}
    common = digest(repr([sys.version, packages, contents, list(library)]).encode())
    hashes = {f"library/{path}": digest(file.read_bytes()) for path, file in library.items()}
    folder.mkdir(parents=True, exist_ok=True)
    return Cache(folder.resolve(), book.resolve(), begun, common, hashes, modified)
