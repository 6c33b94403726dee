"""A program that imports the large packages once, and then forks a kernel for each request.

It imports nothing of the library or the book, so each kernel still sees all that its page uses.
Its argument is the descriptor of a socket. A request is a line of JSON, and the reply a process id.
"""

import gc
import json
import os
import socket
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

PACKAGES = (
    *("ipykernel.kernelapp", "matplotlib.backends.backend_svg", "matplotlib.figure", "pandas"),
    *("scipy.integrate", "scipy.interpolate", "scipy.optimize", "scipy.stats", "libsbml"),
    *("sympy", "sympy.codegen.ast", "sympy.combinatorics", "sympy.physics.units"),
)


def preload() -> None:
    # A kernel has these two set before its packages read them.
    os.environ["JPY_PARENT_PID"] = str(os.getpid())
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    sys.path[:] = filter(None, sys.path)  # a kernel adds its own folder in place of this one
    gc.disable()
    for package in PACKAGES:
        import_module(package)
    import_module("numba").njit(lambda: None)()  # numba loads most of itself at its first use
    gc.freeze()
    gc.enable()


def serve(descriptor: int) -> dict[str, Any] | None:
    """Returns in each kernel with its request, and in the server once the socket is closed."""
    with socket.socket(fileno=descriptor) as link, link.makefile("r") as requests:
        for line in requests:
            if child := os.fork():
                os.setpgid(child, child)  # so that what it starts can be stopped with it
                link.sendall(f"{child}\n".encode())
            else:
                return json.loads(line)
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG) != (0, 0):
            pass
    return None


def become_kernel(arguments: list[str], environment: dict[str, str], folder: str) -> None:
    os.environ.update(environment)
    os.chdir(folder)
    import_module("numpy.random").seed()  # or every page would draw the same numbers
    sys.argv[1:] = arguments
    import_module("ipykernel.kernelapp").launch_new_instance()


if __name__ == "__main__":
    preload()
    if request := serve(int(sys.argv[1])):
        become_kernel(**request)
