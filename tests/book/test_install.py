"""The package installed away from the checkout. Its dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from cuba_hiv.locations import SOURCE

PARTS = [
    "lib",
    "data",
    "chapters",
    "index.md",
    "_config.yml",
    "_toc.yml",
    "pyproject.toml",
    "README.md",
    "LICENSE",
    ".gitignore",
]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_carries_its_data_and_its_book(tmp_path, origin, request):
    (copy := tmp_path / "copy").mkdir()
    for name in PARTS:
        (shutil.copytree if (SOURCE / name).is_dir() else shutil.copy)(SOURCE / name, copy / name)
    uv = sys.executable, "-m", "uv"
    if origin == "wheel":
        call(*uv, "build", "--no-build-isolation", "-p", sys.executable, copy)
        [package] = copy.glob("dist/*.whl")
    else:
        request.getfixturevalue("have_git")
        identity = "-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"
        for step in (["init"], ["add", "."], ["commit", "-m", "copy"]):
            call("git", *identity, *step, cwd=copy)
        package = f"git+{copy.as_uri()}"
    options = "--no-deps", "--no-build-isolation", "--no-cache", "-p", sys.executable
    call(*uv, "pip", "install", *options, "--target", target := tmp_path / "installed", package)
    shutil.rmtree(copy)

    away = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = call(sys.executable, "-c", "from cuba_hiv.locations import SOURCE; print(SOURCE)", **away)
    assert where.startswith(str(target))
    rows = call(target / "bin/cuba-hiv", "ledger", "--paper", "arazoza2000", "--format", "json", **away)
    assert len(json.loads(rows)) > 20
    pages = {file.stem for file in (SOURCE / "chapters").glob("*.md")}
    assert {file.stem for file in target.glob("cuba_hiv/_source/chapters/*.md")} == pages
    if origin == "wheel":  # the two copies are alike, and one build takes a minute or two
        call(target / "bin/cuba-hiv", "build", "site", **away)
        assert {file.stem for file in tmp_path.glob("site/chapters/*.html")} == pages
