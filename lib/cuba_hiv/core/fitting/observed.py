"""A series of counts, and what it counts in a model."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import sympy

from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.validation import check_numbers, name_list, require_type

_CLOSE = 1e-6  # two lengths of time are the same if they differ by less than this share
_MOST_TIMES = 5000  # that are filled in between or after the observed ones


def _rounding(times: np.ndarray, spans: np.ndarray) -> float:
    """The last decimal place of `times`, if they seem rounded to it, as months are in 2020.083. Otherwise 0."""
    for places in range(1, 7):
        if np.allclose(times, times.round(places), rtol=0, atol=1e-9):
            unit = 10.0**-places
            spans_are_finer = not np.allclose(spans, spans.round(places), rtol=0, atol=1e-9)
            return unit if spans_are_finer and unit < spans.min() / 5 else 0.0
    return 0.0


def _long_run(gaps: np.ndarray) -> np.ndarray:
    """The first run of gaps that looks more like longer totals than like missing counts, or an empty array.

    That is three in a row over 1, two in a row over 2, or a whole series over 2.
    """
    for length, least in ((3, 1.5), (2, 2.5), (len(gaps), 2.5)):
        for first in range(len(gaps) - length + 1):
            run = gaps[first : first + length]
            if (run > least).all():
                return run
    return gaps[:0]


@dataclass(frozen=True, eq=False)
class Observed:
    """Counts by time, as a pandas Series or a dict. A time that is absent or NaN is left out of a fit.

    A "stock" is read at each time. It is `of` some states, which are added, or of an expression in the
    states and parameters, such as "I / (S + I + R)" or "rho * I".

    A "flow" is the total `of` some flows over the `span` that ends at each time. That is one number,
    such as 7 for weekly totals in a model of days, or one for each count, by time or as a list.
    With no span it is one unit, and there is a warning if the times are spaced otherwise.
    Scattered gaps are taken as missing counts; `span=1` says that all gaps are.
    """

    name: str
    values: Any
    kind: str
    of: Sequence[str]
    span: Any = None

    def __post_init__(self) -> None:
        require_type("name", self.name, str)
        if not isinstance(self.kind, str) or self.kind not in ("stock", "flow"):
            raise ValueError(
                f"kind of {self.name!r}: expected 'stock' or 'flow', got {self.kind!r:.60}"
            )
        object.__setattr__(self, "of", tuple(name_list("of", self.of)))
        if not self.of:
            raise ValueError(f"of: {self.name!r} must count at least one state or flow")

        given = self._by_time("values", self.values)
        present = given.dropna().sort_index()
        if present.empty:
            raise ValueError(f"values of {self.name!r}: every year is missing")
        counts = check_numbers(f"values of {self.name!r}: a count", present.to_numpy())
        object.__setattr__(
            self, "values", pd.Series(counts, index=present.index.rename("year"), name=self.name)
        )
        object.__setattr__(self, "span", self._spans(given.index))

    def _by_time(self, argument: str, given: Any) -> pd.Series:
        if not hasattr(given, "keys") or isinstance(given, pd.DataFrame):
            raise ValueError(
                f"{argument} of {self.name!r}: expected numbers by time, as a Series or a dict"
            )
        series = pd.Series(given)
        check_numbers(f"{argument} of {self.name!r}: a time", series.index, signed=True)
        if series.index.has_duplicates:
            raise ValueError(
                f"{argument} of {self.name!r}: {series.index[series.index.duplicated()][0]} is repeated"
            )
        return series

    def _spans(self, given_times: pd.Index) -> pd.Series | None:
        """The span of each count that is present. `given_times` include those of missing counts."""
        argument = f"span of {self.name!r}"
        if self.kind == "stock":
            if self.span is not None:
                raise ValueError(f"{argument}: a stock is read at a moment, and has none")
            return None
        if self.span is None:
            self._warn_of_spacing(np.sort(given_times.to_numpy(float)))
            return pd.Series(1.0, self.values.index)

        if hasattr(self.span, "keys"):
            spans = self._by_time("span", self.span)
        else:
            lengths = check_numbers(argument, self.span)
            if lengths.shape not in ((), given_times.shape):
                raise ValueError(
                    f"{argument}: expected one number, or one for each of {len(given_times)} counts"
                )
            spans = pd.Series(np.broadcast_to(lengths, given_times.shape), given_times)
        spans = spans.reindex(self.values.index)
        if spans.isna().any():
            raise ValueError(
                f"{argument}: there is none for the count at {spans.index[spans.isna()][0]}"
            )
        lengths = check_numbers(argument, spans.to_numpy())
        if not lengths.all():
            raise ValueError(f"{argument}: each must be above 0")
        if (np.diff(self.times) < lengths[1:] * (1 - 1e-3) - _rounding(self.times, lengths)).any():
            words = f"the totals of {self.name!r} overlap, but a fit takes them as independent: subtract the shared parts"
            warnings.warn(words, stacklevel=4)
        return pd.Series(lengths, self.values.index)

    def _warn_of_spacing(self, given_times: np.ndarray) -> None:
        """Whole gaps are taken as missing counts, so long as most gaps are 1 and the others do not come in a run."""
        gaps = np.diff(given_times)
        is_whole = np.abs(gaps - np.maximum(gaps.round(), 1)) < _CLOSE
        is_one = np.abs(gaps - 1) < _CLOSE
        is_irregular = not is_whole.all() or 2 * is_one.sum() < len(gaps)
        odd_gaps = gaps[~is_one] if is_irregular else _long_run(np.diff(self.times))
        if len(odd_gaps):
            warnings.warn(
                f"each count of {self.name!r} is taken as the total over one unit of time, but some are "
                f"about {np.median(odd_gaps):g} apart: say what each covers with `span`",
                stacklevel=5,
            )

    @property
    def times(self) -> np.ndarray:
        return self.values.index.to_numpy(float)

    @property
    def spans(self) -> np.ndarray:
        """The length of time that each count covers, which for a stock is 0."""
        return np.zeros(len(self.values)) if self.span is None else self.span.to_numpy()

    @property
    def begins(self) -> float:
        """The earliest time that the series says anything about."""
        return float((self.times - self.spans).min())

    @property
    def rounding(self) -> float:
        """How far `begins` may be out because the times were rounded."""
        return _rounding(self.times, self.spans) / 2

    def until(self, year: float) -> "Observed":
        """The series up to and including `year`."""
        return Observed(self.name, self.values.loc[:year], self.kind, self.of, self.span)

    def schedule(self, since: float, until: float) -> tuple[np.ndarray, np.ndarray]:
        """The times and spans at which to predict the series from `since` to `until`.

        A yearly series has every year. Any other has its own times, and goes on at its last spacing.
        """
        times, spans = self.times, self.spans
        is_yearly = (times % 1 == 0).all() and np.isin(spans, (0, 1)).all()
        if is_yearly and until - since <= _MOST_TIMES:
            years = np.arange(np.ceil(since) + spans[0], np.floor(until) + 1)
            return years, np.full(len(years), spans[0])
        spacing = spans[-1] or (times[-1] - times[-2] if len(times) > 1 else 1)
        more = int((until - times[-1]) / spacing + _CLOSE)
        if more > _MOST_TIMES:
            raise ValueError(
                f"until: {until:g} is over {_MOST_TIMES} counts after the last of {self.name!r}"
            )
        later = times[-1] + spacing * np.arange(1, more + 1)
        kept = times <= until
        return np.append(times[kept], later), np.append(spans[kept], np.full(len(later), spans[-1]))

    def check(self, model: Model) -> None:
        """Refuse a stock that names a flow, a flow that names a state, and unknown names."""
        right, wrong = list(model.states), list(model.rates)
        if self.kind == "flow":
            right, wrong = wrong, right
        for name in self.of:
            if name in wrong and name not in right:
                other = "flow" if self.kind == "stock" else "stock"
                raise ValueError(
                    f"data: {self.name!r} is declared a {self.kind}, but {name!r} is a {other}"
                )
        if self.kind == "flow":
            model.require(f"data {self.name!r}", self.of, right)
        elif not self.expression(model).free_symbols:
            raise ValueError(f"data {self.name!r}: {self.of[0]!r} names no state or parameter")

    def expression(self, model: Model) -> sympy.Expr:
        """What a stock counts, in the model's names."""
        return sympy.Add(*(model.expression(term, f"data {self.name!r}") for term in self.of))
