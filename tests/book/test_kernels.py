"""A forked kernel behaves as one that starts afresh."""

import os
from types import SimpleNamespace

import psutil
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

from cuba_hiv.book.running import kernels
from cuba_hiv.book.running.sockets import socket_folder


@pytest.fixture(params=["linux", "darwin"])
def run(request, monkeypatch, tmp_path):
    """Runs cells in a new kernel, as it is started on a platform, and returns their outputs."""
    if request.param == "linux" != kernels.sys.platform:
        pytest.skip("kernels are forked only on Linux")
    system = SimpleNamespace(platform=request.param, executable=kernels.sys.executable)
    monkeypatch.setattr(kernels, "sys", system)
    source = kernels.Kernels()

    def outputs(*cells):
        notebook = new_notebook(cells=list(map(new_code_cell, cells)))
        with socket_folder() as private:
            manager = source.manager(private)
            client = NotebookClient(notebook, manager, shutdown_kernel="immediate")
            client.execute(cleanup_kc=True, cwd=tmp_path, env=os.environ | {"MINE": "set"})
        return [cell.outputs[-1] for cell in notebook.cells]

    before = set(psutil.Process().children(recursive=True))
    yield outputs
    source.close()
    assert set(psutil.Process().children(recursive=True)) <= before


def test_each_page_has_a_clean_kernel_in_its_own_folder(run, tmp_path):
    (tmp_path / "beside.py").write_text("VALUE = 7")
    page = """import os, sys, beside, numpy
print(beside.VALUE, os.environ["MINE"], "cuba_hiv" in sys.modules, hasattr(numpy, "mark"))
numpy.mark = 1"""
    draw = "print(numpy.random.random())"
    first, drawn, figure = run(page, draw, "import matplotlib.pyplot as plt; plt.plot([1]);")
    second, drawn_again = run(page, draw)
    assert first.text == second.text == "7 set False False\n"
    assert drawn.text != drawn_again.text
    assert "image/png" in figure.data


def test_a_kernel_that_dies_is_noticed(run):
    with pytest.raises(DeadKernelError):
        run("import os; os._exit(1)")
