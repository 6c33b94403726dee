"""The build's cache: a result is kept until something that went into it changes.

A page's kernel notes each file of the library or the book that it imports or reads. Its result is
stored with the hashes of those sources. So an edit to any other file does not run the page again.

A source is named "library/<path>", "book/<path>", or "page/<name>" for the code of a page.
"""

import hashlib
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cache, wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from .atomic import write_atomically
from .locations import PACKAGE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Python's audit events for starting another process, whose reading we cannot see.
_NEW_PROCESS = {
    "subprocess.Popen",
    "os.system",
    "os.fork",
    "os.forkpty",
    "os.posix_spawn",
    "os.spawn",
}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def is_hidden(path: Path) -> bool:
    """Whether a relative path is that of a hidden file, or of one of Python's caches."""
    return any(part.startswith(".") or part == "__pycache__" for part in path.parts)


@dataclass(frozen=True)
class Cache:
    """Results in `folder`, for a build of `book` that has `begun` at a time in nanoseconds.

    `common` is a hash of what every result depends on. `hashes` has that of each of the library's
    files and each page's code, and `modified` the time at which each known input was last changed.
    """

    folder: Path
    book: Path
    begun: int
    common: str
    hashes: dict[str, str]
    modified: dict[Path, int]

    def file(self, name: str) -> Path:
        return self.folder / f"{digest(name.encode())[:16]}.pickle"

    def _in_book(self, source: str) -> Path | None:
        """The file of the book that `source` names, if it names one and that exists."""
        file = self.book / source.removeprefix("book/")
        return file if source.startswith("book/") and file.is_file() else None

    def _hash(self, source: str) -> str | None:
        file = self._in_book(source)
        return digest(file.read_bytes()) if file else self.hashes.get(source)

    def load(self, name: str, key: str = "") -> tuple[Any, list[str]] | None:
        """The result saved under `name` and `key`, and its sources. None if it is not current."""
        try:
            with self.file(name).open("rb") as file:
                saved_key, hashes = pickle.load(file)
                present = {source: self._hash(source) for source in hashes}
                if saved_key == (self.common, key) and hashes == present:
                    return pickle.load(file), list(hashes)
        except Exception:  # it is missing, or damaged, which can show in any way
            pass
        return None

    def _changed_during_build(self, sources: list[str]) -> bool:
        for file, time in self.modified.items():
            if not file.exists() or file.stat().st_mtime_ns != time:
                return True
        in_book = filter(None, map(self._in_book, sources))
        return any(file.stat().st_mtime_ns > self.begun for file in in_book)

    def save(self, name: str, result: Any, sources: list[str], key: str = "") -> None:
        """Keep a result, unless an input has just changed: it may then rest on either version."""
        hashes = {source: self._hash(source) for source in sources}
        if self._changed_during_build(sources):
            return
        header = pickle.dumps(((self.common, key), hashes))
        write_atomically(self.file(name), header + pickle.dumps(result))


class Watcher:
    """Notes what the kernel of one page reads."""

    def __init__(self, cache: Cache, page: str) -> None:
        self.cache = cache
        self.known = {f"page/{page}"}  # and the sources of each shared result that the page takes
        self.opened: set[str] = set()
        self.started_a_process = False

    def note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            path = os.fsdecode(arguments[0])
            self.opened.add(os.path.abspath(path))  # noqa: PTH100  (links are kept as they are)
        elif event in _NEW_PROCESS:
            self.started_a_process = True

    def sources(self) -> list[str]:
        """All that the page has used so far."""
        modules = dict(sys.modules)
        imported = [getattr(module, "__dict__", {}).get("__file__") for module in modules.values()]
        paths = {path for path in [*imported, *self.opened] if isinstance(path, str)}
        library = {source for source in self.cache.hashes if source.startswith("library/")}
        found = library & _named("library", paths, PACKAGE)
        has_workers = any(name.startswith("multiprocessing.popen") for name in modules)
        if self.started_a_process or has_workers:
            found = library
        # Installed packages may lie in the book's folder too. They are known by their versions.
        skipped = tuple(f"{folder}{os.sep}" for folder in (PACKAGE, self.cache.book / "_build"))
        ours = {
            path for path in paths if "site-packages" not in path and not path.startswith(skipped)
        }
        return sorted(self.known | found | _named("book", ours, self.cache.book))


_real_path = cache(os.path.realpath)  # a page has thousands of files, and asks of each many times


def _named(kind: str, paths: set[str], folder: Path) -> set[str]:
    """The names, as sources, of those `paths` that are below `folder`, or are links to there."""
    found = set()
    for path in paths:
        for spelling in (path, _real_path(path)):
            if spelling.startswith(f"{folder}{os.sep}"):
                below = Path(spelling).relative_to(folder)
                if not is_hidden(below):
                    found.add(f"{kind}/{below.as_posix()}")
    return found


watcher: Watcher | None = None  # there is one only in a kernel that the build has started


def watch(cache_file: str, page: str) -> None:
    """Begin to note what this process reads. `cache_file` holds the build's `Cache`."""
    global watcher
    watcher = Watcher(pickle.loads(Path(cache_file).read_bytes()), page)
    sys.addaudithook(watcher.note)


def in_turn(name: str) -> AbstractContextManager:
    """In a build, a lock that lets one page at a time do the work of this name."""
    if watcher is None:
        return nullcontext()
    from filelock import FileLock

    return FileLock(watcher.cache.file(name).with_suffix(".lock"))


def shared(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """In a build, the first page to call `function` computes it for all the pages.

    Elsewhere this does nothing. Calls are told apart by the `repr` of their arguments, so those
    must be plain values. The result rests on all that the first page had used. That includes the
    page's own code, which may have changed the library's values.
    """

    @wraps(function)
    def once(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        is_in_a_cell = function.__module__ == "__main__"  # then it is that page's own
        if watcher is None or is_in_a_cell:
            return function(*arguments, **keywords)
        name = f"{function.__module__}.{function.__qualname__}{arguments!r}{keywords!r}"
        with in_turn(name):
            if saved := watcher.cache.load(name):
                result, sources = saved
                watcher.known.update(sources)
                return result
            with warnings.catch_warnings(record=True) as raised:
                result = function(*arguments, **keywords)
            for warning in raised:
                warnings.warn_explicit(
                    warning.message, warning.category, warning.filename, warning.lineno
                )
            if not raised:  # or the next build would not hear the warning
                watcher.cache.save(name, result, watcher.sources())
            return result

    return once
