"""The natural size of each unknown, so that a search needs no first guess.

A rate of infection may be near 1 or near 1e-9, as it multiplies S * I / N or S * I. Its natural
size is the one at which its flows would move a good part of the people during the time that the
data cover.
"""

import numpy as np
import sympy

from cuba_hiv.core.solvers.codegen import flow_rate_function

from .problem import Problem

_TRIAL_SIZES = 10.0 ** np.arange(-24, 18.1, 0.25)
_MOST_SHARES = 3  # each state is taken to hold at least a third of the people
_TURNOVERS = 3  # of a state's people, during the data
_NEAR_ENOUGH = 1  # the logarithm of the factor by which a flow may miss what is wanted
_NO_EFFECT = 0.01  # the share of a flow that is due to a size


def natural_sizes(problem: Problem) -> np.ndarray:
    """A size for each unknown. One that no flow responds to keeps its typical size."""
    model = problem.model
    unknowns = problem.unknowns
    start = unknowns.filled(unknowns.typical[None])[: len(model.states), 0]
    people = max(np.abs(start).sum(), problem.counts.max()) or 1.0
    in_each_state = people / min(len(model.states), _MOST_SHARES)
    duration = (problem.last - problem.since) or 1
    wanted_flow = _TURNOVERS * in_each_state / duration

    typical = list(zip(unknowns.owners, unknowns.typical, strict=True))
    free_parameters = {name: size for name, size in typical if name in model.parameters}
    values = dict.fromkeys(model.states, in_each_state)
    values |= {name: max(steps.values) for name, steps in unknowns.steps.items()}
    values |= free_parameters
    sizes = {}
    for name in free_parameters:
        affected = [rate.has(sympy.Symbol(name)) for rate in model.rates.values()]
        if not any(affected):
            continue
        trials = values | {name: _TRIAL_SIZES}
        rates = flow_rate_function(model)(*trials.values())
        with np.errstate(all="ignore"):
            largest_flow = np.abs(rates[affected]).max(axis=0)
            misses = np.abs(np.log(largest_flow / wanted_flow))
        best = np.argmin(np.nan_to_num(misses, nan=np.inf))
        if misses[best] < _NEAR_ENOUGH:
            sizes[name] = values[name] = _TRIAL_SIZES[best]
            is_idle = np.isclose(largest_flow[best], largest_flow[0], rtol=_NO_EFFECT, atol=0)
            if is_idle and misses[-1] < _NEAR_ENOUGH:  # no size has any effect
                del sizes[name]
            elif is_idle:
                # The flow's other terms are enough, so any small size would do: take the largest.
                sizes[name] = _TRIAL_SIZES[misses < _NEAR_ENOUGH].max()
    natural = [sizes.get(name, size) for name, size in typical]
    return np.clip(natural, unknowns.lower, unknowns.upper)
