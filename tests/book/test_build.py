"""The build's promises, tried on a copy of the project that has one small page."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from myst_nb.core.config import NbParserConfig

from cuba_hiv.book import settings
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


def run(project, *flags, **variables):
    env = {
        name: value for name, value in os.environ.items() if name not in ("GITHUB_REPOSITORY", "CUBA_HIV_PDF")
    } | variables
    command = [Path(sys.executable).with_name("jupyter-book"), "build", ".", *flags]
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
    assert 'href="https://github.com/owner/name"' in launched


STANDARD = """---
mystnb: {execution_allow_errors: true}
---
# Standard

```{code-cell} ipython3
:tags: [declaration]

from cuba_hiv.papers.arazoza2000.model import START_1986
```

```{code-cell} ipython3
:mystnb: {output_stderr: show}

import warnings; warnings.warn("beware"); 1 / 0
```

```{code-cell} ipython3
:mystnb: {figure: {name: theirs, caption: Fig. 7. Printed.}, remove_code_source: true}

"first"
```

```{code-cell} ipython3
:mystnb: {figure: {name: unnamed, caption: Passed over.}}

"second"
```

```{code-cell} ipython3
:mystnb: {figure: {name: ours, caption: Drawn.}}

"third"
```

{eval}`START_1986["X"]` are in {numref}`theirs` and {numref}`ours`, not {eval}`"a*b*c <i>"`. See {eq}`two`.

$$y = 2$$ (two)

```text
{eval}`example`
```

See [more](chapters/more.ipynb#the-end).
"""


def test_standard_settings_options_roles_and_ipynb_chapters_work(project):
    (project / "index.md").write_text(STANDARD)
    (project / "chapters").mkdir()
    (project / "chapters/number.txt").write_text("41")
    edit(project / "_config.yml", "run_in_temp: true", "run_in_temp: false")
    for name, code in {"more": "print(open('number.txt').read())", "excluded": "1 / 0"}.items():
        cells = [nbformat.v4.new_markdown_cell("# More\n\n## The End"), nbformat.v4.new_code_cell(code)]
        cells[0].source += "\n\n![A pasted picture](attachment:a.png)"
        cells[0].attachments = {"a.png": {"image/png": "AAAA"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells), project / f"chapters/{name}.ipynb")
    (project / "_toc.yml").write_text("format: jb-book\nroot: index\nchapters: [{glob: chapters/*}]\n")
    edit(project / "_config.yml", "execute:\n", "execute:\n  exclude_patterns: [excluded.ipynb]\n")

    text = BeautifulSoup(page(project), "html.parser").article.get_text()
    assert "230 are in Fig. 7 and Fig. S1, not a*b*c <i>. See (1)." in text
    assert "{eval}`example`" in text
    assert 'START_1986 = {"X": 230' in text
    assert "ZeroDivisionError" in text and "UserWarning: beware" in text
    assert '"first"' not in text and "Fig. S2" not in text
    (project / "chapters/number.txt").write_text("42")
    page(project)
    site = project / "_build/html"
    assert (site / "_sources/chapters/number.txt").read_text() == "42"
    assert "42" in BeautifulSoup((site / "chapters/more.html").read_text("utf-8"), "html.parser").article.get_text()
    assert nbformat.read(site / "_sources/chapters/more.ipynb", 4).cells[1].outputs[0].text == "42\n"
    assert "(chapters/more.ipynb#The-End)" in nbformat.read(site / "_sources/index.ipynb", 4).cells[-1].source


def test_the_timeout_is_obeyed_and_latex_is_refused(project):
    edit(project / "_config.yml", "timeout: 600", "timeout: 1")
    (project / "index.md").write_text("# Slow\n\n```{code-cell} ipython3\nimport time; time.sleep(60)\n```\n")
    for flags, said in [([], "timed out"), (["--builder", "latex"], "'latex' is not supported")]:
        done = run(project, *flags)
        assert done.returncode != 0
        assert said in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("of_page", "of_cell", "said"),
    [
        ({}, {"caption": "Words"}, "'caption'"),
        ({}, {"mystnb": {"figur": {}}}, "figur is not"),
        ({"mystnb": {"execution_timout": 5}}, {}, "execution_timout"),
        ({"execution": {"retries": 2}}, {}, "retries"),
        ({"kernelspec": {"name": "ir", "language": "R", "display_name": "R"}}, {}, "'ir'"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(of_page, of_cell, said):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1", metadata=of_cell)], metadata=of_page)
    with pytest.raises(settings.PageError, match=said):
        settings.of_page("page", "page.md", notebook, NbParserConfig())


@pytest.mark.parametrize(
    ("addition", "said"),
    [
        ("```{code-cell} ipython3\n1 / 0\n```", "ZeroDivisionError"),
        ("```{code-cell} ipython3\nimport warnings; warnings.warn('beware')\n```", "beware"),
        ("```{code-cell} ipython3\nimport ipywidgets; ipywidgets.IntSlider()\n```", "a widget is not supported"),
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
