"""The files that a path stands for, be it a file, a folder or a zip, and their grids."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from cuba_hiv.surveillance.reader.messages import format_list

from .delimited import text_grid
from .grids import Grid

MAX_BYTES = 50_000_000  # of one file
MAX_UNPACKED = 200_000_000  # of a workbook, a zip or a folder
MAX_CELLS = 5_000_000
MAX_FILES = 200  # tables in a zip or a folder

# The bytes with which each kind of file starts.
_ZIP = b"PK\x03\x04"
_EMPTY_ZIP = b"PK\x05\x06"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

# A zip with one of these members is an office program's document, and not a zip of tables.
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "mimetype"}
# Other methods of compression unpack without bound.
_SAFE_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)

_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls")
_SYSTEM_PREFIXES = (".", "__MACOSX", "~$")
_PROSE_PREFIXES = ("readme", "read me", "read_me", "leeme", "léeme", "license", "licence")
_SIZE_REMEDY = "export only the rows that you need"


@dataclass(frozen=True)
class File:
    """The bytes of one text file or workbook."""

    source: str  # what a message calls it
    name: str  # with no folder or extension
    raw: bytes
    in_folder_or_zip: bool = False  # otherwise the user named it


def _check_size(source: str, size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{source} is over {MAX_BYTES // 10**6} MB: {_SIZE_REMEDY}")


def _check_unpacked(source: str, size: int) -> None:
    if size > MAX_UNPACKED:
        raise ValueError(f"{source} unpacks to over {MAX_UNPACKED // 10**6} MB: {_SIZE_REMEDY}")


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    _check_size(str(path), len(raw))
    return raw


def _open_zip(raw: bytes) -> zipfile.ZipFile | None:
    """The bytes as a zip, which a workbook is too. None if they are not one."""
    if not raw.startswith((_ZIP, _EMPTY_ZIP)):
        return None
    try:
        return zipfile.ZipFile(io.BytesIO(raw))
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return None


def _unpacked_size(raw: bytes) -> int:
    archive = _open_zip(raw)
    return sum(member.file_size for member in archive.infolist()) if archive else len(raw)


def _is_table(name: PurePosixPath) -> bool:
    is_junk = any(part.startswith(_SYSTEM_PREFIXES) for part in name.parts)
    is_prose = name.stem.casefold().startswith(_PROSE_PREFIXES)
    return name.suffix.casefold() in _TABLE_SUFFIXES and not is_junk and not is_prose


def _tables_among(path: Path, names: list[PurePosixPath], notes: list[str]) -> list[PurePosixPath]:
    """The tables of the outermost level that has any. The rest are noted."""
    tables = sorted(filter(_is_table, names))
    if not tables:
        raise ValueError(
            f"{path} holds no CSV, TSV or xlsx file (it has {format_list(names)}): "
            "save the table as one"
        )
    depth = min(len(name.parts) for name in tables)
    tables = [name for name in tables if len(name.parts) == depth]
    if len(tables) > MAX_FILES:
        raise ValueError(f"{path} holds over {MAX_FILES} tables: name those that you need")
    if others := sorted(set(names) - set(tables)):
        notes.append(f"{path}: passed over {format_list(others)}")
    return tables


def _files_within_limit(path: Path, contents: Iterable[tuple[PurePosixPath, bytes]]) -> list[File]:
    """The files of a folder or a zip, which is refused as soon as they are too large in all."""
    files = []
    size = 0
    for name, raw in contents:
        size += _unpacked_size(raw)
        _check_unpacked(str(path), size)
        files.append(File(f"{path}/{name}", name.stem, raw, in_folder_or_zip=True))
    return files


def _files_in_folder(folder: Path, notes: list[str]) -> list[File]:
    """The tables in a folder, or else those in the folders just below it."""
    names: list[PurePosixPath] = []
    for pattern in ("*", "*/*"):
        paths = [entry.relative_to(folder) for entry in folder.glob(pattern)]
        entries = [PurePosixPath(path.as_posix()) for path in paths]
        files = [name for name in entries if (folder / name).is_file()]
        if any(map(_is_table, files)):
            names += entries
            break
        names += files
    tables = _tables_among(folder, names, notes)
    contents = ((name, _read_bytes(folder / name)) for name in tables if (folder / name).is_file())
    return _files_within_limit(folder, contents)


def _files_in_zip(path: Path, archive: zipfile.ZipFile, notes: list[str]) -> list[File]:
    members = {}
    for member in archive.infolist():
        name = PurePosixPath(member.filename.replace("\\", "/"))
        if name in members:
            raise ValueError(f"{path} holds two files called {name}: zip it again with one")
        if not member.is_dir():
            members[name] = member

    def unpack(name: PurePosixPath) -> bytes:
        member = members[name]
        _check_size(f"{path}/{name}", member.file_size)
        if member.compress_type not in _SAFE_COMPRESSIONS:
            raise ValueError(f"{path} is packed in an unusual way: unpack it, and name the folder")
        try:
            with archive.open(member) as file:
                return file.read(member.file_size + 1)
        except Exception:  # a damaged zip can fail in any way
            raise ValueError(
                f"{path}/{name} is damaged or has a password: unpack it, and name the folder"
            ) from None

    tables = _tables_among(path, list(members), notes)
    contents = ((name, unpack(name)) for name in tables)
    return _files_within_limit(path, contents)


def read_files(path: Path, notes: list[str]) -> list[File]:
    """The file at `path`, or the tables in it if it is a folder or a zip. The rest are noted."""
    try:
        if path.is_dir():
            return _files_in_folder(path, notes)
        raw = _read_bytes(path)
    except OSError as error:
        raise ValueError(f"cannot read {error.filename or path}: {error.strerror}") from None
    _check_unpacked(str(path), _unpacked_size(raw))
    archive = _open_zip(raw)
    if archive and _DOCUMENT_MEMBERS.isdisjoint(archive.namelist()):
        return _files_in_zip(path, archive, notes)
    return [File(str(path), path.stem, raw)]


def _load_workbook(file: File) -> list[Grid]:
    # openpyxl is slow to import, and a text file does not need it.
    from .workbooks import workbook_grids

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            return workbook_grids(file.source, file.raw, MAX_CELLS)
    except OverflowError:
        raise
    except Exception:  # a damaged workbook can fail in any way
        raise ValueError(
            f"{file.source} is damaged, or not an .xlsx workbook or a zip: save it again, or as CSV"
        ) from None


def load_grids(file: File) -> list[Grid]:
    """One grid for a text file, or one for each sheet of a workbook."""
    if file.raw.startswith(_OLD_EXCEL):
        raise ValueError(
            f"{file.source} is an old or protected Excel file: save it as plain .xlsx or as CSV"
        )
    try:
        if file.raw.startswith(_ZIP):
            return _load_workbook(file)
        return [text_grid(file.source, file.name, file.raw, MAX_CELLS)]
    except (UnicodeError, csv.Error):
        raise ValueError(f"{file.source} is not a table in text: save it as CSV or .xlsx") from None
    except OverflowError as error:
        raise ValueError(f"{file.source} {error}: {_SIZE_REMEDY}") from None
