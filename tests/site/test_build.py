"""The build's promises, tried on a book that has one small page."""

import shutil
import zipfile

import nbformat
import pytest
from bs4 import BeautifulSoup
from click.testing import CliRunner
from jupyter_book.cli.main import main as jupyter_book

from cuba_hiv.book import pdf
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
def project(tmp_path, monkeypatch):
    for name in ("GITHUB_REPOSITORY", "CUBA_HIV_PDF"):
        monkeypatch.delenv(name, raising=False)
    shutil.copy(SOURCE / "_config.yml", tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\n")
    (tmp_path / "index.md").write_text(PAGE)
    return tmp_path


def run(project, *flags, **variables):
    """Whether a build succeeds, and all that it says. It runs in this process, to save time."""
    done = CliRunner().invoke(jupyter_book, ["build", str(project), *flags], env=variables)
    return done.exit_code == 0, done.output + repr(done.exception and done.exception.__cause__)


def page(project, **variables):
    succeeded, said = run(project, **variables)
    assert succeeded, said
    return (project / "_build/html/index.html").read_text("utf-8")


def edit(file, old, new):
    assert old in file.read_text("utf-8")
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")


def test_a_build_reports_each_page_and_passes_over_stray_files_in_its_cache(project):
    assert "[1/1] index: ran in" in run(project)[1]
    (project / "_build/.jupyter_cache/cuba-hiv/.DS_Store").touch()
    succeeded, said = run(project)
    assert succeeded and "[1/1] index: from the cache" in said
    assert "It is 545 at most" in (project / "_build/html/index.html").read_text("utf-8")


def test_the_archive_is_whole_in_itself_whether_or_not_the_book_is_published(project):
    """GitHub Actions always sets GITHUB_REPOSITORY, and the archive must work there too."""
    (project / "chapters").mkdir()
    (project / "chapters/more.md").write_text("# More\n\nSee [the front](../index.md).\n")
    (project / "index.md").write_text("# Small\n")
    (project / "_toc.yml").write_text(
        "format: jb-book\nroot: index\nchapters: [{file: chapters/more}]\n"
    )
    site = project / "_build/html"

    def notebooks():
        with zipfile.ZipFile(site / "notebooks.zip") as archive:
            in_archive = archive.read("notebooks/chapters/more.ipynb").decode()
        return in_archive, (site / "_sources/chapters/more.ipynb").read_text("utf-8")

    assert "mybinder" not in page(project)
    for notebook in notebooks():
        assert "(../index.ipynb)" in notebook and "site=None" in notebook

    launched = page(project, GITHUB_REPOSITORY="owner/name")
    assert "v2/gh/owner/name/" in launched
    assert "colab.research.google.com/github/owner/name/" in launched
    assert 'href="https://github.com/owner/name"' in launched
    in_archive, alone = notebooks()
    assert "(../index.ipynb)" in in_archive
    assert "(https://owner.github.io/name/index.html)" in alone
    assert all(
        "site='https://owner.github.io/name'" in notebook for notebook in (in_archive, alone)
    )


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
:mystnb: {figure: {name: ours, caption: "Drawn {eval}`1 + 1` times."}}

"third"
```

{eval}`START_1986["X"]` are in {numref}`theirs` and {numref}`ours`, not {eval}`"a*b*c <i>"`.
See {eq}`two`.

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
        cells = [
            nbformat.v4.new_markdown_cell("# More\n\n## The End"),
            nbformat.v4.new_code_cell(code),
        ]
        cells[0].source += "\n\n![A pasted picture](attachment:a.png)"
        cells[0].attachments = {"a.png": {"image/png": "AAAA"}}
        nbformat.write(nbformat.v4.new_notebook(cells=cells), project / f"chapters/{name}.ipynb")
    (project / "_toc.yml").write_text(
        "format: jb-book\nroot: index\nchapters: [{glob: chapters/*}]\n"
    )
    edit(project / "_config.yml", "execute:\n", "execute:\n  exclude_patterns: [excluded.ipynb]\n")

    text = BeautifulSoup(page(project), "html.parser").article.get_text()
    assert "230 are in Fig. 7 and Fig. S1, not a*b*c <i>.\nSee (1)." in text
    assert "{eval}`example`" in text and "Drawn 2 times." in text
    assert 'START_1986 = {"X": 230' in text
    assert "ZeroDivisionError" in text and "UserWarning: beware" in text
    assert '"first"' not in text and "Fig. S2" not in text
    (project / "chapters/number.txt").write_text("42")
    page(project)
    site = project / "_build/html"
    assert (site / "_sources/chapters/number.txt").read_text() == "42"
    assert (
        "42"
        in BeautifulSoup(
            (site / "chapters/more.html").read_text("utf-8"), "html.parser"
        ).article.get_text()
    )
    assert (
        nbformat.read(site / "_sources/chapters/more.ipynb", 4).cells[-1].outputs[0].text == "42\n"
    )
    assert (
        "(chapters/more.ipynb#The-End)"
        in nbformat.read(site / "_sources/index.ipynb", 4).cells[-1].source
    )


def test_the_timeout_is_obeyed_and_latex_is_refused(project):
    edit(project / "_config.yml", "timeout: 600", "timeout: 1")
    (project / "index.md").write_text(
        "# Slow\n\n```{code-cell} ipython3\nimport time; time.sleep(60)\n```\n"
    )
    for flags, said in [([], "timed out"), (["--builder", "latex"], "'latex' is not supported")]:
        succeeded, output = run(project, *flags)
        assert not succeeded
        assert said in output


@pytest.mark.parametrize(
    ("addition", "said"),
    [
        ("```{code-cell} ipython3\n1 / 0\n```", "ZeroDivisionError"),
        ("```{code-cell} ipython3\nimport warnings; warnings.warn('beware')\n```", "beware"),
        (
            "```{code-cell} ipython3\nimport ipywidgets; ipywidgets.IntSlider()\n```",
            "a widget is not supported",
        ),
        ("See [this](nowhere.md).", "nowhere"),
    ],
)
def test_a_fault_fails_the_build_each_time(project, addition, said):
    (project / "index.md").write_text(f"# Small\n\n{addition}\n")
    for _ in range(2):
        succeeded, output = run(project)
        assert not succeeded
        assert said in output


def test_a_pdf_that_fails_leaves_the_site_unless_it_was_demanded(project):
    (project / "index.md").write_text("# Small\n\n<!-- other forms -->\n")
    (broken := project / "browser").write_text("#!/bin/sh\nexit 1\n")
    broken.chmod(0o755)
    succeeded, said = run(project, CUBA_HIV_PDF="auto", CUBA_HIV_BROWSER=str(broken))
    assert succeeded and "The site is built, but without the PDF" in said
    html = (project / "_build/html/index.html").read_text("utf-8")
    assert html.count('href="notebooks.zip"') == 2 and "cuba-hiv.pdf" not in html
    succeeded, said = run(project, CUBA_HIV_PDF="yes", CUBA_HIV_BROWSER=str(broken))
    assert not succeeded and "the PDF could not be printed" in said


def test_a_long_tmpdir_serves_and_the_pdf_follows_the_text(project, have_browser, monkeypatch):
    (long := project / ("long" * 25)).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(long))
    (project / "index.md").write_text("# Small\n\nIt is {eval}`1 + 1`.\n")
    printed = []
    monkeypatch.setattr(
        pdf, "_print", lambda *args, real=pdf._print: printed.append(args[0]) or real(*args)
    )
    for _ in range(2):
        page(project, CUBA_HIV_PDF="yes", TMPDIR=str(long))
        assert (project / "_build/html/cuba-hiv.pdf").read_bytes().startswith(b"%PDF")
    edit(project / "index.md", "It is", "That makes")
    page(project, CUBA_HIV_PDF="yes", TMPDIR=str(long))
    assert ["That makes 2" in document for document in printed] == [False, True]


def test_printing_waits_as_long_as_we_say_and_not_as_playwright_does(
    tmp_path, have_browser, monkeypatch
):
    monkeypatch.setattr(pdf, "PATIENCE", 0.01)
    with pytest.raises(Exception, match="Timeout 10ms exceeded"):
        pdf._print(
            "<script>for (const end = Date.now() + 500; Date.now() < end; );</script>", tmp_path
        )
