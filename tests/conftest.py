import gc
import os
import shutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

import cuba_hiv
from cuba_hiv.book import browser

# This comes before NumPy is imported. Its threads gain nothing on small matrices, and spin idly.
os.environ.setdefault("OMP_NUM_THREADS", "1")
gc.set_threshold(100_000)  # as in the build's kernels


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that belong to `make test-site`, and share the tests between processes.

    A file's tests stay together. So do all that use the ledger, since each process computes it.
    """
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            group = "ledger" if hasattr(item.module, "ledger") else item.module.__name__
            item.add_marker(pytest.mark.xdist_group(group))
        if (
            item.path.parent.name in ("site", "edits", "hindsight")
            or "have_browser" in item.fixturenames
        ):
            item.add_marker("site")


def lacking(reason):
    """Skip a test whose peer is missing. CI must have every peer, so there the test fails."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def reference():
    """Other people's files, which are not part of the project."""
    if not os.environ.get("CUBA_HIV_REFERENCE"):
        pytest.skip("set CUBA_HIV_REFERENCE to the folder of reference files: see docs/testing.md")
    return Path(os.environ["CUBA_HIV_REFERENCE"])


@pytest.fixture(scope="session")
def have_browser():
    if not browser.find_browser():
        lacking(f"no browser: {browser.HOW_TO_GET}")
    if not find_spec("playwright"):
        lacking("playwright is not installed: install requirements.txt")


@pytest.fixture(scope="session")
def have_git():
    if not shutil.which("git"):
        lacking("git is not installed")


@pytest.fixture(scope="class")
def chromium(have_browser):
    with browser.browser() as chromium:
        yield chromium


@pytest.fixture(scope="session")
def sir():
    flows = [
        cuba_hiv.Flow("infection", "S", "I", "beta * S * I / N"),
        cuba_hiv.Flow("recovery", "I", "R", "gamma * I"),
    ]
    return cuba_hiv.Model(
        "sir", states=["S", "I", "R"], parameters=["beta", "gamma", "N"], flows=flows
    )


@pytest.fixture(scope="session")
def birth_death():
    flows = [
        cuba_hiv.Flow("birth", None, "X", "b * X + nu"),
        cuba_hiv.Flow("death", "X", None, "d * X"),
    ]
    return cuba_hiv.Model("birth_death", ["X"], ["b", "d", "nu"], flows)


@pytest.fixture(scope="session")
def roadrunner():
    """Another SBML solver. It has no wheel for some platforms, but CI must have it."""
    if not find_spec("roadrunner"):
        lacking(
            "libroadrunner is not installed: the pins have it only for Linux and Windows on x86_64"
        )
    return import_module("roadrunner")
