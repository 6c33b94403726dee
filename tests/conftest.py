import os
from pathlib import Path

import pytest

from cuba_hiv import Flow, Model


@pytest.fixture(scope="session")
def reference():
    """Other people's files, which are not part of the project."""
    if not os.environ.get("CUBA_HIV_REFERENCE"):
        pytest.skip("set CUBA_HIV_REFERENCE to the folder of reference files: see docs/testing.md")
    return Path(os.environ["CUBA_HIV_REFERENCE"])


@pytest.fixture(scope="session")
def sir():
    flows = [Flow("infection", "S", "I", "beta * S * I / N"), Flow("recovery", "I", "R", "gamma * I")]
    return Model("sir", states=["S", "I", "R"], parameters=["beta", "gamma", "N"], flows=flows)


@pytest.fixture(scope="session")
def birth_death():
    flows = [Flow("birth", None, "X", "b * X + nu"), Flow("death", "X", None, "d * X")]
    return Model("birth_death", ["X"], ["b", "d", "nu"], flows)
