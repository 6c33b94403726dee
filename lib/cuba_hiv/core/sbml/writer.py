"""A model with its values as SBML Level 3 Version 2."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from html import escape
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from cuba_hiv.core.model.arguments import State, check_rates, check_start
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.validation import name_list

from .units import SECONDS, Units


@dataclass(frozen=True)
class Setup:
    """A model ready to run from `start` at the end of the year `since`.

    `time_unit` is "year", "month", "week" or "day", and `state_unit` is "person" or "dimensionless".
    The parameters' units follow from the rates. `parameter_units` gives any that do not, as
    {"N": "person"} does for the rate `beta * S * I / N`.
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


class _Formula(StrPrinter):
    """SymPy to the text that libSBML parses, less the `**`. `zero` gives the text of 0 in an expression's unit."""

    def __init__(self, zero: Callable[[sympy.Expr], str]) -> None:
        super().__init__()
        self.zero = zero

    def _print_UnlessZero(self, expression: Any) -> str:
        test, value = expression.args
        return f"piecewise({self.zero(value)}, {self._print(test)} == {self.zero(test)}, {self._print(value)})"

    def _print_LatticeOp(self, expression: Any) -> str:
        """`Min` and `Max`."""
        parts = [
            self.zero(expression) if part == 0 else self._print(part) for part in expression.args
        ]
        return f"{expression.func.__name__.lower()}({', '.join(parts)})"

    def _print_log(self, expression: Any) -> str:
        return f"ln({self._print(expression.args[0])})"


class _Writer:
    """One SBML document, filled in part by part."""

    def __init__(self, setup: Setup) -> None:
        import libsbml  # large, and needed nowhere else

        self.libsbml = libsbml
        self.setup = setup
        self.units = Units(setup.model, setup.state_unit, setup.time_unit, setup.parameter_units)
        self.document = libsbml.SBMLDocument(3, 2)
        self.model = self.document.createModel(re.sub(r"\W", "_", setup.name))
        self.model.setName(setup.name)

    def fill(self, element: Any, **attributes: Any) -> Any:
        for name, value in attributes.items():
            if getattr(element, f"set{name}")(value) != self.libsbml.LIBSBML_OPERATION_SUCCESS:
                raise ValueError(f"SBML does not allow {value!r} as {name} in {self.setup.name!r}")
        return element

    def unit(self, dimension: sympy.Expr | None) -> str:
        """The id of a unit, such as `per_person_per_year`, which is defined on first use. It is "" for None."""
        if dimension is None:
            return ""
        powers = self.units.powers(dimension)
        if not powers:
            return "dimensionless"
        words = []
        for base, power in powers.items():
            word = base if abs(power) == 1 else f"{base}_{abs(power)}".replace("/", "_over_")
            words.append(word if power > 0 else f"per_{word}")
        name = "_".join(words)
        if self.model.getUnitDefinition(name) is None:
            definition = self.fill(self.model.createUnitDefinition(), Id=name)
            for base, power in powers.items():
                kind = (
                    self.libsbml.UNIT_KIND_SECOND
                    if base in SECONDS
                    else self.libsbml.UNIT_KIND_ITEM
                )
                size = SECONDS.get(base, 1)
                self.fill(
                    definition.createUnit(),
                    Kind=kind,
                    Exponent=float(power),
                    Scale=0,
                    Multiplier=size,
                )
        return name

    def formula(self, text: str) -> Any:
        return self.libsbml.parseL3FormulaWithModel(text.replace("**", "^"), self.model)

    def describe(self, citation: str, identifiers: Sequence[str]) -> None:
        """Notes for people, and annotations for programs."""
        setup = self.setup
        origin = (
            f"the end of {setup.since:g}"
            if setup.time_unit == "year"
            else f"{setup.time_unit} {setup.since:g}"
        )
        clock = f"Time is in {setup.time_unit}s; time 0 is {origin}."
        paragraphs = "".join(
            f"<p>{escape(text)}</p>" for text in (setup.description, clock, citation)
        )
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
        source = self.setup.model
        amount_unit = self.unit(self.units.state)
        self.fill(
            self.model,
            TimeUnits=self.unit(self.units.time),
            SubstanceUnits=amount_unit,
            ExtentUnits=amount_unit,
        )
        compartment = self.model.createCompartment()
        self.fill(
            compartment, Id="population", Size=1, SpatialDimensions=3, Units="litre", Constant=True
        )
        for state, amount in zip(
            source.states, check_start(source, self.setup.start).tolist(), strict=True
        ):
            species = self.fill(
                self.model.createSpecies(), Id=state, Compartment="population", InitialAmount=amount
            )
            self.fill(species, SubstanceUnits=amount_unit, HasOnlySubstanceUnits=True)
            self.fill(species, BoundaryCondition=False, Constant=False)

    def add_parameters(self) -> None:
        source, since = self.setup.model, self.setup.since
        for name, steps in zip(
            source.parameters, check_rates(source, self.setup.rates), strict=True
        ):
            later = [time for time in steps.at if time > since]
            parameter = self.fill(
                self.model.createParameter(), Id=name, Value=steps(since), Constant=not later
            )
            unit = self.unit(self.units.of(sympy.Symbol(name)))
            if unit:
                self.fill(parameter, Units=unit)
            for i, time in enumerate(later, 1):
                event = self.fill(
                    self.model.createEvent(),
                    Id=f"step_{i}_of_{name}",
                    UseValuesFromTriggerTime=True,
                )
                when = self.formula(f"time >= {time - since!r} {self.unit(self.units.time)}")
                self.fill(event.createTrigger(), Math=when, InitialValue=False, Persistent=True)
                self.fill(
                    event.createEventAssignment(),
                    Variable=name,
                    Math=self.formula(f"{steps(time)!r} {unit}"),
                )

    def rate_law(self, rate: sympy.Expr) -> Any:
        """A rate as SBML's mathematics. Its numbers are marked as pure only if that gives it the unit of a flow."""
        printer = _Formula(zero=lambda like: f"0 {self.unit(self.units.of(like))}")
        tree = self.formula(printer.doprint(rate))
        nodes = [tree] if self.units.of(rate) == self.units.flow else []
        while nodes:
            node = nodes.pop()
            nodes += [node.getChild(i) for i in range(node.getNumChildren())]
            if node.isNumber() and not node.isSetUnits():
                node.setUnits("dimensionless")
        return tree

    def add_flows(self) -> None:
        source = self.setup.model
        for i, (flow, rate) in enumerate(zip(source.flows, source.guarded_rates, strict=True)):
            changes = dict(zip(source.states, source.stoichiometry[:, i].tolist(), strict=True))
            # A rate with a term of either sign is a net flow, which SBML calls reversible.
            net = any(
                term.could_extract_minus_sign()
                for term in source.rates[flow.name].expand().as_ordered_terms()
            )
            reaction = self.fill(
                self.model.createReaction(), Id=f"flow_{i + 1}", Name=flow.name, Reversible=net
            )
            for state, change in changes.items():
                if change:
                    end = reaction.createProduct() if change > 0 else reaction.createReactant()
                    self.fill(end, Species=state, Stoichiometry=1, Constant=True)
                elif rate.has(sympy.Symbol(state)):
                    self.fill(reaction.createModifier(), Species=state)
            self.fill(reaction.createKineticLaw(), Math=self.rate_law(rate))


def to_sbml(setup: Setup, citation: str, identifiers: Sequence[str] = ()) -> str:
    """A flow becomes a reaction and a step an event. Time is 0 at `setup.since`.

    `identifiers` lists addresses of the cited work, such as its DOI's, which become MIRIAM annotations.
    A parameter whose unit does not follow from the rates is left without one.
    """
    writer = _Writer(setup)
    writer.describe(citation, name_list("identifiers", identifiers))
    writer.add_states()
    writer.add_parameters()
    writer.add_flows()
    return writer.libsbml.writeSBMLToString(writer.document)
