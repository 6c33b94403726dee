"""A program written against a release keeps working."""

import json
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from cuba_hiv.forwarding import FORWARDS
from cuba_hiv.locations import PACKAGE, SOURCE

RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text("utf-8"))


@pytest.mark.parametrize("path", RELEASED)
def test_every_released_name_can_be_imported(path):
    module = import_module(path)
    assert [name for name in RELEASED[path] if not hasattr(module, name)] == []


def python(code):
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("old", "new"), FORWARDS.items())
def test_an_old_path_gives_the_very_object_of_the_new(old, new):
    present = resolve_name(f"cuba_hiv.{new.removesuffix('()')}")
    assert resolve_name(f"cuba_hiv.{old}") is (present() if new.endswith("()") else present)


def test_old_paths_work_in_each_form_of_import_in_a_new_process():
    python(
        "import cuba_hiv\n"
        "assert cuba_hiv.core.inputs.Steps is cuba_hiv.Steps\n"
        "from cuba_hiv.core import batch\n"
        "assert batch.solve_many is cuba_hiv.solve_many\n"
        "from cuba_hiv.core.moments import *\n"
        "assert moments is cuba_hiv.moments\n"
        "from cuba_hiv.core.model import Model\n"
        "assert Model is cuba_hiv.Model\n"
    )


@pytest.mark.parametrize(
    "path", ["core.batch", "core.model", "surveillance.staged", "papers.lounes2012.figures"]
)
def test_a_misspelt_name_is_still_an_error(path):
    assert not hasattr(import_module(f"cuba_hiv.{path}"), "sovle")
    with pytest.raises(ModuleNotFoundError):
        import_module(f"cuba_hiv.{path}.sovle")


def test_the_library_and_the_book_use_no_old_path():
    files = [*PACKAGE.rglob("*.py"), *(SOURCE / "chapters").rglob("*.md")]
    used = set()
    for file in files:
        for module, names in re.findall(
            r"^ *from cuba_hiv\.(\S+) import (\([^)]*|.*)", file.read_text("utf-8"), re.M
        ):
            used |= {f"{module}.{name}" for name in re.findall(r"\w+", names)}
    assert used
    assert used & FORWARDS.keys() == set()
