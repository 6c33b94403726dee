"""Pieces of compiled work, shared between the processor's cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")


def cores() -> int:
    """$CUBA_HIV_THREADS, or else the number of cores that this process may use."""
    chosen = os.environ.get("CUBA_HIV_THREADS")
    if chosen:
        if not chosen.isdecimal() or int(chosen) < 1:
            raise ValueError(
                f"CUBA_HIV_THREADS: expected a whole number of at least 1, got {chosen!r}"
            )
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parallel(work: Callable[[Piece], Outcome], pieces: Sequence[Piece]) -> Iterator[Outcome]:
    """The outcome of each piece, in order. After an error or an interrupt, pieces not yet begun are dropped."""
    workers = min(cores(), len(pieces))
    if workers <= 1:
        yield from map(work, pieces)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(work, pieces)
    finally:
        pool.shutdown(cancel_futures=True)
