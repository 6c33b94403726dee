"""Chunks of compiled work, shared between the processor's cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Chunk = TypeVar("Chunk")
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


def in_parallel(work: Callable[[Chunk], Outcome], chunks: Sequence[Chunk]) -> Iterator[Outcome]:
    """The outcome of each chunk, in order. An error or an interrupt drops those not yet begun."""
    workers = min(cores(), len(chunks))
    if workers <= 1:
        yield from map(work, chunks)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(work, chunks)
    finally:
        pool.shutdown(cancel_futures=True)
