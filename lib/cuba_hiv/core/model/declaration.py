"""The declaration of a model: flows between compartments."""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np
import sympy

from cuba_hiv.core.validation import name_list, refuse_repeats, require_type, unknown_name

from . import typesetting
from .algebra import derivative_of
from .parsing import parse
from .zero_division import guard_division


@dataclass(frozen=True)
class Flow:
    """People moving from `source` to `target` at `rate` per unit of time. None is the outside."""

    name: str
    source: str | None
    target: str | None
    rate: str

    def __post_init__(self) -> None:
        require_type("name", self.name, str)
        for argument, end in {"source": self.source, "target": self.target}.items():
            if end is not None and not isinstance(end, str):
                raise ValueError(
                    f"{argument}: expected a state's name or None in flow {self.name!r}, got {end!r:.60}"
                )
        if isinstance(self.rate, bool) or not isinstance(self.rate, str | Real | sympy.Expr):
            raise ValueError(
                f'rate: expected text such as "k * X" in flow {self.name!r}, got {self.rate!r:.60}'
            )


@dataclass(frozen=True)
class Model:
    """A compartmental model, from which equations, solutions and sample paths all follow.

    `signed` lists states that are not counts and may be negative. `counters` is set by `counting`.
    """

    name: str
    states: Sequence[str]
    parameters: Sequence[str]
    flows: Sequence[Flow]
    _: KW_ONLY
    signed: Sequence[str] = ()
    counters: Sequence[tuple[str, tuple[str, ...]]] = ()

    def __post_init__(self) -> None:
        require_type("name", self.name, str)
        for field in ("states", "parameters", "flows", "signed", "counters"):
            given = getattr(self, field)
            if isinstance(given, str) or not isinstance(given, Iterable):
                raise ValueError(f"{field}: give a list, not {given!r:.60}")
            object.__setattr__(self, field, tuple(given))
        if not all(isinstance(counter, tuple) and len(counter) == 2 for counter in self.counters):
            raise ValueError("counters: these are set by the method `counting`")
        if not self.states:
            raise ValueError("states: a model needs at least one")
        if not self.flows or not all(isinstance(flow, Flow) for flow in self.flows):
            raise ValueError("flows: give at least one, each a Flow(name, source, target, rate)")
        for name in self.names:
            if not (isinstance(name, str) and name.isidentifier()):
                raise ValueError(f"states and parameters: {name!r} is not a usable name")
        refuse_repeats("states and parameters", self.names)
        refuse_repeats("flows", [flow.name for flow in self.flows])
        for flow in self.flows:
            for end in (flow.source, flow.target):
                if end is not None and end not in self.states:
                    raise ValueError(f"flows: {flow.name!r} names {end!r}, which is not a state")
            if flow.source == flow.target:
                raise ValueError(f"flows: {flow.name!r} has the same source and target")
        self.require("signed", self.signed, self.states)
        self.rates  # noqa: B018  (a bad rate is refused now, not at the first solve)

    @property
    def names(self) -> tuple[str, ...]:
        """The states, then the parameters."""
        return (*self.states, *self.parameters)

    def expression(self, text: str, argument: str = "text") -> sympy.Expr:
        """Read text in the model's own names as a SymPy expression. An error names `argument`."""
        try:
            return parse(text, self.names)
        except ValueError as error:
            raise ValueError(f"{argument}: {error}") from None

    @cached_property
    def rates(self) -> dict[str, sympy.Expr]:
        """The rate of each flow, by the flow's name."""
        return {
            flow.name: self.expression(flow.rate, f"flows: the rate of {flow.name!r}")
            for flow in self.flows
        }

    @cached_property
    def guarded_rates(self) -> tuple[sympy.Expr, ...]:
        """The rates as every numerical back end evaluates them; see `guards.guard`."""
        states = set(map(sympy.Symbol, self.states))
        return tuple(guard_division(rate, states) for rate in self.rates.values())

    @cached_property
    def multiplying(self) -> np.ndarray:
        """For each state, whether a trace of it could grow large again.

        That needs it to drive a flow other than its own emptying, as the infected drive infection,
        or to feed a state that does.
        """
        found: set[str | None] = set()
        for flow in self.flows:
            drivers = {symbol.name for symbol in self.rates[flow.name].free_symbols}
            found |= drivers - {flow.source}
            if flow.source in drivers and not _is_plain_outflow(self.rates[flow.name]):
                found.add(flow.source)
        for _ in self.states:
            found |= {
                flow.source
                for flow in self.flows
                if flow.target is not None and flow.target in found
            }
        return np.array([state in found and state not in self.signed for state in self.states])

    @cached_property
    def stoichiometry(self) -> np.ndarray:
        """The change in each state (row) when one person passes along each flow (column)."""
        counted = dict(self.counters)
        return np.array(
            [
                [
                    (f.target == s) - (f.source == s) + (f.name in counted.get(s, ()))
                    for f in self.flows
                ]
                for s in self.states
            ]
        )

    def balance(self, rates: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Inflow less outflow for each state, given an expression for each flow."""
        return [sympy.Add(*map(sympy.Mul, row, rates)) for row in self.stoichiometry.tolist()]

    @cached_property
    def rhs(self) -> dict[str, sympy.Expr]:
        """The time derivative of each state."""
        return dict(zip(self.states, self.balance(list(self.rates.values())), strict=True))

    def jacobian(self, states: Sequence[str] | None = None) -> sympy.Matrix:
        """The Jacobian matrix, of all states or of those named."""
        states = self.states if states is None else name_list("states", states)
        self.require("states", states, self.states)
        return sympy.Matrix(
            [[derivative_of(self.rhs[row], sympy.Symbol(by)) for by in states] for row in states]
        )

    def variant(
        self,
        name: str,
        *flows: Flow,
        drop: Sequence[str] = (),
        states: Sequence[str] = (),
        parameters: Sequence[str] = (),
    ) -> "Model":
        """A copy in which `flows` replace their namesakes or are added, less the flows in `drop`.

        `states` and `parameters` are new ones for the flows to use, and come after the old.
        An old parameter that no flow uses any longer goes.
        """
        drop = name_list("drop", drop)
        self.require("drop", drop, list(self.rates))
        for flow in flows:
            require_type("flows", flow, Flow)
        given = [flow.name for flow in flows]
        for i, flow_name in enumerate(given):
            if flow_name in (*drop, *given[i + 1 :]):
                words = f"flows: {flow_name!r} is left out, since it is given again or is in `drop`"
                warnings.warn(words, stacklevel=2)
        added = {
            "states": name_list("states", states),
            "parameters": name_list("parameters", parameters),
        }
        for argument, names in added.items():
            if present := [new for new in names if new in self.names]:
                raise ValueError(
                    f"{argument}: model {self.name!r} already has {present[0]!r}; give only new names"
                )

        merged = {flow.name: flow for flow in (*self.flows, *flows) if flow.name not in drop}
        draft = replace(
            self,
            name=name,
            states=[*self.states, *added["states"]],
            parameters=[*self.parameters, *added["parameters"]],
            flows=list(merged.values()),
        )
        used = {symbol.name for rate in draft.rates.values() for symbol in rate.free_symbols}
        used |= {end for flow in draft.flows for end in (flow.source, flow.target)}
        for argument, names in added.items():
            if unused := [new for new in names if new not in used]:
                raise ValueError(f"{argument}: no flow uses {unused[0]!r}")
        return replace(draft, parameters=[p for p in draft.parameters if p in used])

    def counting(self, counters: Mapping[str, Sequence[str]]) -> "Model":
        """A copy with more states, each the running total of the flows listed for it."""
        for flows in counters.values():
            self.require("flows", flows, list(self.rates))
        added = [(name, tuple(flows)) for name, flows in counters.items()]
        return replace(self, states=[*self.states, *counters], counters=[*self.counters, *added])

    def require(self, argument: str, names: Sequence[str], known: Collection[str]) -> None:
        """Raise a ValueError that names `argument` if one of `names` is not in `known`."""
        for name in names:
            if not isinstance(name, str) or name not in known:
                listed = ", ".join(known)
                raise ValueError(
                    f"{argument}: {unknown_name(name, known)}; model {self.name!r} has {listed}"
                )

    def latex(self) -> str:
        """The differential equations as a LaTeX `aligned` block, one term a flow."""
        lines = []
        for state, row in zip(self.states, self.stoichiometry.tolist(), strict=True):
            terms = [
                typesetting.latex(sign * term, self.states)
                for sign, rate in zip(row, self.rates.values(), strict=True)
                for term in rate.as_ordered_terms()
                if sign and term
            ]
            left = typesetting.latex(sympy.Symbol(state))
            lines.append(rf"\frac{{d{left}}}{{dt}} &= {typesetting.signed_sum(terms)}")
        return r"\begin{aligned}" + r" \\[2pt] ".join(lines) + r"\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def _is_plain_outflow(rate: sympy.Expr) -> bool:
    """Whether a rate has no minus sign and no logarithm, so that it cannot run backwards."""
    is_negative = (number < 0 for number in rate.atoms(sympy.Number))
    return not rate.has(sympy.log) and not any(is_negative)
