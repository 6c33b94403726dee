"""Machine code for the kernels and for each model's rates, cached on disk.

numba caches only functions that live in a file, and keeps the result beside that file. So each
source is first written to the user's cache folder under the hash of its text. Nothing is written
into the installed package, and a file appears whole or not at all, however many processes race.
"""

import atexit
import gc
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import platformdirs
import sympy

from cuba_hiv.atomic import write_atomically
from cuba_hiv.build_cache import in_turn
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.numerics.floating_point import with_exact_zeros
from cuba_hiv.core.model.numerics.switches import by_field
from cuba_hiv.core.model.zero_division import UnlessZero

from . import codegen, kernels

_IMPORTED_BY_KERNELS = ("__init__", "intrinsics", "vectors", "bridge", "switching")


@cache
def _folder() -> Path:
    """$CUBA_HIV_CACHE or the user's cache. If that cannot be written, a temporary folder."""
    folder = Path(os.environ.get("CUBA_HIV_CACHE") or platformdirs.user_cache_dir("cuba-hiv"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="cuba-hiv-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def _no_collection() -> Iterator[None]:
    """numba makes so many objects that garbage collection would take a quarter of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _load(source: str, parameters: dict[str, int]) -> ModuleType:
    """Run `source` from a file in the cache, as a module in which `parameters` are already set."""
    shared_source = "".join(map(_kernel_source, _IMPORTED_BY_KERNELS))
    digest = hashlib.sha256(f"{shared_source}{source}{parameters}".encode()).hexdigest()
    name = f"cuba_hiv_{digest[:24]}"
    file = _folder() / f"{name}.py"
    if not file.exists() or file.read_bytes() != source.encode():
        write_atomically(file, source.encode())
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    vars(module).update(parameters)
    sys.modules[name] = module
    spec.loader.exec_module(module)
    return module


@_no_collection()
def _compile(source: str, decorator: str, **parameters: int) -> Any:
    """Compile the `kernel` of `source` for its `SIGNATURE`, with numba's `njit` or `cfunc`."""
    import numba  # slow to import, and `solve` does without it

    module = _load(source, parameters)
    # A signature may use numba's types, and these two.
    types = numba.types
    block = types.CPointer(types.f8)
    function = types.FunctionType(types.void(block, block, block, types.i8))
    signature = eval(module.SIGNATURE, {**vars(types), "block": block, "function": function})

    options: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}
    if decorator == "njit":
        options["nogil"] = True
    jit = getattr(numba, decorator)
    try:
        with in_turn(module.__name__):  # the second to ask then finds it compiled
            return jit(signature, cache=True, **options)(module.kernel)
    except Exception:
        # A damaged cache can fail in any way. A real fault will show again without it.
        for damaged in _folder().glob(f"__pycache__/{module.__name__}.*"):
            damaged.unlink(missing_ok=True)
        return jit(signature, **options)(module.kernel)


def _kernel_source(name: str) -> str:
    return Path(kernels.__file__).with_name(f"{name}.py").read_text("utf-8")


@cache
def integrator(order: int, switching: bool = False) -> Any:
    """The Runge-Kutta kernel of order 5 or 8, which all models with or without switches share."""
    return _compile(_kernel_source("dormand_prince"), "njit", ORDER=order, SWITCHING=switching)


@cache
def simulator() -> Any:
    """The kernel for jump processes, which all models share."""
    return _compile(_kernel_source("gillespie"), "njit")


class _BranchlessPrinter(codegen.RealPrinter):
    """Prints choices with no branch, which would keep a loop from being vectorised."""

    def _print(self, expression: Any, **settings: Any) -> str:
        if isinstance(expression, UnlessZero):
            return f"unless_zero({', '.join(map(self._print, expression.args))})"
        if isinstance(expression, sympy.Min | sympy.Max):
            # Python's own min and max can drop a NaN.
            name = "numpy.minimum" if isinstance(expression, sympy.Min) else "numpy.maximum"
            parts = map(self._print, expression.args)
            return reduce(lambda one, other: f"{name}({one}, {other})", parts)
        return super()._print(expression, **settings)


def _over_lanes(model: Model, expressions: Sequence[sympy.Expr], results: Sequence[str]) -> Any:
    """Compile `results`, in which r0, r1, ... are `expressions`, for a block of lanes."""
    from numba import typeof

    places = [f"y[{i * kernels.LANES} + lane]" for i in range(len(model.states))]
    places += [f"p[{i * kernels.LANES} + lane]" for i in range(len(model.parameters))]
    body = [f"v{i} = {place}" for i, place in enumerate(places)]
    body += codegen.assignments(model, expressions, _BranchlessPrinter())
    body += [
        f"out[offset + {i * kernels.LANES} + lane] = {result}" for i, result in enumerate(results)
    ]
    lines = [
        "import math, numpy",
        "from cuba_hiv.core.solvers.kernels.intrinsics import unless_zero",
        'SIGNATURE = "void(block, block, block, i8)"',
        "def kernel(y, p, out, offset):",
        f"    for lane in range({kernels.LANES}):",
        *(f"        {line}" for line in body),
    ]
    compiled = _compile("\n".join(lines) + "\n", "cfunc")
    # Without this, numba works out the type at every call of a kernel.
    compiled._numba_type_ = typeof(compiled)
    return compiled


@lru_cache(maxsize=256)
def compiled_rhs(model: Model) -> Any:
    """The model's right-hand side, for the integrator."""
    return _over_lanes(model, model.guarded_rates, codegen.slopes(model))


@lru_cache(maxsize=256)
def compiled_switches(model: Model) -> Any:
    """The model's switches `by_field`, for the integrator."""
    expressions = by_field(model)
    return _over_lanes(model, expressions, codegen.names_of(expressions))


@lru_cache(maxsize=256)
def compiled_flow_rates(model: Model) -> Any:
    """The rate of each flow, for the simulator. Rounding does not make one negative."""
    rates = list(map(with_exact_zeros, model.guarded_rates))
    return _over_lanes(model, rates, codegen.names_of(rates))
