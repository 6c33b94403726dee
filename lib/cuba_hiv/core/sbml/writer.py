"""A model with its values as SBML Level 3 Version 2."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from html import escape
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from cuba_hiv.core.model.algebra import unused
from cuba_hiv.core.model.arguments import State, check_rates, check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.validation import check_number, name_list

from .units import SECONDS, Units


@dataclass(frozen=True)
class Setup:
    """A model with its values, ready to be written as SBML.

    Parameters
    ----------
    model : Model
    rates : mapping of str to float or Steps
    start : mapping of str to float
    since : float
        The time of `start`. A year means the end of that year.
    description : str
        A paragraph for the file's notes.
    suffix : str
        Added to the model's name, to give `name`.
    time_unit : {"year", "month", "week", "day"}
    state_unit : {"person", "dimensionless"}
    parameter_units : mapping of str to str
        Any units that do not follow from the rates, as `{"N": "person"}` for `beta * S * I / N`.

    Examples
    --------
    >>> from cuba_hiv import Flow, Model
    >>> from cuba_hiv.core.sbml.writer import Setup
    >>> model = Model("recovery", ["I"], ["gamma"], [Flow("recovery", "I", None, "gamma * I")])
    >>> Setup(model, {"gamma": 0.1}, {"I": 50}, 0, "In days.", "_daily", time_unit="day").name
    'recovery_daily'
    """

    model: Model
    rates: Rates
    start: State
    since: float
    description: str
    suffix: str = ""
    _: KW_ONLY
    time_unit: str = "year"
    state_unit: str = "person"
    parameter_units: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.model.name + self.suffix


class _FormulaPrinter(StrPrinter):
    """SymPy to the text that libSBML parses, but for `**`. `zero` writes 0 in a term's unit."""

    def __init__(self, zero: Callable[[sympy.Expr], str]) -> None:
        super().__init__()
        self.zero = zero

    def _print_UnlessZero(self, expression: Any) -> str:
        test, value = expression.args
        zero = self.zero(value)
        condition = f"{self._print(test)} == {self.zero(test)}"
        return f"piecewise({zero}, {condition}, {self._print(value)})"

    def _print_LatticeOp(self, expression: Any) -> str:
        """`Min` and `Max`."""
        parts = [
            self.zero(expression) if part == 0 else self._print(part) for part in expression.args
        ]
        return f"{expression.func.__name__.lower()}({', '.join(parts)})"

    def _print_log(self, expression: Any) -> str:
        return f"ln({self._print(expression.args[0])})"

    _print_Log = _print_log

    def _print_Log1p(self, expression: Any) -> str:
        return f"ln(1 + {self._print(expression.args[0])})"

    def _print_Expm1(self, expression: Any) -> str:
        return f"(exp({self._print(expression.args[0])}) - 1)"

    def _print_LogSum(self, expression: Any) -> str:
        a, b = map(self._print, expression.args)
        excess = f"piecewise(ln(2), ({a}) == ({b}), ln(1 + exp(-abs(({a}) - ({b})))))"
        return f"(max({a}, {b}) + {excess})"

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Power(self, expression: Any) -> str:
        base, exponent = map(self._print, expression.args)
        return f"(({base})**({exponent}))"


class _Writer:
    """One SBML document, filled in part by part."""

    def __init__(self, setup: Setup) -> None:
        import libsbml  # large, and needed nowhere else

        self.libsbml = libsbml
        self.setup = setup
        self.units = Units(setup.model, setup.state_unit, setup.time_unit, setup.parameter_units)
        self.document = libsbml.SBMLDocument(3, 2)
        self.ids = set(setup.model.names)
        plain_name = re.sub(r"\W|^(?=\d)", "_", setup.name, flags=re.ASCII)
        self.model = self.document.createModel(self.new_id(plain_name))
        self.model.setName(setup.name)

    def new_id(self, name: str) -> str:
        """`name`, with underscores added until nothing else in the document has it."""
        name = unused(name, self.ids)
        self.ids.add(name)
        return name

    def fill(self, element: Any, **attributes: Any) -> Any:
        """Set an element's attributes, as `Id="x"` for libSBML's `setId("x")`, and return it."""
        for name, value in attributes.items():
            if getattr(element, f"set{name}")(value) != self.libsbml.LIBSBML_OPERATION_SUCCESS:
                raise ValueError(f"SBML does not allow {value!r} as {name} in {self.setup.name!r}")
        return element

    def unit(self, dimension: sympy.Expr | None) -> str:
        """The id of a unit, which is defined on first use. It is "" for None."""
        if dimension is None:
            return ""
        powers = self.units.powers(dimension)
        if not powers:
            return "dimensionless"
        name = _unit_id(powers)
        if self.model.getUnitDefinition(name) is None:
            self.define_unit(name, powers)
        return name

    def define_unit(self, name: str, powers: Mapping[str, sympy.Rational]) -> None:
        """Add a unit, as a product of powers of SBML's seconds and items."""
        definition = self.fill(self.model.createUnitDefinition(), Id=name)
        for base, power in powers.items():
            unit = self.fill(definition.createUnit(), Exponent=float(power), Scale=0)
            if base in SECONDS:
                self.fill(unit, Kind=self.libsbml.UNIT_KIND_SECOND, Multiplier=SECONDS[base])
            else:
                self.fill(unit, Kind=self.libsbml.UNIT_KIND_ITEM, Multiplier=1)

    def formula(self, text: str) -> Any:
        """Text as libSBML's tree of mathematics."""
        tree = self.libsbml.parseL3FormulaWithModel(text.replace("**", "^"), self.model)
        if tree is None:
            raise ValueError(f"SBML cannot express {text!r:.80} in {self.setup.name!r}")
        return tree

    def describe(self, citation: str, identifiers: Sequence[str]) -> None:
        """Notes for people, and annotations for programs."""
        setup = self.setup
        moment = "the end of" if setup.time_unit == "year" else setup.time_unit
        clock = f"Time is in {setup.time_unit}s; time 0 is {moment} {setup.since:g}."
        notes = (setup.description, clock, citation)
        paragraphs = "".join(f"<p>{escape(text)}</p>" for text in notes)
        self.model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')

        tag = "dcterms:bibliographicCitation"
        self.model.setAnnotation(
            f'<{tag} xmlns:dcterms="http://purl.org/dc/terms/">{escape(citation)}</{tag}>'
        )
        self.fill(self.model, MetaId=f"meta_{self.model.getId()}")
        for identifier in identifiers:
            term = self.libsbml.CVTerm(self.libsbml.MODEL_QUALIFIER)
            term.setModelQualifierType(self.libsbml.BQM_IS_DESCRIBED_BY)
            term.addResource(identifier)
            self.model.addCVTerm(term)

    def add_states(self) -> None:
        """Each state as a species, all in one compartment."""
        unit = self.unit(self.units.state)
        time_unit = self.unit(self.units.time)
        self.fill(self.model, TimeUnits=time_unit, SubstanceUnits=unit, ExtentUnits=unit)
        compartment = self.model.createCompartment()
        population = self.new_id("population")
        self.fill(
            compartment, Id=population, Size=1, SpatialDimensions=3, Units="litre", Constant=True
        )
        amounts = check_start(self.setup.model, self.setup.start).tolist()
        for state, amount in zip(self.setup.model.states, amounts, strict=True):
            self.fill(
                self.model.createSpecies(),
                Id=state,
                Compartment=population,
                InitialAmount=amount,
                SubstanceUnits=unit,
                HasOnlySubstanceUnits=True,
                BoundaryCondition=False,
                Constant=False,
            )

    def add_parameters(self) -> None:
        """Each parameter, with an event for each of its steps after the start."""
        since = check_number("since", self.setup.since, signed=True)
        rates = check_rates(self.setup.model, self.setup.rates)
        for name, steps in zip(self.setup.model.parameters, rates, strict=True):
            later = [time for time in steps.at if time > since]
            parameter = self.model.createParameter()
            self.fill(parameter, Id=name, Value=steps(since), Constant=not later)
            unit = self.unit(self.units.of(sympy.Symbol(name)))
            if unit:
                self.fill(parameter, Units=unit)
            for i, time in enumerate(later, start=1):
                event = self.model.createEvent()
                event_id = self.new_id(f"step_{i}_of_{name}")
                self.fill(event, Id=event_id, UseValuesFromTriggerTime=True)
                when = self.formula(f"time >= {time - since!r} {self.unit(self.units.time)}")
                when.getChild(0).setType(self.libsbml.AST_NAME_TIME)  # and not a state so named
                self.fill(event.createTrigger(), Math=when, InitialValue=False, Persistent=True)
                level = self.formula(f"{steps(time)!r} {unit}")
                self.fill(event.createEventAssignment(), Variable=name, Math=level)

    def zero_like(self, expression: sympy.Expr) -> str:
        """The text of 0 in the unit of an expression."""
        return f"0 {self.unit(self.units.of(expression))}"

    def rate_law(self, rate: sympy.Expr) -> Any:
        """A rate as mathematics. Its numbers are marked as pure if that gives it a flow's unit."""
        tree = self.formula(_FormulaPrinter(self.zero_like).doprint(rate))
        if self.units.of(rate) == self.units.flow:
            _mark_numbers_as_pure(tree)
        return tree

    def add_flows(self) -> None:
        """Each flow as a reaction."""
        source = self.setup.model
        for i, (flow, rate) in enumerate(zip(source.flows, source.guarded_rates, strict=True)):
            # A rate with a term of either sign is a net flow, which SBML calls reversible.
            terms = source.rates[flow.name].expand().as_ordered_terms()
            is_net = any(term.could_extract_minus_sign() for term in terms)
            reaction = self.model.createReaction()
            self.fill(reaction, Id=self.new_id(f"flow_{i + 1}"), Name=flow.name, Reversible=is_net)
            for state, change in zip(source.states, source.stoichiometry[:, i], strict=True):
                if change:
                    end = reaction.createProduct() if change > 0 else reaction.createReactant()
                    self.fill(end, Species=state, Stoichiometry=1, Constant=True)
                elif rate.has(sympy.Symbol(state)):
                    self.fill(reaction.createModifier(), Species=state)
            self.fill(reaction.createKineticLaw(), Math=self.rate_law(rate))


def _unit_id(powers: Mapping[str, sympy.Rational]) -> str:
    """The id of a product of powers of units, such as `per_person_per_year`."""
    words = []
    for base, power in powers.items():
        if power < 0:
            words.append("per")
        words.append(base)
        if abs(power) != 1:
            words.append(str(abs(power)).replace("/", "_over_"))
    return "_".join(words)


def _mark_numbers_as_pure(node: Any) -> None:
    """Make dimensionless each number in a tree of mathematics that has no unit."""
    if node.isNumber() and not node.isSetUnits():
        node.setUnits("dimensionless")
    for i in range(node.getNumChildren()):
        _mark_numbers_as_pure(node.getChild(i))


def to_sbml(setup: Setup, citation: str, identifiers: Sequence[str] = ()) -> str:
    """Write a model as SBML (Keating and others, 2020). A flow is a reaction, and a step an event.

    Parameters
    ----------
    setup : Setup
        The model and its values. Time is 0 at `setup.since`.
    citation : str
        The work that the model comes from.
    identifiers : sequence of str
        Addresses of that work, such as its DOI's, which become MIRIAM annotations.

    Returns
    -------
    str
        The document. A parameter whose unit does not follow from the rates is left without one.

    Notes
    -----
    Other simulators do not look ahead for a burst in a rate, as `solve` does. If the model has one,
    give them a largest step that is shorter than it.
    """
    writer = _Writer(setup)
    writer.describe(citation, name_list("identifiers", identifiers))
    writer.add_states()
    writer.add_parameters()
    writer.add_flows()
    return writer.libsbml.writeSBMLToString(writer.document)
