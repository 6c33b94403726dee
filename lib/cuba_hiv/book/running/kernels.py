"""Starts each page's kernel. On Linux it is forked, which saves a second or two of imports a page.

Other systems cannot fork safely once NumPy is loaded, so there each kernel starts afresh.
"""

import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.provisioning import LocalProvisioner

VARIABLES = {"TQDM_DISABLE": "1", "OMP_NUM_THREADS": "1", "CUBA_HIV_THREADS": "1"}


class _Forked(psutil.Process):
    """A kernel that is the server's child, with what Jupyter needs of a `subprocess.Popen`."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        with suppress(psutil.NoSuchProcess):
            if self.status() != psutil.STATUS_ZOMBIE:
                return None
        return 0

    def wait(self, timeout: float | None = None) -> int | None:
        return self.poll()  # Jupyter calls this only once the kernel has ended


class Kernels:
    """The source of a build's kernels. Its server starts when the first is needed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._server: subprocess.Popen | None = None
        self._link: socket.socket

    def manager(self, private: str) -> AsyncKernelManager:
        """A manager for one kernel, which keeps its sockets in the folder `private`."""
        manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix":
            manager.transport, manager.ip = "ipc", str(Path(private, "kernel"))
        if sys.platform == "linux":
            manager.provisioner = _Provisioner(parent=manager, kernel_spec=manager.kernel_spec)
            manager.provisioner.kernels = self
        return manager

    def fork(self, arguments: list[str], environment: Mapping[str, str], folder: str) -> int:
        """Start a kernel, and return its process id."""
        request = {"arguments": arguments, "environment": dict(environment), "folder": folder}
        with self._lock:
            self._server = self._server or self._start_server()
            self._link.sendall(f"{json.dumps(request)}\n".encode())
            with self._link.makefile("r") as replies:
                return int(replies.readline())

    def _start_server(self) -> subprocess.Popen:
        self._link, its_end = socket.socketpair()
        # It is given as text, since a kernel that had read the file would depend on it.
        program = Path(__file__).with_name("fork_server.py").read_text("utf-8")
        with its_end:
            return subprocess.Popen(
                [sys.executable, "-c", program, str(its_end.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[its_end.fileno()],
                env=os.environ | VARIABLES,
                start_new_session=True,
            )

    def close(self) -> None:
        """Stop the server. Any kernel that is left then stops too."""
        if self._server:
            self._link.close()
            self._server.wait()


class _Provisioner(LocalProvisioner):
    """Jupyter's way to run a local kernel, but for how it begins."""

    kernels: Kernels

    async def launch_kernel(self, cmd: list[str], **options: Any) -> Any:
        arguments = cmd[cmd.index("-f") :]
        pid = self.kernels.fork(arguments, options["env"], str(options["cwd"]))
        vars(self).update(process=_Forked(pid), pid=pid, pgid=pid)
        return self.connection_info
