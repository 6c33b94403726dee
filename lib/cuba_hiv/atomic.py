"""Writing a file that other processes may be reading or writing too."""

import tempfile
from pathlib import Path


def write_atomically(file: Path, content: bytes) -> None:
    """Write a file under another name and then rename it, so that it is never seen in part."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=file.parent, delete=False) as draft:
        draft.write(content)
    try:
        Path(draft.name).replace(file)
    except PermissionError:  # on Windows, another process holds its own copy open, and that stays
        Path(draft.name).unlink()
