"""The build's cache: a result is kept until a file that went into it changes.

A page's kernel notes each file of the package that it imports or reads. Its result is stored with the
hashes of those files. So an edit to a file that the page never opened does not run it again.
"""

import hashlib
import os
import pickle
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from .locations import PACKAGE

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# Python's audit events for starting another process, whose reading we cannot see.
_NEW_PROCESS = {"subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.posix_spawn", "os.spawn"}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@dataclass(frozen=True)
class Cache:
    """Results in `folder`, and the state of their inputs when this build began.

    `common` is a hash of what every result depends on. `library` has the hash of each file of the
    package, by its path there. `modified` has the time at which each input was last changed.
    """

    folder: Path
    common: str
    library: dict[str, str]
    modified: dict[Path, int]

    def file(self, name: str) -> Path:
        return self.folder / f"{digest(name.encode())[:16]}.pickle"

    def load(self, name: str, key: str = "") -> tuple[Any, list[str]] | None:
        """The result saved under `name` and `key`, and the files that it used. None if it is not current."""
        try:
            with self.file(name).open("rb") as file:
                saved_key, hashes = pickle.load(file)
                if saved_key == (self.common, key) and hashes.items() <= self.library.items():
                    return pickle.load(file), list(hashes)
        except Exception:  # it is missing, or damaged, which can show in any way
            pass
        return None

    def save(self, name: str, result: Any, used: list[str], key: str = "") -> None:
        """Keep a result, unless an input has changed since the build began: it may rest on either version."""
        if any(not file.exists() or file.stat().st_mtime_ns != time for file, time in self.modified.items()):
            return
        hashes = {path: self.library[path] for path in used}
        draft = self.file(name).with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(((self.common, key), hashes)) + pickle.dumps(result))
        with suppress(PermissionError):  # on Windows, while another build reads it
            draft.replace(self.file(name))


class Watcher:
    """Notes what this process reads."""

    def __init__(self, cache: Cache) -> None:
        self.cache = cache
        self.opened: set[str | Path] = set()
        self.started_a_process = False

    def note(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            self.opened.add(os.path.abspath(os.fsdecode(arguments[0])))  # noqa: PTH100  (it must not touch the disk)
        elif event in _NEW_PROCESS:
            self.started_a_process = True

    def used(self) -> list[str]:
        """The paths in the package of the files used so far."""
        modules = dict(sys.modules)
        if self.started_a_process or any(name.startswith("multiprocessing.popen") for name in modules):
            return list(self.cache.library)
        imported = [module.__file__ for name, module in modules.items() if name.split(".")[0] == PACKAGE.name]
        files = {Path(file).resolve() for file in [*imported, *self.opened] if file}
        return [path for path in self.cache.library if (PACKAGE / path).resolve() in files]


watcher: Watcher | None = None  # there is one only in a kernel that the build has started


def watch(cache_file: str) -> None:
    """Begin to note what this process reads. `cache_file` holds the build's `Cache`."""
    global watcher
    watcher = Watcher(pickle.loads(Path(cache_file).read_bytes()))
    sys.addaudithook(watcher.note)


def shared(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """In a build, the first page to call `function` computes it for all. Elsewhere this does nothing.

    Calls are told apart by the `repr` of their arguments, so those must be plain values.
    """

    @wraps(function)
    def once(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if watcher is None:
            return function(*arguments, **keywords)
        from filelock import FileLock

        name = f"{function.__module__}.{function.__qualname__}{arguments!r}{keywords!r}"
        with FileLock(watcher.cache.file(name).with_suffix(".lock")):
            if saved := watcher.cache.load(name):
                result, used = saved
                watcher.opened.update(PACKAGE / path for path in used)
                return result
            with warnings.catch_warnings(record=True) as raised:
                result = function(*arguments, **keywords)
            for warning in raised:
                warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
            if not raised:  # or the next build would not hear the warning
                watcher.cache.save(name, result, watcher.used())
            return result

    return once
