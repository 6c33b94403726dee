"""Checks on the names and numbers that a user gives. Each error names the argument at fault."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

_REAL_KINDS = "biuf"  # NumPy's codes for booleans, signed and unsigned integers, and floats


def _spelt_out(name: str) -> str:
    return ", ".join(unicodedata.name(letter, "?") for letter in name if not letter.isascii())


def unknown_name(name: Any, known: Iterable[str]) -> str:
    """Words for a name that is not in `known`. They tell it from one that only looks the same."""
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


def _is_number(value: Any) -> bool:
    is_text_or_date = isinstance(value, str | np.datetime64 | np.timedelta64)
    return hasattr(value, "__float__") and not is_text_or_date


def _holds_numbers(array: np.ndarray) -> bool:
    if array.dtype == object:
        return all(map(_is_number, array.flat))
    return array.dtype.kind in _REAL_KINDS


def _fault(number: float) -> str:
    """What is wrong with a number that is not finite or is negative."""
    if np.isnan(number):
        return "NaN"
    if np.isinf(number):
        return "infinite"
    return f"negative ({number:g})"


def check_numbers(argument: str, value: Any, *, signed: bool = False) -> np.ndarray:
    """`value` as an array of finite floats, none negative unless `signed`.

    Dates, durations and text are refused, though NumPy would turn them into numbers.
    """
    try:
        given = np.asarray(value)
        if not _holds_numbers(given) or np.ma.is_masked(value):
            raise TypeError
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{argument}: expected numbers, got {value!r:.60}") from None
    is_bad = ~np.isfinite(array)
    if not signed:
        is_bad |= array < 0
    if is_bad.any():
        position = np.flatnonzero(is_bad)[0]
        where = f" at position {position}" if array.ndim else ""
        raise ValueError(f"{argument} is {_fault(array.flat[position])}{where}")
    return array


def check_number(argument: str, value: Any, *, signed: bool = False) -> float:
    array = check_numbers(argument, value, signed=signed)
    if array.ndim:
        raise ValueError(f"{argument}: expected one number, got {array.size}")
    return float(array)


def check_whole_number(argument: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{argument}: expected a whole number of at least {least}, got {value!r}")
    return int(value)


def check_probability(argument: str, value: Any) -> float:
    share = check_number(argument, value, signed=True)
    if not 0 < share < 1:
        raise ValueError(f"{argument}: expected a number between 0 and 1, got {value!r}")
    return share


def random_generator(seed: int | None) -> np.random.Generator:
    """Random numbers, which are different each time if `seed` is None."""
    if seed is not None:
        seed = check_whole_number("seed", seed, least=0)
    return np.random.default_rng(seed)
