"""Seeded models from the whole grammar of rates, each with its equations in plain Python.

Every term is written twice: as text for a `Flow`, and as a function that owes nothing to `lib/`.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import expit

from cuba_hiv import Flow, Model, Steps

Values = Mapping[str, float]
SETS = 4  # of rates and starts, for each model
MOST_EVALUATIONS = 40_000  # in one reference solution
# Each reference's method, and its absolute tolerance as a share of the population.
REFERENCES = [("DOP853", 1e-24), ("LSODA", 1e-19), ("DOP853", 1e-16), ("Radau", 1e-15)]


class Term(NamedTuple):
    text: str
    value: Callable[[Values], float]


def ratio(above: float, below: float) -> float:
    return above / below if above else 0.0


def hill(x: float, half: float, n: float) -> float:
    return float(expit(n * math.log(x / half))) if x > 0 else 0.0


class Case:
    """A model, with `SETS` sets of `rates` and `starts`, and the `times` at which to solve it.

    If `linear`, the rates' factors read only states that never change, so that the means of the
    jump process follow the differential equations.
    """

    def __init__(self, seed: int, *, linear: bool = False) -> None:
        self.random = np.random.default_rng([seed, linear])
        self.linear = linear
        self.people = 30.0 if linear else self.pick(1.0, 100.0, 1e4, 1e7)
        self.span = 3.0 if linear else self.pick(1.0, 20.0, 365.0)
        self.since = self.pick(0.0, 0.0, 2000.0)
        self.times = self._times()
        self.moving = list("ABCD"[: self.random.integers(2, 5)])
        self.read = ["U", "V"] if linear else self.moving
        self.rates: list[dict[str, Any]] = [{} for _ in range(SETS)]
        self.flows = [self._flow() for _ in range(self.random.integers(3, 7))]
        if not linear:
            self.flows.append((None, "T", Term("1", lambda _: 1.0)))
        self.starts = [self._start() for _ in range(SETS)]
        flows = [
            Flow(f"f{i}", source, target, term.text)
            for i, (source, target, term) in enumerate(self.flows)
        ]
        self.model = Model(f"random{seed}", list(self.starts[0]), list(self.rates[0]), flows)

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def about(self, size: float, decades: float = 1) -> float:
        """A number of three digits, within so many powers of ten of `size`."""
        return float(f"{size * 10 ** self.random.uniform(-decades, decades):.3g}")

    def parameter(self, draw: Callable[[], Any]) -> str:
        """The name of a new parameter, whose value is drawn for each set."""
        name = f"p{len(self.rates[0])}"
        for rates in self.rates:
            rates[name] = draw()
        return name

    def constant(self, draw: Callable[[], float]) -> Term:
        """A parameter, or a number that is written into the rate."""
        if self.random.random() < 0.3:
            number = draw()
            return Term(repr(number), lambda _: number)
        name = self.parameter(draw)
        return Term(name, lambda values: values[name])

    def _times(self) -> np.ndarray:
        uneven = np.append(0, np.sort(self.random.random(6)))
        shares = self.pick(np.array([0, 1.0]), np.linspace(0, 1, 6), np.linspace(0, 1, 101), uneven)
        return self.since + self.span * shares

    def _start(self) -> dict[str, float]:
        def count() -> float:
            if self.linear:
                return self.pick(0, int(self.about(self.people, 0.5)))
            return self.pick(0.0, self.about(self.people, 0.5), self.about(self.people / 100, 2))

        start = {state: count() for state in dict.fromkeys([*self.moving, *self.read])}
        return start if self.linear else start | {"T": self.since}

    def _speed(self) -> float | Steps:
        """A rate for each person: mostly a few turnovers in the span, but some far from that."""

        def level() -> float:
            turnovers = [0, 3] if self.linear else [0, 1e-12, 3, 3, 3, 3, 10, 30, 100, 1e4]
            return self.about(self.pick(*turnovers, 3) / self.span, 0.5)

        if self.random.random() < 0.15:
            at = self.since + self.span * np.sort(self.random.random(2))
            return Steps([level(), level(), level()], at=at.tolist())
        return level()

    def _flow(self) -> tuple[str | None, str | None, Term]:
        source, target = self.random.permutation(np.array([*self.moving, None]))[:2]
        k = self.parameter(self._speed)
        size = Term(source, lambda v: v[source]) if source else self.constant(lambda: self.people)
        factors = [self._factor() for _ in range(self.pick(0, 1, 1, 2))]
        text = " * ".join([k, size.text, *(f"({factor.text})" for factor in factors)])

        def value(v: Values) -> float:
            return v[k] * size.value(v) * math.prod([factor.value(v) for factor in factors])

        return source, target, Term(text, value)

    def _factor(self) -> Term:
        """A pure number that is 0 or more, and at most of the order of 1."""
        kinds = [self._plain, self._plain, self._kink, self._kink, self._switch, self._pair]
        return self.pick(*kinds, *([] if self.linear else [self._burst]))()

    def _pair(self) -> Term:
        one, other = self._factor(), self._factor()
        form, combine = self.pick(("min({}, {})", min), ("max({}, {})", max), ("{} + {}", sum))
        text = form.format(one.text, other.text)
        return Term(text, lambda v: combine([one.value(v), other.value(v)]))

    def _of_states(self, forms: Mapping[str, Callable[..., float]], powers: list[float]) -> Term:
        """One of `forms`, in two states x and y, a level K and a power n."""
        form = self.pick(*forms)
        x, y = self.random.permutation(self.read)[:2].tolist()
        level = self.constant(lambda: self.about(self.people / 2))
        power = self.constant(lambda: self.pick(*powers)) if "{n}" in form else level
        text = form.format(x=x, y=y, K=level.text, n=power.text)
        function = forms[form]
        return Term(text, lambda v: function(v[x], v[y], level.value(v), power.value(v)))

    def _plain(self) -> Term:
        forms = {
            "{x} / {K}": lambda x, y, K, n: x / K,
            "{x} / ({x} + {y})": lambda x, y, K, n: ratio(x, x + y),
            "{x} / ({K} + {x})": lambda x, y, K, n: x / (K + x),
            "sqrt({x} / {K})": lambda x, y, K, n: math.sqrt(max(x, 0) / K),
            "({x} / {K})**{n}": lambda x, y, K, n: (max(x, 0) / K) ** n,
            "exp(-{x} / {K})": lambda x, y, K, n: math.exp(-x / K),
            "1 - exp(-{x} / {K})": lambda x, y, K, n: -math.expm1(-x / K),
            "log(1 + {x} / {K})": lambda x, y, K, n: math.log1p(x / K),
            "(1 - {x} / {K})**2": lambda x, y, K, n: (1 - x / K) ** 2,
        }
        return self._of_states(forms, powers=[1, 1.3, 2])

    def _kink(self) -> Term:
        forms = {
            "max({x}, 0) / {K}": lambda x, y, K, n: max(x, 0) / K,
            "min(1, {x} / {K})": lambda x, y, K, n: min(1, x / K),
            "max(0, 1 - {x} / {K})": lambda x, y, K, n: max(0, 1 - x / K),
            "max(0, {x} - {K}) / {K}": lambda x, y, K, n: max(0, x - K) / K,
            "min({x}, {y}) / {K}": lambda x, y, K, n: min(x, y) / K,
            "max({x} - {y}, 0) / {K}": lambda x, y, K, n: max(x - y, 0) / K,
            "min(1, {K} / {x})": lambda x, y, K, n: K / x if x > K else 1,
        }
        return self._of_states(forms, powers=[])

    def _switch(self) -> Term:
        def logistic(x: float, _: float, half: float, n: float) -> float:
            return float(expit(n * (x / half - 1)))

        exponential = "exp({n} * ({x} / {K} - 1))"
        forms = {
            "1 / (1 + ({K} / {x})**{n})": lambda x, y, K, n: hill(x, K, n),
            "{x}**{n} / ({K}**{n} + {x}**{n})": lambda x, y, K, n: hill(x, K, n),
            "{K}**{n} / ({K}**{n} + {x}**{n})": lambda x, y, K, n: hill(K, x, n) if x > 0 else 1,
            "1 / (1 + ({x} / {K})**-2)": lambda x, y, K, n: hill(x, K, 2),
            "1 / (1 + exp(-{n} * ({x} / {K} - 1)))": logistic,
            f"{exponential} / (1 + {exponential})": logistic,
        }
        return self._of_states(forms, powers=[1, 2, 2.5, 8, 60, 1000])

    def _burst(self) -> Term:
        """A short event, timed by the clock T. In the forms, u is the time from its middle."""
        forms = {
            "max(0, min(1, 5 * (1 + {u}), 5 * (1 - {u})))": lambda u: min(1, 5 * (1 - abs(u))),
            "max(0, 1 - {u}**2)": lambda u: 1 - u * u,
            "max(0, (1 + {u}) * (1 - {u}))": lambda u: 1 - u * u,
            "exp(-{u}**2)": lambda u: math.exp(-u * u),
            "1 / (1 + {u}**8)": lambda u: 1 / (1 + u**8),
            "1 / (1 + exp(9 * ({u} - 1))) / (1 + exp(-9 * ({u} + 1)))": lambda u: float(
                expit(9 * (1 - u)) * expit(9 * (1 + u))
            ),
        }
        form = self.pick(*forms)
        middle = self.constant(lambda: round(self.since + self.span * self.random.random(), 3))
        width = self.constant(lambda: self.about(self.span / 60, 0.5))
        text = form.format(u=f"((T - {middle.text}) / {width.text})")
        shape = forms[form]
        return Term(text, lambda v: max(0, shape((v["T"] - middle.value(v)) / width.value(v))))

    def references(self, which: int) -> Iterator[np.ndarray]:
        """SciPy's solutions (time, state) for one set, by each method that can solve it."""
        for method, atol in REFERENCES:
            try:
                with warnings.catch_warnings(action="ignore"):
                    yield self._reference(which, method, atol * self.people)
            except (ArithmeticError, ValueError):
                continue

    def _reference(self, which: int, method: str, atol: float) -> np.ndarray:
        states = list(self.starts[which])
        evaluations = iter(range(MOST_EVALUATIONS, -1, -1))

        def slopes(_: float, y: np.ndarray, rates: Values) -> list[float]:
            values = {**rates, **dict(zip(states, y.tolist(), strict=True))}
            net: dict[str | None, float] = dict.fromkeys([*states, None], 0.0)
            for source, target, term in self.flows:
                rate = term.value(values)
                net[source] -= rate
                net[target] += rate
            if not next(evaluations):
                raise ArithmeticError("too much work")
            return [net[state] for state in states]

        given = self.rates[which]
        steps = {name: rate for name, rate in given.items() if isinstance(rate, Steps)}
        grid = np.union1d(self.times, [time for rate in steps.values() for time in rate.at])
        path = [np.array(list(self.starts[which].values()), dtype=float)]
        max_step = self.span / (80 if method == "DOP853" else 300)  # so that it meets every burst
        options = {"method": method, "rtol": 1e-12, "atol": atol, "max_step": max_step}
        for begin, end in pairwise(grid):
            rates = given | {name: rate(begin) for name, rate in steps.items()}
            found = solve_ivp(slopes, (0, end - begin), path[-1], args=[rates], **options)
            if not found.success:
                raise ArithmeticError(found.message)
            path.append(found.y[:, -1])
        return np.array(path)[np.isin(grid, self.times)]
