import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from filelock import FileLock

from cuba_hiv.locations import SOURCE


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The built site. Of the processes that share a run, the first to ask builds it."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with FileLock(shared / "site.lock"):
        if not (shared / "site.built").exists():
            command = [Path(sys.executable).with_name("jupyter-book"), "build", SOURCE]
            done = subprocess.run(
                command, capture_output=True, text=True, env=os.environ | {"CUBA_HIV_PDF": "auto"}
            )
            assert done.returncode == 0, done.stdout + done.stderr
            (shared / "site.built").touch()
    return SOURCE / "_build/html"


@pytest.fixture(scope="session")
def rows(site):
    """The ledger, as the build computed it."""
    return pd.read_csv(site / "downloads/ledger.csv")
