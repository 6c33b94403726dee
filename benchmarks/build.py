"""The time of a cold build and of the tests, as ratios to an earlier commit's.

Usage: build.py [COMMIT]

Both that commit and HEAD are cloned afresh and run in turn. It needs Linux, git and a browser.
"""

import ctypes
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cuba_hiv.locations import SOURCE

BASELINE = "688aa3f"
PR_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h


class Seconds(NamedTuple):
    cpu: float
    clock: float

    def __str__(self) -> str:
        return f"{self.cpu:.0f} s of CPU, {self.clock:.0f} s on the clock"


def _cpu_of_children() -> float:
    """It includes the processes that outlive their parents, as some of a browser's do."""
    with suppress(ChildProcessError):
        while True:
            os.wait()
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def make(clone: Path, *arguments: str) -> Seconds:
    """Run `make` in a clone, which has its own cache of compiled code."""
    environment = os.environ | {"CUBA_HIV_CACHE": f"{clone}-kernels", "CI": "true"}
    cpu, clock = _cpu_of_children(), time.perf_counter()
    done = subprocess.run(
        ["make", *arguments], cwd=clone, env=environment, capture_output=True, text=True
    )
    clock = time.perf_counter() - clock
    if done.returncode:
        raise RuntimeError(
            f"make {' '.join(arguments)} failed in {clone}:\n{done.stdout[-5000:]}{done.stderr}"
        )
    seconds = Seconds(_cpu_of_children() - cpu, clock)
    print(f"{clone.name}, make {' '.join(arguments)}: {seconds}", flush=True)
    return seconds


def clone_of(commit: str, folder: Path) -> Path:
    clone = folder / commit
    subprocess.run(["git", "clone", "-q", SOURCE, clone], check=True)
    subprocess.run(["git", "checkout", "-q", commit], cwd=clone, check=True)
    make(clone, ".venv/.ready")
    return clone


def main(baseline: str) -> None:
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    with tempfile.TemporaryDirectory() as folder:
        old, new = (clone_of(commit, Path(folder)) for commit in (baseline, "HEAD"))
        old_build = make(old, "book", "PDF=no")
        new_build = make(new, "book", "PDF=no")
        with (new / "lib/cuba_hiv/book/assets/site.css").open("a") as style_sheet:
            style_sheet.write("/* An edit. */\n")
        rebuild = make(new, "book", "PDF=no")

        # The tests run as in CI: after a build with the PDF.
        make(new, "book", "PDF=yes")
        quick, site = make(new, "test"), make(new, "test-site")
        make(old, "book", "PDF=yes")
        old_tests = make(old, "test")

    both = quick.cpu + site.cpu
    print(f"A cold build: {new_build.cpu / old_build.cpu:.2f}x the CPU")
    print(f"After an edit to the style: {rebuild.cpu / old_build.cpu:.2f}x the CPU of a cold build")
    print(f"make test: {quick.clock / old_build.clock:.2f}x the clock time of a cold build")
    print(f"make test and make test-site: {both / old_tests.cpu:.2f}x the CPU of make test")


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else BASELINE)
