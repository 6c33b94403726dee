import os
import subprocess
import sys

from cuba_hiv.core.solvers import numba_cache

SOLVE = """
import pandas as pd
from cuba_hiv import Flow, Model, solve_many
from cuba_hiv.core.solvers import numba_cache
model = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
end = solve_many(model, pd.DataFrame({"k": [1.0]}), {"X": 1}, [0, 1])[0, 1, 0]
print(f"{end:.6f}", sum(numba_cache.integrator(order=8).stats.cache_hits.values()))
"""
# This takes the same way through the cache as the integrator, which needs seconds to compile.
SMALL_KERNEL = """
from cuba_hiv.core.solvers import numba_cache
source = "import math; SIGNATURE = 'f8(f8)'\\ndef kernel(t): return math.exp(-t)"
decay = numba_cache._compile(source, "njit")
print(f"{decay(1.0):.6f}", sum(decay.stats.cache_hits.values()))
"""


def launch(cache, script=SMALL_KERNEL):
    environment = os.environ | {"CUBA_HIV_CACHE": str(cache)}
    command = [sys.executable, "-c", script]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    return process.communicate()[0].split()


def test_a_second_process_finds_the_integrator_compiled():
    numba_cache.integrator(order=8)
    assert finish(launch(numba_cache._folder(), SOLVE)) == ["0.367879", "1"]


def test_the_cache_survives_a_race_and_damage(tmp_path):
    racers = [launch(tmp_path), launch(tmp_path)]
    assert [finish(racer)[0] for racer in racers] == ["0.367879"] * 2
    assert finish(launch(tmp_path)) == ["0.367879", "1"]
    for file in tmp_path.glob("__pycache__/*.nb?"):
        file.write_bytes(b"damaged")
    assert finish(launch(tmp_path)) == ["0.367879", "0"]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()  # not even root can make a folder under a file
    assert finish(launch(tmp_path / "file/cache")) == ["0.367879", "0"]
