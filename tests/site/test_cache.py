"""A page runs again just when something that it used has changed. These edit a copied library."""

import shutil

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from cuba_hiv.book.running import dependencies, execute
from cuba_hiv.book.running.settings import PageError, Settings
from cuba_hiv.locations import PACKAGE

TOY = """
import warnings
from .build_cache import shared
from .locations import DATA, PACKAGE

def total():
    from .toy_part import PART  # only when it is called
    return PART + int((PACKAGE / "toy.txt").read_text()) + int((DATA / "toy.csv").read_text())

@shared
def costly(warns=False):
    print("computing", end=" ")
    if warns:
        warnings.warn("beware")
    return total()
"""


@pytest.fixture
def library(tmp_path, monkeypatch):
    library = tmp_path / "lib/cuba_hiv"
    shutil.copytree(PACKAGE, library, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "data/printed").mkdir(parents=True)
    (tmp_path / "data/toy.csv").write_text("100")
    for name, text in {"toy.py": TOY, "toy_part.py": "PART = 1", "toy.txt": "10"}.items():
        (library / name).write_text(text)
    monkeypatch.setattr(dependencies, "PACKAGE", library)
    monkeypatch.setattr(dependencies, "DATA", tmp_path / "data")
    monkeypatch.setenv("PYTHONPATH", str(library.parent))
    monkeypatch.setenv("CUBA_HIV_THREADS", "1")  # so that pages run in turn
    return library


@pytest.fixture
def build(library, tmp_path, capsys):
    def run(code, prose="It is {eval}`1`.", **others):
        """What a page prints, and whether it ran. `others` are pages that run before it."""
        pages = {}
        for name, source in {**others, "page": code}.items():
            cells = [new_code_cell(f"from cuba_hiv import toy\n{source}"), new_markdown_cell(prose)]
            pages[name] = new_notebook(cells=cells)
        settings = dict.fromkeys(pages, Settings(folder=str(tmp_path)))
        execute.run_all(pages, settings, dependencies.open_cache(tmp_path, tmp_path / "_build"))
        cell, text = pages["page"].cells
        assert text.source == prose.replace("{eval}`1`", "1")
        printed = "".join(output.text for output in cell.outputs).strip()
        return printed, "page: ran in" in capsys.readouterr().err

    return run


def test_an_edit_to_a_module_an_asset_or_the_data_runs_the_page_again(build, library, tmp_path):
    code = "print(toy.total())"
    assert build(code) == ("111", True)
    for unused in ("book/assets/site.css", "cli.py", "surveillance/reader/reading.py"):
        (library / unused).write_text("")
    (library / ".DS_Store").touch()
    assert build(code, prose="New words, and {eval}`1`.") == ("111", False)
    for file, text, total in [
        (library / "toy_part.py", "PART = 2  # longer", "112"),
        (library / "toy.txt", "20", "122"),
        (tmp_path / "data/toy.csv", "200", "222"),
    ]:
        file.write_text(text)
        assert build(code) == (total, True)


def test_a_new_file_or_a_damaged_cache_runs_the_page_again(build, library, tmp_path):
    code = "print((toy.PACKAGE / 'new.txt').exists())"
    assert build(code) == ("False", True)
    (library / "new.txt").touch()
    assert build(code) == ("True", True)
    for file in (tmp_path / "_build").iterdir():
        file.write_bytes(file.read_bytes()[:-9])
    assert build(code) == ("True", True)


def test_a_page_that_borrows_a_result_depends_on_what_made_it(build, library):
    code = "print(toy.costly())"
    assert build(code, first=code) == ("111", True)
    (library / "toy_part.py").write_text("PART = 2  # longer")
    assert build(code, first=code) == ("112", True)
    meddling = f"import cuba_hiv.toy_part; cuba_hiv.toy_part.PART = 3; {code}"
    build(code, first=meddling)
    assert build(code, first="") == ("computing 112", True)


def test_any_other_file_of_the_book_is_watched_once_a_page_opens_it(build, tmp_path):
    code = "import beside; print(beside.N + int(open('notes.md').read()))"
    for name, text in {"beside.py": "N = 1", "notes.md": "10", "other.md": ""}.items():
        (tmp_path / name).write_text(text)
    assert build(code) == ("11", True)
    (tmp_path / "other.md").write_text("unread")
    assert build(code) == ("11", False)
    for name, text, total in [("notes.md", "20", "21"), ("beside.py", "N = 2  # longer", "22")]:
        (tmp_path / name).write_text(text)
        assert build(code) == (total, True)


def test_a_shared_result_that_warns_fails_each_build(build):
    for _ in range(2):
        with pytest.raises(PageError, match="beware"):
            build("toy.costly(warns=True)")


def test_a_page_that_starts_a_process_depends_on_the_whole_library(build, library):
    script = "from cuba_hiv import toy; print(toy.total())"
    command = f"[sys.executable, '-c', {script!r}]"
    code = f"import subprocess, sys; print(int(subprocess.check_output({command})))"
    assert build(code) == ("111", True)
    (library / "toy.txt").write_text("20")
    assert build(code) == ("121", True)


def test_a_result_is_not_kept_if_its_input_changed_during_the_build(build, library):
    code = "(toy.PACKAGE / 'toy.txt').write_text('20'); print(toy.total())"
    assert build(code) == ("121", True)
    (library / "toy.txt").write_text("10")
    assert build(code) == ("121", True)
