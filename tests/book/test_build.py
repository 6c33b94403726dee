"""The build's promises, tried on a copy of the project that has one small page."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from cuba_hiv.book.build import build, copy_notebooks
from cuba_hiv.locations import SOURCE

PAGE = """---
kernelspec: {name: python3, display_name: Python 3}
---
# Small

```{code-cell} ipython3
from cuba_hiv.data import yearly
```

It is {eval}`yearly().diagnoses.max()` at most.
"""


@pytest.fixture
def project(tmp_path):
    for name in ("lib", "data"):
        shutil.copytree(SOURCE / name, tmp_path / name)
    shutil.copy(SOURCE / "_config.yml", tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\n")
    (tmp_path / "index.md").write_text(PAGE)
    return tmp_path


def run(project, **variables):
    env = {name: value for name, value in os.environ.items() if name != "GITHUB_REPOSITORY"} | variables
    command = [Path(sys.executable).with_name("jupyter-book"), "build", "."]
    return subprocess.run(
        command, cwd=project, env=env | {"PYTHONPATH": str(project / "lib")}, capture_output=True, text=True
    )


def page(project, **variables):
    done = run(project, **variables)
    assert done.returncode == 0, done.stdout + done.stderr
    return (project / "_build/html/index.html").read_text("utf-8")


def edit(file, old, new):
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")


def test_a_rebuild_follows_the_data_the_library_and_the_environment(project):
    first = page(project)
    assert "It is 545 at most" in first
    assert "mybinder" not in first
    edit(project / "data/cuba-yearly.csv", "545", "777")
    assert "It is 777 at most" in page(project)
    edit(project / "lib/cuba_hiv/data.py", 'index_col="year")', 'index_col="year") * 2')
    assert "It is 1554 at most" in page(project)
    launched = page(project, GITHUB_REPOSITORY="owner/name")
    assert "v2/gh/owner/name/" in launched
    assert "colab.research.google.com/github/owner/name/" in launched


@pytest.mark.parametrize(
    ("addition", "said"),
    [
        ("```{code-cell} ipython3\n1 / 0\n```", "ZeroDivisionError"),
        ("```{code-cell} ipython3\nimport warnings; warnings.warn('beware')\n```", "beware"),
        ("See [this](nowhere.md).", "nowhere"),
    ],
)
def test_a_fault_fails_the_build_each_time(project, addition, said):
    (project / "index.md").write_text(f"# Small\n\n{addition}\n")
    for _ in range(2):
        done = run(project)
        assert done.returncode != 0
        assert said in done.stdout + done.stderr


def test_build_refuses_a_folder_with_other_files(tmp_path):
    (mine := tmp_path / "index.html").write_text("mine")
    for target in (tmp_path, mine):
        with pytest.raises(ValueError, match="new or empty folder"):
            build(target)
    (tmp_path / ".cuba-hiv.json").write_text(json.dumps({"index.html": "the hash of what we wrote"}))
    with pytest.raises(ValueError, match="index.html"):
        build(tmp_path)
    assert mine.read_text() == "mine"


def test_a_readers_changed_notebook_is_kept(tmp_path):
    (sources := tmp_path / "site/_sources").mkdir(parents=True)
    for version in ("old", "new"):
        for name in ("a.ipynb", "b.ipynb"):
            (sources / name).write_text(version)
        kept = copy_notebooks(sources.parent, tmp_path / "lab")
        if version == "old":
            (tmp_path / "lab/a.ipynb").write_text("mine")
    assert kept == ["a.ipynb"]
    assert [(tmp_path / "lab" / name).read_text() for name in ("a.ipynb", "b.ipynb")] == ["mine", "new"]


@pytest.mark.parametrize(
    ("schema", "file"), [("github-workflows", ".github/workflows/book.yml"), ("citation-file-format", "CITATION.cff")]
)
def test_files_match_their_schemas(schema, file):
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", f"vendor.{schema}", SOURCE / file]
    assert subprocess.run(command).returncode == 0
