"""Checks on the names that a user gives."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any


def _spelt_out(name: str) -> str:
    return ", ".join(unicodedata.name(letter, "?") for letter in name if not letter.isascii())


def unknown_name(name: Any, known: Iterable[str]) -> str:
    """Words for a name that is not among `known`. They tell it from a known one that looks the same."""
    words = f"unknown name {name!r}"
    if not isinstance(name, str) or name.isascii():
        return words
    words += f" ({_spelt_out(name)})"
    for other in known:
        if unicodedata.normalize("NFKC", other) == unicodedata.normalize("NFKC", name):
            return f"{words}, which only looks like {other!r} ({_spelt_out(other)})"
    return words


def name_list(argument: str, names: Any) -> list[str]:
    """A list of names with no repeats. A single name may stand alone."""
    if isinstance(names, str):
        return [names]
    if not isinstance(names, Iterable) or getattr(names, "ndim", 1) != 1:
        raise ValueError(f"{argument}: expected a list of names, got {names!r:.60}")
    names = list(names)
    for name in names:
        if not isinstance(name, str):
            raise ValueError(f"{argument}: expected names, got {name!r:.60}")
    refuse_repeats(argument, names)
    return names


def by_name(argument: str, values: Any) -> dict[Any, Any]:
    """A dict, a Series or a DataFrame as a dict."""
    if not isinstance(values, Mapping) and not hasattr(values, "keys"):
        raise ValueError(f"{argument}: expected values by name, got {type(values).__name__}")
    names = list(values.keys())
    refuse_repeats(argument, names)
    return {name: values[name] for name in names}


def refuse_repeats(argument: str, names: Collection[Any]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{argument}: the name {name!r} is used twice")


def require_type(argument: str, value: Any, kind: type) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{argument}: expected a {kind.__name__}, got {value!r:.60}")
