"""What the 2006 paper says of R0 in Cuba, and of how to lower it."""

from functools import partial

from cuba_hiv.ledger.checks import Claims, Outcome, fact, no_data
from cuba_hiv.papers.rapatski2006 import measures
from cuba_hiv.papers.rapatski2006.amendments import EXCHANGED, READINGS, Inputs


def _r0_above_one(inputs: Inputs) -> Outcome:
    r0 = measures.late_r0(inputs)
    return fact(r0 > 1, f"R₀ is {r0:.3g}.")


def _rising(inputs: Inputs) -> Outcome:
    flows = measures.yearly_flows(inputs)
    infections = flows.infection
    diagnoses = flows.testing + flows.tracing
    note = (
        "From 1999 to 2000, "
        f"infections go from {infections[1999]:.0f} to {infections[2000]:.0f} a year, "
        f"and diagnoses from {diagnoses[1999]:.0f} to {diagnoses[2000]:.0f}."
    )
    return fact(infections[2000] > infections[1999] and diagnoses[2000] > diagnoses[1999], note)


def _below_elsewhere(inputs: Inputs) -> Outcome:
    r0 = measures.late_r0(inputs)
    return fact(r0 < min(inputs.r0_elsewhere), f"R₀ is {r0:.3g}.")


def _lever_suffices(inputs: Inputs, lever: str) -> Outcome:
    lowest = measures.lowest_r0(inputs, lever)
    return fact(lowest < 1, f"This measure alone can take R₀ as low as {lowest:.2f}.")


def _within_reach(inputs: Inputs, lever: str, missing: str) -> Outcome:
    """Whether a lever can be pulled far enough, which turns on a `missing` quantity."""
    factor = measures.factor_needed(inputs, lever)
    if factor is None:
        return no_data(f"{missing}. No value would bring R₀ to 1")
    return no_data(f"{missing}. R₀ is 1 at {factor:.2g} times the value of Table 2")


def claims() -> Claims:
    """The claims of §4, and Fig. 4."""
    yield "control.above", READINGS.check(_r0_above_one, EXCHANGED)
    yield "control.rising", READINGS.check(_rising, EXCHANGED)
    note = "We check only that R₀ is below both figures."
    yield "control.small", READINGS.check(_below_elsewhere, EXCHANGED, note=note)
    yield "control.fig4", no_data("the parameters of Fig. 4")
    for lever in ("k1", "alpha"):
        yield f"control.{lever}", READINGS.check(partial(_lever_suffices, lever=lever), EXCHANGED)
    testing = partial(_within_reach, lever="k1", missing="how far k₁ could be raised")
    yield "control.unlikely", READINGS.check(testing, EXCHANGED)
    condoms = partial(_within_reach, lever="alpha", missing="how far condoms would lower α")
    yield "control.condoms", READINGS.check(condoms, EXCHANGED)
