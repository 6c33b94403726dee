"""Plots, diagrams, tables and the explorer: how results are shown."""

from .diagram import flow_diagram
from .ledger_tables import cells, departures, versus
from .plots import plot_bands, plot_fit, plot_paths, plot_profile, plot_solutions
from .tables import downloads, equations, formulas, table

__all__ = [
    "cells",
    "departures",
    "downloads",
    "equations",
    "flow_diagram",
    "formulas",
    "plot_bands",
    "plot_fit",
    "plot_paths",
    "plot_profile",
    "plot_solutions",
    "table",
    "versus",
]
