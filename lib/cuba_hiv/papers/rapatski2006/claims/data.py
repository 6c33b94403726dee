"""What the 2006 paper says of Cuba's epidemic, and the values that it takes from the data."""

import numpy as np
import pandas as pd

from cuba_hiv.data import stocks, yearly
from cuba_hiv.ledger.checks import Claims, Outcome, fact, no_data
from cuba_hiv.papers.rapatski2006.amendments import READINGS, Inputs


def _living() -> pd.Series:
    """The people who are diagnosed and alive at the end of each year, by Table 1."""
    return stocks()["known HIV"] + stocks()["living with AIDS"]


def _under_a_thousand(inputs: Inputs) -> Outcome:
    living = _living()
    last = living[living < 1000].index[-1]
    note = (
        f"Table 1 has {living[2000]} people diagnosed and alive in 2000. "
        f"They were under 1000 until {last}, and those living with AIDS, "
        f"{stocks()['living with AIDS'][2000]}, still were in 2000."
    )
    return fact(living[2000] < 1000, note)


def _prevalence(inputs: Inputs) -> Outcome:
    alive = 100 * _living()[2000] / inputs.inhabitants
    ever = 100 * yearly().diagnoses.sum() / inputs.inhabitants
    return no_data(
        "the year of this figure, which is quoted from elsewhere, and the number undiagnosed. "
        f"Those of Table 1 who are diagnosed and alive in 2000 are {alive:.4f}% of 11 million. "
        f"With those who had died, they are {ever:.3f}%"
    )


def _under_one_in_a_thousand(inputs: Inputs) -> Outcome:
    note = "Counting the people of Table 1 who are diagnosed and alive in 2000."
    return fact(_living()[2000] / inputs.inhabitants < 0.001, note)


def _four_orders_of_magnitude(inputs: Inputs) -> Outcome:
    orders = np.log10(inputs.inhabitants / _living())
    last = orders[orders > 4].index[-1]
    note = (
        f"For the people of Table 1 who are diagnosed and alive, it holds until {last}. "
        f"In 2000 the gap is {orders[2000]:.1f} orders of magnitude. The argument stands."
    )
    return fact(orders[2000] > 4, note)


def _rose_in_1990(inputs: Inputs) -> Outcome:
    diagnoses = yearly().diagnoses
    least = diagnoses.loc[1990:1992].min()
    before = diagnoses.loc[:1989].max()
    return fact(least > before, f"At least {least} a year, against at most {before} before.")


def _fell_in_1992(inputs: Inputs) -> Outcome:
    before, during, after = yearly().diagnoses.loc[1991:1993]
    note = f"From {before} to {during}. Most of the fall comes in 1993, to {after}."
    return fact(during < before, note)


def claims() -> Claims:
    """The claims of §1 and §2, and the starting values and β of Table 2."""
    yield "data.d0", READINGS.check(lambda inputs: stocks()["known HIV"][1986])
    yield "data.a0", READINGS.check(lambda inputs: stocks()["living with AIDS"][1986])
    note = "Half of 11 million."
    yield "data.s0", READINGS.check(lambda inputs: inputs.inhabitants / 2, note=note)
    note = "One over the seven years without symptoms of §2.1, which cites the same source."
    yield "data.beta", READINGS.check(lambda inputs: 1 / inputs.asymptomatic_years, note=note)
    yield "data.thousand", READINGS.check(_under_a_thousand)
    yield "data.prevalence", READINGS.check(_prevalence)
    yield "data.low", READINGS.check(_under_one_in_a_thousand)
    yield "data.orders", READINGS.check(_four_orders_of_magnitude)
    yield "data.bulge", READINGS.check(_rose_in_1990)
    yield "data.dip", READINGS.check(_fell_in_1992)
    yield "data.traced", no_data("how each person of Table 1 was found")
