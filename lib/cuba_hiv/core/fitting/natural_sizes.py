"""The natural size of each unknown, so that a search needs no first guess.

A rate of infection may be near 1 or near 1e-9, as it multiplies S * I / N or S * I. Its natural size
is the one at which its flows would move a good part of the people during the time that the data cover.
"""

import numpy as np
import sympy

from cuba_hiv.core.solvers.codegen import flow_rate_function

from .problem import Problem

_TRIED = 10.0 ** np.arange(-24, 18.1, 0.25)
TURNOVERS = 3  # of the people, during the data


def natural_sizes(problem: Problem) -> np.ndarray:
    """A size for each unknown. One that no flow responds to keeps its typical size."""
    model, unknowns = problem.model, problem.unknowns
    start = unknowns.filled(unknowns.typical[None])[: len(model.states), 0]
    people = max(np.abs(start).sum(), problem.counts.max()) or 1.0
    in_each = people / min(len(model.states), 3)
    wanted = TURNOVERS * in_each / (problem.last - problem.since or 1)

    values = dict.fromkeys(model.states, in_each)
    values |= {name: max(steps.values) for name, steps in unknowns.steps.items()}
    values |= {
        name: size
        for name, size in zip(unknowns.owners, unknowns.typical, strict=True)
        if name in unknowns.steps
    }
    sizes = {}
    for name in dict.fromkeys(unknowns.owners):
        affected = [rate.has(sympy.Symbol(name)) for rate in model.rates.values()]
        if name in model.states or not any(affected):
            continue
        rates = flow_rate_function(model)(*(values | {name: _TRIED}).values())
        with np.errstate(all="ignore"):
            miss = np.abs(np.log(np.abs(rates[affected]).max(axis=0) / wanted))
        best = np.argmin(np.nan_to_num(miss, nan=np.inf))
        if miss[best] < 1:
            sizes[name] = values[name] = _TRIED[best]
    natural = [
        sizes.get(name, typical)
        for name, typical in zip(unknowns.owners, unknowns.typical, strict=True)
    ]
    return np.clip(natural, unknowns.lower, unknowns.upper)
