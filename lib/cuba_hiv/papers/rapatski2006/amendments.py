"""The inputs of the 2006 paper as it prints them, and our amendments to them."""

from dataclasses import dataclass
from functools import cached_property

import sympy

from cuba_hiv.core.fitting.observed import Observed
from cuba_hiv.core.model.arguments import State
from cuba_hiv.core.model.declaration import Model
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.data import stock
from cuba_hiv.ledger.readings import Readings

from . import formulas, model


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that a claim may use. The paper gives model (1) no population N, so none is here."""

    earlier: Model  # model (1)
    earlier_rates: Rates  # all but N
    new: Model  # model (2)
    rates: Rates
    start: State
    switched: Model  # model (2), with each of its four testing rates as a parameter
    switches: Rates
    testing: tuple[float, ...]  # k1 early and late, k2 usual and raised
    diagnosed: list[str]  # the states that error (3) compares with the data
    inhabitants: float
    asymptomatic_years: float
    r0_elsewhere: tuple[float, ...]
    F: sympy.Matrix
    V: sympy.Matrix
    R0: sympy.Expr

    @cached_property
    def target(self) -> Observed:
        """The data of error (3). The paper names only Table 1, so the series is inferred."""
        return stock("known HIV", of=self.diagnosed)


def _without_n(rates: Rates) -> Rates:
    return {name: value for name, value in rates.items() if name != "N"}


READINGS = Readings(
    Inputs(
        earlier=model.earlier,
        earlier_rates=_without_n(model.EARLIER_AS_PRINTED),
        new=model.new,
        rates=model.AS_PRINTED,
        start=model.START_1986,
        switched=model.switched,
        switches=model.SWITCHES,
        testing=model.K,
        diagnosed=["D"],
        inhabitants=model.INHABITANTS,
        asymptomatic_years=7,  # §2.1
        r0_elsewhere=(9.62, 31),  # §4: sub-Saharan Africa and India
        F=formulas.F,
        V=formulas.V,
        R0=formulas.R0,
    )
)

EXCHANGED = READINGS.amend(
    "death rates exchanged",
    "μ and μ′ of Table 2 are exchanged.",
    mends=True,
    rates=model.RATES,
    earlier_rates=_without_n(model.EARLIER_RATES),
)
