"""Building the site from an installed package, and handing its notebooks to a reader."""

import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path

from cuba_hiv.build_cache import digest
from cuba_hiv.locations import SOURCE

from .links import ARCHIVE

MANIFEST = ".cuba-hiv.json"  # the hash of each file that we wrote into a folder


def _hashes(folder: Path) -> dict[str, str]:
    paths = sorted(set(folder.rglob("*")) - {folder / MANIFEST})
    files = filter(Path.is_file, paths)
    return {file.relative_to(folder).as_posix(): digest(file.read_bytes()) for file in files}


def _written(folder: Path) -> dict[str, str]:
    manifest = folder / MANIFEST
    return json.loads(manifest.read_text("utf-8")) if manifest.is_file() else {}


def _check_ours(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: name a new or empty folder")
    ours = _written(folder)
    if not ours and folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} holds other files: name a new or empty folder")
    if others := [name for name, found in _hashes(folder).items() if ours.get(name) != found]:
        raise ValueError(
            f"{folder} holds other files, such as {others[0]}: name a new or empty folder"
        )


def build(folder: Path) -> None:
    """Write the site to `folder`, which must be new, empty, or an unchanged earlier build."""
    _check_ours(folder)
    if not find_spec("jupyter_book"):
        raise ValueError(
            "building needs Sphinx: install this package again with its extra, as cuba-hiv[book]"
        )
    with tempfile.TemporaryDirectory() as scratch:
        jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        command = [*jupyter_book, "build", "-q", str(SOURCE), "--path-output", scratch]
        if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
            raise RuntimeError(f"the build failed, and {folder} is as it was")
        _check_ours(folder)
        for name in _hashes(folder):
            (folder / name).unlink()
        shutil.copytree(Path(scratch) / "_build/html", folder, dirs_exist_ok=True)
    (folder / MANIFEST).write_text(json.dumps(_hashes(folder)), "utf-8")


def copy_notebooks(site: Path, folder: Path) -> list[str]:
    """Unpack a site's notebooks into `folder`. Returns the reader's changed files, which stay."""
    ours = _written(folder)
    present = _hashes(folder)
    kept = []
    with zipfile.ZipFile(site / ARCHIVE) as archive:
        for member in archive.namelist():
            name = member.removeprefix("notebooks/")
            content = archive.read(member)
            if name in present and present[name] not in (ours.get(name), digest(content)):
                kept.append(name)
                continue
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            ours[name] = digest(content)
    (folder / MANIFEST).write_text(json.dumps(ours), "utf-8")
    return kept
