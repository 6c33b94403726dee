"""Timing on a noisy machine."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

CORES = sorted(os.sched_getaffinity(0))


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confine this thread, and any thread or process that it starts, to some of the cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, CORES[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def report(work: str, value: float, unit: str, goal: str, details: str = "") -> None:
    print(f"{work}: {value:.2f}{unit} (goal: {goal})  {details}", flush=True)


def best_of(runs: Mapping[str, Callable[[], Any]], rounds: int = 7) -> dict[str, float]:
    """The least seconds of each run. They take turns, so that a slow spell falls on all alike."""
    seconds = dict.fromkeys(runs, float("inf"))
    for _ in range(rounds):
        for name, run in runs.items():
            begun = time.perf_counter()
            run()
            seconds[name] = min(seconds[name], time.perf_counter() - begun)
    return seconds
