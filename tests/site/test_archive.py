"""The downloaded notebooks, away from the checkout, in an environment that has only a kernel.

Its packages come from the package index, at the pinned versions.
"""

import os
import subprocess
import sys
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

from cuba_hiv.book import notebooks
from cuba_hiv.locations import SOURCE
from cuba_hiv.papers import PAPERS


class Reader:
    """Someone with a new Python environment. It has a kernel, and not even pip."""

    def __init__(self, home):
        self.home = home
        self.python = home / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        pins = home / "pins.txt"
        pins.write_text((SOURCE / "requirements.txt").read_text("utf-8").replace("-e .", ""))
        self.variables = {
            name: value for name, value in os.environ.items() if not name.startswith("PYTHON")
        }
        self.variables |= {
            "PIP_CONSTRAINT": str(pins),
            "PIP_COMPILE": "0",
            "IPYTHONDIR": str(home / "ipython"),
        }
        self.variables |= {"TQDM_DISABLE": "1", "OMP_NUM_THREADS": "1"}
        self.uv("venv", "-p", sys.executable, home / "env")
        self.uv("pip", "install", "-p", self.python, "-c", pins, "ipykernel")

    def uv(self, *arguments):
        subprocess.run([sys.executable, "-m", "uv", "-q", *arguments], check=True, cwd=self.home)

    def run(self, notebook, folder):
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        manager.kernel_spec.argv[0] = str(self.python)
        client = NotebookClient(notebook, manager, timeout=1200, shutdown_kernel="immediate")
        client.execute(cleanup_kc=True, cwd=folder, env=self.variables)
        return [output for cell in notebook.cells for output in cell.get("outputs", [])]

    def where_is_the_library(self, site_address, folder):
        """Run a notebook that is alone in `folder`. `site_address` may be None."""
        page = nbformat.v4.new_notebook(
            cells=[nbformat.v4.new_code_cell("import cuba_hiv; print(cuba_hiv.__file__)")]
        )
        links = notebooks.Links("chapters/alone", {}, site_address, is_alone=True)
        return self.run(notebooks.for_reader(page, links), folder)[-1].text


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    return Reader(tmp_path_factory.mktemp("reader"))


@pytest.fixture(scope="module")
def unpacked(site, tmp_path_factory):
    folder = tmp_path_factory.mktemp("download")
    with zipfile.ZipFile(site / "notebooks.zip") as archive:
        archive.extractall(folder)
    return folder / "notebooks"


@pytest.mark.parametrize("paper", PAPERS)
def test_a_notebook_from_the_archive_installs_the_library_and_runs(reader, unpacked, paper):
    outputs = reader.run(
        nbformat.read(unpacked / f"chapters/{paper}.ipynb", 4), unpacked / "chapters"
    )
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    kinds = {kind for output in outputs for kind in output.get("data", {})}
    assert {"image/svg+xml", "application/vnd.jupyter.widget-view+json"} <= kinds
    assert len(list(reader.home.glob("env/**/site-packages/cuba_hiv/__init__.py"))) >= 1


def test_a_lone_notebook_says_what_to_do_or_installs_from_the_site(reader, site, tmp_path):
    reader.uv("pip", "uninstall", "-p", reader.python, "cuba-hiv")
    (folder := tmp_path / "alone").mkdir()
    with pytest.raises(
        CellExecutionError,
        match="ModuleNotFoundError.*Put cuba_hiv-.*whl in this notebook's folder",
    ):
        reader.where_is_the_library(None, folder)

    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        try:
            with pytest.raises(
                CellExecutionError, match="pip could not install http.*Put cuba_hiv-"
            ):
                reader.where_is_the_library(f"{address}/moved", folder)
            assert reader.where_is_the_library(address, folder).startswith(str(reader.home))
        finally:
            server.shutdown()
