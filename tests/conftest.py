import os
from importlib import import_module
from pathlib import Path

import pytest

from cuba_hiv import Flow, Model
from cuba_hiv.book import browser


@pytest.fixture(scope="session")
def reference():
    """Other people's files, which are not part of the project."""
    if not os.environ.get("CUBA_HIV_REFERENCE"):
        pytest.skip("set CUBA_HIV_REFERENCE to the folder of reference files: see docs/testing.md")
    return Path(os.environ["CUBA_HIV_REFERENCE"])


@pytest.fixture(scope="session")
def have_browser():
    if not browser.find_browser():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no browser: {browser.HOW_TO_GET}")


@pytest.fixture(scope="class")
def chromium(have_browser):
    with browser.browser() as chromium:
        yield chromium


@pytest.fixture(scope="session")
def sir():
    flows = [Flow("infection", "S", "I", "beta * S * I / N"), Flow("recovery", "I", "R", "gamma * I")]
    return Model("sir", states=["S", "I", "R"], parameters=["beta", "gamma", "N"], flows=flows)


@pytest.fixture(scope="session")
def birth_death():
    flows = [Flow("birth", None, "X", "b * X + nu"), Flow("death", "X", None, "d * X")]
    return Model("birth_death", ["X"], ["b", "d", "nu"], flows)


@pytest.fixture(scope="session")
def roadrunner():
    """Another SBML solver. It has no wheel for some platforms, but CI must have it."""
    if os.environ.get("CI"):
        return import_module("roadrunner")
    return pytest.importorskip("roadrunner", reason="libroadrunner is not installed: it has no wheel for this platform")
