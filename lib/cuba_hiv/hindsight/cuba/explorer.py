"""Sliders for ρ and for the strength of tracing, over the fitted model."""

from collections.abc import Mapping

import numpy as np
import sympy

from cuba_hiv.display.explorer import Curve, Explorer, Panel, Slider, Stepped
from cuba_hiv.display.style import GREY, RED

from .assumptions import RHO
from .fitting import CUT, HORIZON, CubaFit
from .model import LIVING, UNDIAGNOSED, cuba
from .rates import CHANGES

_DEGREE = 4  # of the polynomials that join the fits
_RHO = sympy.Symbol("rho")


def _bent(rho: np.ndarray | sympy.Expr) -> np.ndarray | sympy.Expr:
    """The fitted values change fastest near ρ = 0. On this scale they are nearly straight."""
    return rho / (rho + 0.5)


def _through(rhos: np.ndarray, values: np.ndarray) -> sympy.Expr | float:
    """A smooth formula in ρ that takes about these values."""
    if np.ptp(values) == 0:
        return float(values[0])
    coefficients = np.polynomial.polynomial.polyfit(_bent(rhos), values, _DEGREE)
    return sympy.Add(*(c * _bent(_RHO) ** power for power, c in enumerate(coefficients)))


def explorer(fits: Mapping[float, CubaFit]) -> Explorer:
    """Make an explorer of what a change in tracing after 2000 does by 2006.

    Parameters
    ----------
    fits : mapping of float to CubaFit
        Five or more fits, by their ρ from 0 to 1.

    Returns
    -------
    Explorer
        Its state in 2000 and its rates are interpolated between the fits. So at every ρ, the model
        with tracing as it was still matches the counts.

    Raises
    ------
    ValueError
        If there are too few fits, or they do not reach from 0 to 1.

    Examples
    --------
    >>> from cuba_hiv.hindsight.cuba.explorer import explorer
    >>> from cuba_hiv.hindsight.cuba.fitting import fit_cuba
    >>> fits = {rho: fit_cuba(rho=rho, m=9.2) for rho in (0, 0.1, 0.25, 0.5, 1)}
    >>> round(explorer(fits).readout("No tracing")["Living with HIV in 2006, % change"])
    8
    """
    if len(fits) <= _DEGREE or not {0, 1} <= set(fits):
        raise ValueError(f"fits: expected ρ = 0, 1 and at least 3 between, got {list(fits)}")
    rhos = np.array(list(fits))
    changes = CHANGES[(CHANGES >= CUT) & (CHANGES < HORIZON)]
    states = [fit.solve([CUT]).values_at(CUT) for fit in fits.values()]
    start = {name: _through(rhos, np.hstack([now[name] for now in states])) for name in cuba.states}

    fitted = [fit.rates for fit in fits.values()]
    rates = {}
    for name in cuba.parameters:
        levels = np.array([[of_fit[name](time) for of_fit in fitted] for time in changes])
        is_new = np.append(True, np.diff(levels, axis=0).any(axis=1))
        factor = sympy.Symbol("strength") if name == "c" else 1
        formulas = [factor * _through(rhos, level) for level in levels[is_new]]
        rates[name] = Stepped(formulas, at=changes[is_new][1:].tolist())

    panels, readouts = [], {}
    for group, members in {"Living with HIV": LIVING, "Undiagnosed": UNDIAGNOSED}.items():
        changed = " + ".join(members)
        unchanged = " + ".join(f"base_{state}" for state in members)
        curves = [
            Curve("with your tracing", changed, RED),
            Curve("with tracing as it was", unchanged, GREY, dashed=True),
        ]
        panels.append(Panel(f"{group} (people)", curves))
        # State by state, so that rounding cannot show a change where there is none.
        gains = (f"100 * ({state} - base_{state}) / ({unchanged})" for state in members)
        readouts[f"{group} in {HORIZON}, % change"] = " + ".join(gains)

    return Explorer(
        title=f"The epidemic if tracing changes after {CUT}",
        models={cuba.name: cuba},
        sliders=[
            Slider("rho", "ρ, transmission after diagnosis", value=RHO, low=0, high=1),
            Slider("strength", "Strength of tracing (1 is as it was)", value=0, low=0, high=2),
        ],
        rates=rates,
        start=start,
        times=np.arange(CUT, HORIZON + 0.25, 0.25),
        panels=panels,
        readouts=readouts,
        regimes={"These have no intervals. The number undiagnosed after 2000 is only rough.": True},
        presets={
            "No tracing": {"strength": 0},
            "Twice the tracing": {"strength": 2},
            "No tracing, ρ = 0": {"strength": 0, "rho": 0},
        },
        baseline={"strength": 1},
    )
