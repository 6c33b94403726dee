"""A model with its values as SBML Level 3 Version 2."""

import re
from dataclasses import dataclass
from html import escape
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from .inputs import Rates, State, check_rates, check_start
from .model import Model


@dataclass(frozen=True)
class Setup:
    """A model ready to run from `start` at the end of the year `since`."""

    model: Model
    rates: Rates
    start: State
    since: float
    description: str
    suffix: str = ""

    @property
    def name(self) -> str:
        return self.model.name + self.suffix


class _Formula(StrPrinter):
    """SymPy to the text that libSBML parses, less the `**`."""

    def _print_UnlessZero(self, expression: Any) -> str:
        test, value = map(self._print, expression.args)
        return f"piecewise(0, {test} == 0, {value})"

    def _print_log(self, expression: Any) -> str:
        return f"ln({self._print(expression.args[0])})"


def to_sbml(setup: Setup, citation: str) -> str:
    """A flow becomes a reaction and a step an event. Time is in years, and is 0 at `setup.since`."""
    import libsbml  # large, and needed nowhere else

    source = setup.model
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel(re.sub(r"\W", "_", setup.name))
    model.setName(setup.name)
    clock = f"Time is in years; time 0 is the end of {setup.since:g}."
    paragraphs = "".join(f"<p>{escape(text)}</p>" for text in (setup.description, clock, citation))
    model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{paragraphs}</body>')

    def fill(element: Any, **attributes: Any) -> Any:
        for name, value in attributes.items():
            if getattr(element, f"set{name}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS:
                raise ValueError(f"SBML does not allow {value!r} as {name} in {setup.name!r}")
        return element

    def formula(text: str) -> Any:
        return libsbml.parseL3FormulaWithModel(text.replace("**", "^"), model)

    year = fill(model.createUnitDefinition(), Id="year")
    fill(year.createUnit(), Kind=libsbml.UNIT_KIND_SECOND, Exponent=1, Scale=0, Multiplier=365.25 * 86400)
    fill(model, TimeUnits="year", SubstanceUnits="item", ExtentUnits="item")
    fill(model.createCompartment(), Id="population", Size=1, SpatialDimensions=3, Units="litre", Constant=True)
    for state, amount in zip(source.states, check_start(source, setup.start).tolist(), strict=True):
        species = fill(model.createSpecies(), Id=state, Compartment="population", InitialAmount=amount)
        fill(species, HasOnlySubstanceUnits=True, BoundaryCondition=False, Constant=False)

    for name, steps in zip(source.parameters, check_rates(source, setup.rates), strict=True):
        later = [time for time in steps.at if time > setup.since]
        fill(model.createParameter(), Id=name, Value=steps(setup.since), Constant=not later)
        for i, time in enumerate(later, 1):
            event = fill(model.createEvent(), Id=f"step_{i}_of_{name}", UseValuesFromTriggerTime=True)
            when = formula(f"time >= {time - setup.since!r}")
            fill(event.createTrigger(), Math=when, InitialValue=False, Persistent=True)
            fill(event.createEventAssignment(), Variable=name, Math=formula(repr(steps(time))))

    for i, (flow, rate) in enumerate(zip(source.flows, source.guarded_rates, strict=True)):
        changes = dict(zip(source.states, source.stoichiometry[:, i].tolist(), strict=True))
        # A rate with a term of either sign is a net flow, which SBML calls reversible.
        net = any(term.could_extract_minus_sign() for term in source.rates[flow.name].expand().as_ordered_terms())
        reaction = fill(model.createReaction(), Id=f"flow_{i + 1}", Name=flow.name, Reversible=net)
        for state, change in changes.items():
            if change:
                end = reaction.createProduct() if change > 0 else reaction.createReactant()
                fill(end, Species=state, Stoichiometry=1, Constant=True)
            elif rate.has(sympy.Symbol(state)):
                fill(reaction.createModifier(), Species=state)
        fill(reaction.createKineticLaw(), Math=formula(_Formula().doprint(rate)))
    return libsbml.writeSBMLToString(document)
