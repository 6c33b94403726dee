"""Made-up surveillance tables whose truth is known, for teaching and for testing the estimates."""

from collections.abc import Sequence

import pandas as pd

from cuba_hiv.core.model.arguments import State
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.solvers.gillespie import simulate

from .models import ASSUMED, COUNTED_FLOWS, linear

RATES = ASSUMED | {"lam": 0.42, "k": 0.25, "beta_p": 0.06, "mu_p": 0.3}
"""Made-up yearly rates for `linear`, under which the undiagnosed grow by about 6% a year."""

START = {"X": 900, "Y": 1200, "Z": 200}


def simulated_table(
    years: Sequence[int], rates: Rates = RATES, start: State = START, seed: int = 0
) -> tuple[pd.DataFrame, pd.Series]:
    """Draw an epidemic of the linear model, and give its surveillance table and its truth.

    Parameters
    ----------
    years : sequence of int
        Consecutive years, one for each row.
    rates : mapping of str to float or Steps
        The yearly rates of `linear`.
    start : mapping of str to int
        The people in `X`, `Y` and `Z` at the end of the year before the first.
    seed : int
        The seed of the random numbers.

    Returns
    -------
    table : DataFrame, shape (year, 5)
        The yearly counts "diagnoses", "aids", "deaths" and "late_diagnoses", and the people
        "known_living" at each year's end.
    undiagnosed : Series, shape (year,)
        The true number of people undiagnosed at each year's end.

    Notes
    -----
    The epidemic is one exact sample path, by the direct method of Gillespie (1977).

    Examples
    --------
    With no new infections, and no deaths before AIDS, all 900 undiagnosed are found in the end.

    >>> from cuba_hiv.surveillance.paper_models.synthetic import RATES, simulated_table
    >>> table, undiagnosed = simulated_table(range(2001, 2101), RATES | {"lam": 0, "mu": 0})
    >>> print(table.diagnoses.sum(), undiagnosed[2100])
    900 0
    """
    model = linear.counting(COUNTED_FLOWS)
    times = [years[0] - 1, *years]
    nothing_counted = dict.fromkeys(COUNTED_FLOWS, 0)
    [path] = simulate(model, rates, {**start, **nothing_counted}, times, seed=seed)
    states = pd.DataFrame(path, index=pd.Index(times, name="year"), columns=model.states)
    table = states[list(COUNTED_FLOWS)].diff().assign(known_living=states.Y + states.Z)
    return table.iloc[1:].astype(int), states.X.iloc[1:]
