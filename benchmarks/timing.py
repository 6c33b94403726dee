"""Timing on a noisy machine."""

import time
from collections.abc import Callable, Mapping
from typing import Any


def best_of(runs: Mapping[str, Callable[[], Any]], rounds: int = 7) -> dict[str, float]:
    """The least seconds of each run. They take turns, so that a slow spell falls on all alike."""
    seconds = dict.fromkeys(runs, float("inf"))
    for _ in range(rounds):
        for name, run in runs.items():
            begun = time.perf_counter()
            run()
            seconds[name] = min(seconds[name], time.perf_counter() - begun)
    return seconds
