"""Importing a module declares models and formulas. It solves, derives and reads nothing."""

import json
import re
import subprocess
import sys

PROFILE_THE_IMPORTS = """
import cProfile, inspect, json
from importlib import import_module
import ipywidgets, matplotlib.figure, pandas, scipy.integrate, scipy.optimize, scipy.stats, sympy
from cuba_hiv.locations import PACKAGE

with cProfile.Profile(builtins=False) as profile:
    for file in sorted(PACKAGE.rglob("*.py")):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        if not {"book", "kernels"} & set(parts):  # these load Sphinx and numba
            import_module(".".join(parts).removesuffix(".__init__"))
run = [entry.code for entry in profile.getstats() if inspect.iscode(entry.code)]
functions = [code for code in run if code.co_flags & inspect.CO_OPTIMIZED]
called = [code for code in functions if not code.co_name.startswith(("<", "__annotate__"))]
print(json.dumps([f"{code.co_filename}:{code.co_name}" for code in called]))
"""
COMPUTES = re.compile(
    r"cuba_hiv/(core/(solvers|analysis|fitting)/|data\.py)"
    r"|scipy/(optimize|integrate|linalg)/|pandas/io/parsers/|sympy/solvers/"
    r"|sympy/.*:(inv|factor|cancel|simplify)$"
)


def test_nothing_computes_when_it_is_imported():
    printed = subprocess.check_output([sys.executable, "-c", PROFILE_THE_IMPORTS])
    called = [function.replace("\\", "/") for function in json.loads(printed)]
    assert any(function.endswith("parsing.py:parse") for function in called)
    computing = [function for function in called if COMPUTES.search(function)]
    assert not computing, "\n".join(computing)
