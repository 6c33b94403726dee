"""The package installed away from the checkout, with this environment's dependencies."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from cuba_hiv.book import wheel
from cuba_hiv.book.running import dependencies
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


def contents(wheel_file):
    with zipfile.ZipFile(wheel_file) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for name in files:
        # Its description is the README, as it was when the package was installed.
        if name.endswith("/METADATA"):
            files[name] = files[name].partition(b"\n\n")[0]
        if name.endswith("/RECORD"):
            files[name] = files[name].count(b"sha256=")
    return files


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_carries_its_data_and_its_book(tmp_path, origin, request, site):
    (copy := tmp_path / "copy").mkdir()
    for name in PARTS:
        (shutil.copytree if (SOURCE / name).is_dir() else shutil.copy)(SOURCE / name, copy / name)
    uv = sys.executable, "-m", "uv"
    if origin == "wheel":
        call(*uv, "build", "--no-build-isolation", "-p", sys.executable, copy)
        [package] = copy.glob("dist/*.whl")
        assert package.name == wheel.file_name()
        assert contents(site / package.name) == contents(package)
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
    where = call(
        sys.executable, "-c", "from cuba_hiv.locations import SOURCE; print(SOURCE)", **away
    )
    assert where.startswith(str(target))
    rows = call(
        target / "bin/cuba-hiv", "ledger", "--paper", "arazoza2000", "--format", "json", **away
    )
    assert len(json.loads(rows)) > 20
    pages = {file.stem for file in (SOURCE / "chapters").glob("*.md")}
    assert {file.stem for file in target.glob("cuba_hiv/_source/chapters/*.md")} == pages
    if origin == "git":
        return

    # The copy is lent the checkout's results. One serves only if its files are the same there.
    shutil.copytree(site.parent / ".jupyter_cache", lent := tmp_path / "lent")
    dependencies.open_cache(SOURCE, lent / "cuba-hiv").file("chapters/data").unlink()
    config = target / "cuba_hiv/_source/_config.yml"
    config.write_text(
        config.read_text("utf-8").replace("execute:\n", f"execute:\n  cache: {lent}\n"), "utf-8"
    )
    done = subprocess.run(
        [target / "bin/cuba-hiv", "build", "site"], capture_output=True, encoding="utf-8", **away
    )
    assert done.returncode == 0, done.stderr
    assert re.findall(r"(\S+): ran in", done.stderr) == ["chapters/data"]
    assert {file.stem for file in tmp_path.glob("site/chapters/*.html")} == pages
    assert (
        contents(tmp_path / "site" / wheel.file_name()).keys()
        == contents(site / wheel.file_name()).keys()
    )
