"""A series of counts, and what it counts in a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from .inputs import numbers
from .model import Model


@dataclass(frozen=True, eq=False)
class Observed:
    """Counts by year of the sum of some states (a "stock") or of some flows (a "flow").

    A stock is read at t = year; a flow is the total from t = year - 1 to t = year. `values` is a
    pandas Series or a dict. A year that is absent or NaN is missing, and is left out of a fit.
    """

    name: str
    values: Any
    kind: str
    of: Sequence[str]

    def __post_init__(self) -> None:
        if self.kind not in ("stock", "flow"):
            raise ValueError(f"kind of {self.name!r}: expected 'stock' or 'flow', got {self.kind!r}")
        if not hasattr(self.values, "keys"):
            raise ValueError(f"values of {self.name!r}: expected counts by year, as a Series or a dict")
        values = pd.Series(self.values).dropna().sort_index()
        numbers(f"a year of {self.name!r}", values.index, signed=True)
        if values.empty:
            raise ValueError(f"values of {self.name!r}: every year is missing")
        if values.index.has_duplicates:
            raise ValueError(f"values of {self.name!r}: {values.index[values.index.duplicated()][0]} is repeated")
        counts = numbers(f"a count of {self.name!r}", values.to_numpy())
        object.__setattr__(self, "values", pd.Series(counts, index=values.index.rename("year"), name=self.name))
        object.__setattr__(self, "of", (self.of,) if isinstance(self.of, str) else tuple(self.of))
        if not self.of:
            raise ValueError(f"of: {self.name!r} must count at least one state or flow")

    @property
    def begins(self) -> float:
        """The earliest time that the series says anything about."""
        return float(self.values.index[0] - (self.kind == "flow"))

    def until(self, year: float) -> "Observed":
        """The series up to and including `year`."""
        return Observed(self.name, self.values.loc[:year], self.kind, self.of)

    def check(self, model: Model) -> None:
        """Refuse a stock that names a flow, a flow that names a state, and unknown names."""
        states, flows = list(model.states), list(model.rates)
        right, wrong = (states, flows) if self.kind == "stock" else (flows, states)
        for name in self.of:
            if name in wrong and name not in right:
                other = "flow" if self.kind == "stock" else "stock"
                raise ValueError(f"data: {self.name!r} is declared a {self.kind}, but {name!r} is a {other}")
        model.require(f"data {self.name!r}", self.of, right)
