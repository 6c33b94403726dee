"""A temporary folder in which a kernel or a browser can make its sockets."""

import os
import tempfile

# A socket's path may have about 100 bytes. Chromium adds 45 to the folder's, and our name adds 12.
_LONGEST_PARENT = 40


def socket_folder() -> tempfile.TemporaryDirectory[str]:
    """It is in the usual temporary folder, or in /tmp if the usual one's path is too long."""
    is_too_long = os.name == "posix" and len(tempfile.gettempdirb()) > _LONGEST_PARENT
    parent = "/tmp" if is_too_long else None
    # On Windows, a process that was just killed may still hold its files.
    return tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True)
