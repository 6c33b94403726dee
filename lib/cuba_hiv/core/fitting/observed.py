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
_OVERLAP = 1e-3  # the share of its span by which a total may reach into the one before
_MOST_PLACES = 6  # of decimals, to which times may have been rounded
_FINE_ROUNDING = 5  # the last place counts as rounding only if every span is this many times longer


@dataclass(frozen=True, eq=False)
class Observed:
    """A series of counts, and what it counts in a model.

    Parameters
    ----------
    name : str
        The series' name in tables, figures and messages.
    values : Series or dict of float to float
        The counts by time, in the model's unit of time. Each is 0 or more. A time that is
        absent or NaN is left out of a fit, and is not taken as 0.
    kind : {"stock", "flow"}
        A stock is read at each time. A flow is a total over the span that ends at each time.
    of : str or sequence of str
        For a flow, the names of some of the model's flows. For a stock, some states, or an
        expression in the states and parameters, such as `"I / (S + I + R)"` or `"rho * I"`.
        Several are added together.
    span : float, sequence of float, Series or dict, optional
        The length of time that each count of a flow covers. It is one number, such as 7 for weekly
        totals in a model of days, or one for each count, by time or as a list. By default it is 1.

    Attributes
    ----------
    times : ndarray, shape (count,)
        The times of the counts that are present, in order.
    spans : ndarray, shape (count,)
        The length of time that each covers, which for a stock is 0.
    begins : float
        The earliest time that the series says anything about.

    Raises
    ------
    ValueError
        If a count is negative, a time is repeated, every count is missing, a span is not above 0,
        or a stock is given a span.

    Warns
    -----
    UserWarning
        If the spans overlap, or a flow has no `span` and its times are not 1 apart. Scattered
        gaps are taken as missing counts, with no warning. `span=1` says that all gaps are.

    See Also
    --------
    maximum_likelihood : Fit a model to one or more series.

    Examples
    --------
    The count for 2001 covers the time from the end of 2000. That for 2003 is missing.

    >>> from cuba_hiv import Observed
    >>> cases = Observed("cases", {2001: 18, 2002: 25, 2004: 21}, kind="flow", of="diagnosis")
    >>> cases.begins
    2000.0
    >>> cases.until(2003).values.to_dict()
    {2001: 18.0, 2002: 25.0}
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

        given = _by_time(f"values of {self.name!r}", self.values)
        present = given.dropna().sort_index()
        if present.empty:
            raise ValueError(f"values of {self.name!r}: every year is missing")
        counts = check_numbers(f"values of {self.name!r}: a count", present.to_numpy())
        values = pd.Series(counts, index=present.index.rename("year"), name=self.name)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "span", self._spans(given.index))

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

        spans = _spans_by_time(argument, self.span, given_times).reindex(self.values.index)
        lacking = spans.index[spans.isna()]
        if len(lacking):
            raise ValueError(f"{argument}: there is none for the count at {lacking[0]}")
        lengths = check_numbers(argument, spans.to_numpy())
        if not lengths.all():
            raise ValueError(f"{argument}: each must be above 0")
        least_gaps = lengths[1:] * (1 - _OVERLAP) - _last_place(self.times, lengths)
        if (np.diff(self.times) < least_gaps).any():
            warnings.warn(
                f"the totals of {self.name!r} overlap, but a fit takes them as independent: "
                "subtract the shared parts",
                stacklevel=4,
            )
        return pd.Series(lengths, self.values.index)

    def _warn_of_spacing(self, given_times: np.ndarray) -> None:
        """Whole gaps pass as missing counts, if most gaps are 1 and the others are not in a run."""
        gaps = np.diff(given_times)
        is_whole = np.abs(gaps - np.maximum(gaps.round(), 1)) < _CLOSE
        is_one = np.abs(gaps - 1) < _CLOSE
        is_regular = is_whole.all() and np.count_nonzero(is_one) >= len(gaps) / 2
        odd_gaps = _long_run(np.diff(self.times)) if is_regular else gaps[~is_one]
        if len(odd_gaps):
            warnings.warn(
                f"each count of {self.name!r} is taken as the total over one unit of time, "
                f"but some are about {np.median(odd_gaps):g} apart: "
                "say what each covers with `span`",
                stacklevel=5,
            )

    @property
    def times(self) -> np.ndarray:
        """The times of the counts that are present, in order."""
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
        return _last_place(self.times, self.spans) / 2

    def until(self, year: float) -> "Observed":
        """Cut the series short, as for a fit whose forecast is to be tested.

        Parameters
        ----------
        year : float
            The last time to keep.

        Returns
        -------
        Observed
            The series up to and including `year`.
        """
        return Observed(self.name, self.values.loc[:year], self.kind, self.of, self.span)

    def schedule(self, since: float, until: float) -> tuple[np.ndarray, np.ndarray]:
        """The times and spans at which to predict the series from `since` to `until`.

        A yearly series has every year. Any other has its own times, and then its last spacing.
        """
        times = self.times
        spans = self.spans
        is_yearly = (times % 1 == 0).all() and np.isin(spans, (0, 1)).all()
        if is_yearly and until - since <= _MOST_TIMES:
            years = np.arange(np.ceil(since) + spans[0], np.floor(until) + 1)
            return years, np.full(len(years), spans[0])
        last_gap = times[-1] - times[-2] if len(times) > 1 else 1
        spacing = spans[-1] or last_gap
        more = int((until - times[-1]) / spacing + _CLOSE)
        if more > _MOST_TIMES:
            raise ValueError(
                f"until: {until:g} is over {_MOST_TIMES} counts after the last of {self.name!r}"
            )
        later = times[-1] + spacing * np.arange(1, more + 1)
        later_spans = np.full(len(later), spans[-1])
        kept = times <= until
        return np.append(times[kept], later), np.append(spans[kept], later_spans)

    def check(self, model: Model) -> None:
        """Refuse a stock that names a flow, a flow that names a state, and unknown names."""
        names_by_kind = {"stock": list(model.states), "flow": list(model.rates)}
        other = "flow" if self.kind == "stock" else "stock"
        for name in self.of:
            if name in names_by_kind[other] and name not in names_by_kind[self.kind]:
                raise ValueError(
                    f"data: {self.name!r} is declared a {self.kind}, but {name!r} is a {other}"
                )
        if self.kind == "flow":
            model.require(f"data {self.name!r}", self.of, names_by_kind["flow"])
        elif not self.expression(model).free_symbols:
            raise ValueError(f"data {self.name!r}: {self.of[0]!r} names no state or parameter")

    def expression(self, model: Model) -> sympy.Expr:
        """What a stock counts, in the model's names."""
        return sympy.Add(*(model.expression(term, f"data {self.name!r}") for term in self.of))


def _by_time(argument: str, given: Any) -> pd.Series:
    """A Series or a dict as a Series, whose times are numbers and are not repeated."""
    if not hasattr(given, "keys") or isinstance(given, pd.DataFrame):
        raise ValueError(f"{argument}: expected numbers by time, as a Series or a dict")
    series = pd.Series(given)
    check_numbers(f"{argument}: a time", series.index, signed=True)
    repeated = series.index[series.index.duplicated()]
    if len(repeated):
        raise ValueError(f"{argument}: {repeated[0]} is repeated")
    return series


def _spans_by_time(argument: str, span: Any, times: pd.Index) -> pd.Series:
    """A `span` as a Series, whether it is given by time, as a list or as one number."""
    if hasattr(span, "keys"):
        return _by_time(argument, span)
    lengths = check_numbers(argument, span)
    if lengths.shape not in ((), times.shape):
        raise ValueError(f"{argument}: expected one number, or one for each of {len(times)} counts")
    return pd.Series(np.broadcast_to(lengths, times.shape), times)


def _last_place(times: np.ndarray, spans: np.ndarray) -> float:
    """The last decimal place of `times` if they seem rounded, as a month is in 2020.083, or 0."""
    for places in range(1, _MOST_PLACES + 1):
        if _is_rounded(times, places):
            unit = 10.0**-places
            is_fine = unit < spans.min() / _FINE_ROUNDING
            return unit if is_fine and not _is_rounded(spans, places) else 0.0
    return 0.0


def _is_rounded(numbers: np.ndarray, places: int) -> bool:
    return np.allclose(numbers, numbers.round(places), rtol=0, atol=1e-9)


def _long_run(gaps: np.ndarray) -> np.ndarray:
    """The first run of gaps that looks more like longer totals than missing counts, if any.

    That is three in a row over 1, two in a row over 2, or a whole series over 2.
    """
    for length, least in ((3, 1.5), (2, 2.5), (len(gaps), 2.5)):
        for first in range(len(gaps) - length + 1):
            run = gaps[first : first + length]
            if (run > least).all():
                return run
    return np.array([])
