"""A progress bar that appears only once a loop has run for two seconds."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
DELAY = 2  # seconds


def progress(items: Iterable[T], what: str) -> Iterable[T]:
    """`items`, with a bar on standard error. TQDM_DISABLE=1 in the environment turns it off."""
    return tqdm(items, desc=what, delay=DELAY, leave=False)
