"""Made-up surveillance tables whose truth is known, for teaching and for testing the estimates."""

from collections.abc import Sequence

import pandas as pd

from cuba_hiv.core.model.arguments import State
from cuba_hiv.core.model.steps import Rates
from cuba_hiv.core.solvers.gillespie import simulate

from .models import ASSUMED, COUNTED, linear

RATES = ASSUMED | {"lam": 0.42, "k": 0.25, "beta_p": 0.06, "mu_p": 0.3}
START = {"X": 900, "Y": 1200, "Z": 200}


def simulated_table(
    years: Sequence[int], rates: Rates = RATES, start: State = START, seed: int = 0
) -> tuple[pd.DataFrame, pd.Series]:
    """One exact sample path of the linear model: its five series by year, and its true number undiagnosed."""
    flows = {name: of for name, (kind, of) in COUNTED.items() if kind == "flow"}
    model, times = linear.counting(flows), [years[0] - 1, *years]
    [path] = simulate(model, rates, {**start, **dict.fromkeys(flows, 0)}, times, seed=seed)
    states = pd.DataFrame(path, pd.Index(times, name="year"), model.states)
    table = states[list(flows)].diff().assign(known_living=states.Y + states.Z)
    return table.iloc[1:].astype(int), states.X.iloc[1:]
