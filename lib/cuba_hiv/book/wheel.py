"""The library as a wheel, which the site and the notebooks' archive carry.

It is packed from the copy that is running, so that an installed copy can build the book too.
A test holds its contents to those of the wheel that pyproject.toml describes.
"""

import base64
import hashlib
import io
import zipfile
from importlib import metadata

from cuba_hiv.locations import PACKAGE, SOURCE

from .running.dependencies import files_in, library_files

_BOOK_FOLDERS = ("data", "chapters")
_BOOK_FILES = ("index.md", "_config.yml", "_toc.yml")
_METADATA = ("METADATA", "WHEEL", "entry_points.txt", "licenses/LICENSE")


def _release() -> str:
    return f"{PACKAGE.name}-{metadata.version(PACKAGE.name)}"


def file_name() -> str:
    return f"{_release()}-py3-none-any.whl"


def _contents() -> dict[str, bytes]:
    files = library_files()
    for folder in _BOOK_FOLDERS:
        for path, file in files_in(SOURCE / folder).items():
            files[f"_source/{folder}/{path}"] = file
    files |= {f"_source/{name}": SOURCE / name for name in _BOOK_FILES if (SOURCE / name).is_file()}
    contents = {f"{PACKAGE.name}/{path}": file.read_bytes() for path, file in files.items()}
    installed = metadata.distribution(PACKAGE.name)
    for name in _METADATA:
        if text := installed.read_text(name):
            contents[f"{_release()}.dist-info/{name}"] = text.encode()
    return contents


def pack() -> bytes:
    """The wheel's bytes."""
    buffer = io.BytesIO()
    record = []
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, content in _contents().items():
            archive.writestr(path, content)
            sha256 = hashlib.sha256(content).digest()
            checksum = base64.urlsafe_b64encode(sha256).decode().rstrip("=")
            record.append(f'"{path}",sha256={checksum},{len(content)}\n')
        record_path = f"{_release()}.dist-info/RECORD"
        archive.writestr(record_path, "".join(record) + f"{record_path},,\n")
    return buffer.getvalue()
