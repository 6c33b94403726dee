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
from .algebra import as_text, names_in, unused
from .numerics.floating_point import for_floats
from .parsing import parse
from .vanishing_sums import gradient_with_limits
from .zero_division import guard_division


@dataclass(frozen=True)
class Flow:
    """A movement of people from one compartment to another.

    Parameters
    ----------
    name : str
        Any text. No two flows of a model may have the same name.
    source : str or None
        The state that people leave. None is the outside, as for births.
    target : str or None
        The state that people enter. None is the outside, as for deaths.
    rate : str
        The people who move in a unit of time, as a formula in the model's states and parameters.
        It may use numbers, `+ - * /`, powers (`**` or `^`), and `exp`, `log`, `sqrt`, `min` and
        `max`. A number or a SymPy expression is read as its text.

    Raises
    ------
    ValueError
        If an argument has the wrong type. The formula is checked by the `Model` that holds it.

    See Also
    --------
    Model : A list of flows, with the names that they use.

    Notes
    -----
    The rate is the total for the compartment, and not the rate for each person. So recovery at
    `gamma` a day is `gamma * I`. A rate cannot name the time: use `Steps` for a parameter that
    changes.

    In an empty group, a term such as `I / (S + I)` is 0/0. The solvers count that term as 0, and
    the other terms of the rate stand. A bounded term such as `1 / (1 + (K / X)**n)` or
    `exp(X) / (1 + exp(X))` has its limit where a part of it is infinite. Under a root, an
    expression in the states counts as 0 if it is negative.

    Examples
    --------
    >>> from cuba_hiv import Flow
    >>> infection = Flow("infection", "S", "I", "beta * S * I / N")
    >>> infection.source, infection.target
    ('S', 'I')

    Those who die leave the model.

    >>> Flow("death", "I", None, "mu * I")
    Flow(name='death', source='I', target=None, rate='mu * I')
    """

    name: str
    source: str | None
    target: str | None
    rate: str

    def __post_init__(self) -> None:
        require_type("name", self.name, str)
        for argument, end in {"source": self.source, "target": self.target}.items():
            if end is not None and not isinstance(end, str):
                raise ValueError(
                    f"{argument}: expected a state's name or None in flow {self.name!r}, "
                    f"got {end!r:.60}"
                )
        if isinstance(self.rate, bool) or not isinstance(self.rate, str | Real | sympy.Expr):
            raise ValueError(
                f'rate: expected text such as "k * X" in flow {self.name!r}, got {self.rate!r:.60}'
            )


@dataclass(frozen=True)
class Model:
    """A compartmental model, from which equations, solutions and sample paths all follow.

    A model holds names and formulas. The values of its parameters and its starting state are
    given when it is solved. It cannot be changed, but `variant` makes a changed copy.

    Parameters
    ----------
    name : str
        What messages call the model.
    states : sequence of str
        The compartments. Results list them in this order.
    parameters : sequence of str
        The other names that the rates use. It may be empty.
    flows : sequence of Flow
        At least one.
    signed : sequence of str, optional
        The states that are not counts of people, and so may be negative.
    counters : sequence of tuple, optional
        The states that are running totals, each with its flows. Leave this to `counting`.

    Raises
    ------
    ValueError
        If a name is used twice or is not an identifier; if a flow names an unknown state, or has
        the same source and target; or if a rate cannot be read, or uses an unknown name.

    See Also
    --------
    solve : Solve the model's differential equations.
    simulate : Draw sample paths, in which people move one at a time.

    Notes
    -----
    The time derivative of a state is the sum of the rates of the flows into it, less the sum of
    those out of it. The algebra is SymPy's (Meurer and others, 2017).

    A rate is never run as Python. So `lambda`, `I`, `E` and `pi` are names like any other. In a
    notebook, a model is shown as its differential equations.

    Examples
    --------
    The epidemic model of Kermack and McKendrick (1927):

    >>> from cuba_hiv import Flow, Model
    >>> sir = Model(
    ...     "sir",
    ...     states=["S", "I", "R"],
    ...     parameters=["beta", "gamma", "N"],
    ...     flows=[
    ...         Flow("infection", "S", "I", "beta * S * I / N"),
    ...         Flow("recovery", "I", "R", "gamma * I"),
    ...     ],
    ... )
    >>> sir.rhs["I"]
    -I*gamma + I*S*beta/N

    Nobody enters or leaves, so the population is constant.

    >>> sum(sir.rhs.values())
    0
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
        self._check_lists()
        self._check_flows()
        self.require("signed", self.signed, self.states)
        # Read the rates, so that a bad one is refused here and not by a solver.
        _ = self.rates

    def _check_lists(self) -> None:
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

    def _check_flows(self) -> None:
        refuse_repeats("flows", [flow.name for flow in self.flows])
        for flow in self.flows:
            for end in (flow.source, flow.target):
                if end is not None and end not in self.states:
                    raise ValueError(f"flows: {flow.name!r} names {end!r}, which is not a state")
            if flow.source == flow.target:
                raise ValueError(f"flows: {flow.name!r} has the same source and target")

    @property
    def names(self) -> tuple[str, ...]:
        """The states, then the parameters."""
        return (*self.states, *self.parameters)

    def unused_name(self, name: str) -> str:
        """`name`, with underscores added until it is none of the model's states or parameters."""
        return unused(name, self.names)

    def expression(self, text: str, argument: str = "text") -> sympy.Expr:
        """Read a formula in the model's own names.

        Parameters
        ----------
        text : str
            A formula, written as the rate of a `Flow` is.
        argument : str, optional
            What an error message calls the text.

        Returns
        -------
        sympy.Expr
            The formula. Its numbers are exact fractions.

        Raises
        ------
        ValueError
            If the text cannot be read, uses an unknown name, or is not finite and real.

        Examples
        --------
        >>> from cuba_hiv import Flow, Model
        >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
        >>> decay.expression("0.5 * X / k")
        X/(2*k)
        """
        if isinstance(text, sympy.Expr):
            text = as_text(text)
        try:
            return parse(text, self.names)
        except ValueError as error:
            raise ValueError(f"{argument}: {error}") from None

    @cached_property
    def rates(self) -> dict[str, sympy.Expr]:
        """The rate of each flow as a SymPy expression, by the flow's name."""
        return {
            flow.name: self.expression(flow.rate, f"flows: the rate of {flow.name!r}")
            for flow in self.flows
        }

    @cached_property
    def guarded_rates(self) -> tuple[sympy.Expr, ...]:
        """The rates as every solver evaluates them, with 0 for a term that is 0/0."""
        states = list(map(sympy.Symbol, self.states))
        signed = list(map(sympy.Symbol, self.signed))
        rates = [for_floats(rate, states, signed) for rate in self.rates.values()]
        return tuple(map(guard_division, rates))

    @cached_property
    def multiplying(self) -> np.ndarray:
        """For each state, whether a trace of it could grow large again.

        That needs it to drive a flow other than its own emptying, as the infected drive infection,
        or to feed a state that does.
        """
        found: set[str | None] = set()
        for flow in self.flows:
            rate = self.rates[flow.name]
            drivers = names_in(rate)
            if _cannot_reverse(rate):
                drivers.discard(flow.source)
            found |= drivers
        inner_flows = [flow for flow in self.flows if flow.target is not None]
        # Each pass goes one flow further upstream.
        for _ in self.states:
            found |= {flow.source for flow in inner_flows if flow.target in found}
        return np.array([state in found and state not in self.signed for state in self.states])

    @cached_property
    def stoichiometry(self) -> np.ndarray:
        """The change in each state (row) when one person passes along each flow (column)."""
        counted = dict(self.counters)
        changes = np.zeros((len(self.states), len(self.flows)), dtype=int)
        for row, state in enumerate(self.states):
            for column, flow in enumerate(self.flows):
                if flow.source == state:
                    changes[row, column] -= 1
                if flow.target == state:
                    changes[row, column] += 1
                if flow.name in counted.get(state, ()):
                    changes[row, column] += 1
        return changes

    def balance(self, rates: Sequence[sympy.Expr]) -> list[sympy.Expr]:
        """Inflow less outflow for each state, given an expression for each flow."""
        return [sympy.Add(*map(sympy.Mul, row, rates)) for row in self.stoichiometry.tolist()]

    @cached_property
    def rhs(self) -> dict[str, sympy.Expr]:
        """The right-hand side: each state's time derivative as a SymPy expression, by its name."""
        derivatives = self.balance(list(self.rates.values()))
        return dict(zip(self.states, derivatives, strict=True))

    def jacobian(self, states: Sequence[str] | None = None) -> sympy.Matrix:
        """The Jacobian matrix of the right-hand side, as formulas.

        Parameters
        ----------
        states : str or sequence of str, optional
            The states of its rows and columns, in order. The default is all of them.

        Returns
        -------
        sympy.Matrix, shape (state, state)
            Row i, column j is the derivative of state i's right-hand side by state j.

        Raises
        ------
        ValueError
            If a name is not a state, or is given twice.

        Notes
        -----
        The formulas hold where no parameter is negative, and no state is unless it is `signed`.
        Where the arguments of a `min` or `max` tie, the derivative is taken from that feasible
        side, so `max(I, 0)` has the slope 1 at I = 0. An entry that depends on the side holds a
        `Slope`, which `evaluate` works out. It has no value where feasible sides disagree, as for
        `min(I, 5)` at I = 5, or `max(I, J)` at I = J = 0. A state within one part in 10⁹ of a tie
        counts as on it. States that are not among `states` are held still. If the kinks in
        one entry make more than 64 pieces, each tie among them must have a side of its own.
        The root of a square, as in `sqrt((X - 5)**2)`, is such a kink.

        Where a sum that divides is 0, `evaluate` gives the derivative along the column's state.
        If that is not what counting 0/0 as 0 would give, as for `X**2 / (X + C)` at X = C = 0, the
        entry holds a `WhereZero`. A sum that is 0 only by a difference is not treated so.

        Examples
        --------
        >>> from cuba_hiv import Flow, Model
        >>> flows = [Flow("onset", "E", "I", "a * E"), Flow("recovery", "I", None, "g * I")]
        >>> Model("stages", ["E", "I"], ["a", "g"], flows).jacobian().tolist()
        [[-a, 0], [a, -g]]
        """
        states = self.states if states is None else name_list("states", states)
        self.require("states", states, self.states)
        rows = [gradient_with_limits(self.rhs[row], states, self.signed) for row in states]
        return sympy.Matrix(rows)

    def variant(
        self,
        name: str,
        *flows: Flow,
        drop: Sequence[str] = (),
        states: Sequence[str] = (),
        parameters: Sequence[str] = (),
    ) -> "Model":
        """A copy of the model, with flows replaced, added or dropped.

        Parameters
        ----------
        name : str
            The name of the copy.
        *flows : Flow
            Each takes the place of the flow of the same name. If there is none, it is added.
        drop : str or sequence of str, optional
            The names of the flows to leave out.
        states, parameters : str or sequence of str, optional
            New names for the flows to use. They come after the old ones.

        Returns
        -------
        Model
            It has all the old states, but only the parameters that its rates use.

        Raises
        ------
        ValueError
            If `drop` names an unknown flow, if a new name is already in the model or is used by no
            flow, or if the copy is not a valid `Model`.

        Warns
        -----
        UserWarning
            If one of `flows` is left out, because its name is given again or is in `drop`.

        Examples
        --------
        >>> from cuba_hiv import Flow, Model
        >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
        >>> fed = decay.variant("fed", Flow("in", None, "X", "b"), parameters=["b"])
        >>> fed.rhs
        {'X': -X*k + b}
        >>> fed.variant("growth", drop=["out"]).parameters
        ('b',)
        """
        drop = name_list("drop", drop)
        self.require("drop", drop, list(self.rates))
        _check_new_flows(flows, drop)
        added = {
            "states": name_list("states", states),
            "parameters": name_list("parameters", parameters),
        }
        for argument, names in added.items():
            if present := [new for new in names if new in self.names]:
                raise ValueError(
                    f"{argument}: model {self.name!r} already has {present[0]!r}; "
                    "give only new names"
                )

        merged = {flow.name: flow for flow in (*self.flows, *flows) if flow.name not in drop}
        draft = replace(
            self,
            name=name,
            states=[*self.states, *added["states"]],
            parameters=[*self.parameters, *added["parameters"]],
            flows=list(merged.values()),
        )
        used = names_in(*draft.rates.values())
        used |= {end for flow in draft.flows for end in (flow.source, flow.target) if end}
        for argument, names in added.items():
            if spare := [new for new in names if new not in used]:
                raise ValueError(f"{argument}: no flow uses {spare[0]!r}")
        still_used = [parameter for parameter in draft.parameters if parameter in used]
        return replace(draft, parameters=still_used)

    def counting(self, counters: Mapping[str, Sequence[str]]) -> "Model":
        """A copy of the model with more states, which keep running totals of flows.

        Parameters
        ----------
        counters : mapping of str to sequence of str
            The name of each new state, and the names of the flows that it adds up.

        Returns
        -------
        Model
            The new states come after the old. Each needs a starting value, which is usually 0.

        Raises
        ------
        ValueError
            If a flow is unknown, or the name of a new state is taken or is not an identifier.

        See Also
        --------
        yearly_totals : The total of each flow between given times.

        Examples
        --------
        >>> from cuba_hiv import Flow, Model
        >>> decay = Model("decay", ["X"], ["k"], [Flow("out", "X", None, "k * X")])
        >>> decay.counting({"gone": ["out"]}).rhs
        {'X': -X*k, 'gone': X*k}
        """
        for flows in counters.values():
            self.require("flows", flows, list(self.rates))
        added = [(name, tuple(flows)) for name, flows in counters.items()]
        return replace(self, states=[*self.states, *counters], counters=[*self.counters, *added])

    def require(self, argument: str, names: Sequence[str], known: Collection[str]) -> None:
        """Check that some names are among the model's.

        Parameters
        ----------
        argument : str
            What the error message calls the names.
        names : sequence of str
            The names to check.
        known : collection of str
            The names allowed, such as the model's `states`.

        Raises
        ------
        ValueError
            If one of `names` is not in `known`.
        """
        for name in names:
            if not isinstance(name, str) or name not in known:
                listed = ", ".join(known)
                raise ValueError(
                    f"{argument}: {unknown_name(name, known)}; model {self.name!r} has {listed}"
                )

    def latex(self) -> str:
        """The differential equations in LaTeX.

        Returns
        -------
        str
            An `aligned` block with an equation for each state. Its terms are in the order of the
            flows, and are not collected.
        """
        lines = []
        for state, changes in zip(self.states, self.stoichiometry.tolist(), strict=True):
            terms = [
                typesetting.latex(change * term, last=self.states)
                for change, rate in zip(changes, self.rates.values(), strict=True)
                for term in rate.as_ordered_terms()
                if change and term
            ]
            symbol = typesetting.latex(sympy.Symbol(state))
            lines.append(rf"\frac{{d{symbol}}}{{dt}} &= {typesetting.signed_sum(terms)}")
        return r"\begin{aligned}" + r" \\[2pt] ".join(lines) + r"\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def _check_new_flows(flows: Sequence[Flow], drop: Sequence[str]) -> None:
    """Refuse what is not a flow, and warn the caller of `variant` of any that is left out."""
    for flow in flows:
        require_type("flows", flow, Flow)
    names = [flow.name for flow in flows]
    for i, name in enumerate(names):
        if name in drop or name in names[i + 1 :]:
            message = f"flows: {name!r} is left out, since it is given again or is in `drop`"
            warnings.warn(message, stacklevel=3)


def _cannot_reverse(rate: sympy.Expr) -> bool:
    """Whether a rate has no minus sign and no logarithm, so that it cannot run backwards."""
    has_minus = any(number < 0 for number in rate.atoms(sympy.Number))
    return not has_minus and not rate.has(sympy.log)
