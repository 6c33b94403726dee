"""Names that a release had in one place, and that live in another. The old paths still work."""

from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Each old path, and the present one. Both are below `cuba_hiv`.
# A constant that is now computed on demand leads to a call, written with ().
FORWARDS = {
    "core.analysis.eigenvalues": "core.analysis.stability.eigenvalues",
    "core.analysis.evaluate": "core.analysis.evaluation.evaluate",
    "core.analysis.next_generation": "core.analysis.reproduction.next_generation",
    "core.analysis.reproduction_number": "core.analysis.reproduction.reproduction_number",
    "core.batch.solve_many": "core.solvers.ode_batch.solve_many",
    "core.inputs.SolverError": "core.solvers.errors.SolverError",
    "core.inputs.Steps": "core.model.steps.Steps",
    "core.inputs.rates_at": "core.model.steps.rates_at",
    "core.inputs.scaled": "core.model.steps.scaled",
    "core.model.Flow": "core.model.declaration.Flow",
    "core.model.Model": "core.model.declaration.Model",
    "core.moments.moment_equations": "core.analysis.moments.moment_equations",
    "core.moments.moments": "core.analysis.moments.moments",
    "core.profiles.profile": "core.fitting.profile_likelihood.profile",
    "core.profiles.profile_curve": "core.fitting.profile_likelihood.profile_curve",
    "hindsight.family.known_living": "hindsight.family.forecast_known_living",
    "hindsight.family.reported": "hindsight.family.reported_known_living",
    "hindsight.second_period.refit": "hindsight.second_period.fit_second_period",
    "hindsight.second_period.scenario": "hindsight.second_period.scenario_interval",
    "hindsight.second_period.scenarios": "hindsight.second_period.scenario_intervals",
    "papers.arazoza2000.results.R0": "papers.arazoza2000.results.derived_r0()",
    "papers.hsieh2010.model.people": "papers.hsieh2010.model.system_in_people()",
    "papers.hsieh2010.model.single_fraction": "papers.hsieh2010.reduction.single_fraction",
    "papers.lounes2012.figures.plot_sweep": "papers.lounes2012.figures.plot_start_sweep",
    "papers.lounes2012.results.changes": "papers.lounes2012.scenarios.changes",
    "papers.lounes2012.results.scenario": "papers.lounes2012.scenarios.scenario",
    "papers.lounes2012.results.sweep": "papers.lounes2012.results.start_sweep",
    "papers.rapatski2006.figures.plot_sweep": "papers.rapatski2006.figures.plot_sensitivity",
    "papers.rapatski2006.results.F": "papers.rapatski2006.results.new_infection_matrix()",
    "papers.rapatski2006.results.R0_BY_STAGE": "papers.rapatski2006.results.r0_by_stage()",
    "papers.rapatski2006.results.V": "papers.rapatski2006.results.transition_matrix()",
    "surveillance.estimating.estimate": "surveillance.paper_models.estimation.estimate",
    "surveillance.models.ASSUMED": "surveillance.paper_models.models.ASSUMED",
    "surveillance.models.fit_table": "surveillance.paper_models.models.fit_table",
    "surveillance.models.linear": "surveillance.paper_models.models.linear",
    "surveillance.report.plot_last_profile": "surveillance.paper_models.report.plot_last_profile",
    "surveillance.report.plot_undiagnosed": (
        "surveillance.paper_models.report.plot_fitted_undiagnosed"
    ),
    "surveillance.staged.people.draw_epidemic": (
        "surveillance.backcalculation.simulation.draw_epidemic"
    ),
    "surveillance.staged.report.plot_estimates": (
        "surveillance.backcalculation.report.plot_estimates"
    ),
    "surveillance.staged.report.plot_series": "surveillance.backcalculation.report.plot_series",
    "surveillance.synthetic.RATES": "surveillance.paper_models.synthetic.RATES",
    "surveillance.synthetic.simulated_table": (
        "surveillance.paper_models.synthetic.simulated_table"
    ),
}


def _forwards_below(path: str) -> dict[str, str]:
    """The rows of the table that are inside a module or a package, each less that `path`."""
    rows = {f"cuba_hiv.{old}": f"cuba_hiv.{new}" for old, new in FORWARDS.items()}
    prefix = f"{path}."
    return {old.removeprefix(prefix): new for old, new in rows.items() if old.startswith(prefix)}


def _missing_attribute(module: ModuleType, name: str) -> Any:
    """What a name that a module lacks stands for: a row of the table, or a submodule."""
    if new_path := _forwards_below(module.__name__).get(name):
        home, _, new_name = new_path.removesuffix("()").rpartition(".")
        found = getattr(import_module(home), new_name)
        return found() if new_path.endswith("()") else found
    return submodule(module, name)


def submodule(package: ModuleType, name: str) -> ModuleType:
    """Import `package.name`, or raise the AttributeError of a name that does not exist."""
    path = f"{package.__name__}.{name}"
    is_possible = "__path__" in vars(package) and name.isidentifier() and not name.startswith("_")
    if not is_possible or find_spec(path) is None:
        raise AttributeError(f"module {package.__name__!r} has no attribute {name!r}")
    return import_module(path)


class _Loader(SourceFileLoader):
    """Loads a module that exists, and then lets it answer to its old names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_missing_attribute, module)


class _GoneLoader(Loader):
    """Makes a module that is gone, from the names that it had."""

    def exec_module(self, module: ModuleType) -> None:
        for name in _forwards_below(module.__name__):
            if "." not in name:
                setattr(module, name, _missing_attribute(module, name))
        vars(module)["__getattr__"] = partial(submodule, module)


class Finder:
    """Python's way to find the library's packages, and each module that has a row in the table."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        if not name.startswith("cuba_hiv."):
            return None
        forwards = _forwards_below(name)
        spec = PathFinder.find_spec(name, path)
        # An upgrade can leave an old folder behind, with only Python's cache in it.
        if spec and spec.origin:
            if forwards or spec.submodule_search_locations:
                spec.loader = _Loader(name, spec.origin)
            return spec
        if forwards:
            return ModuleSpec(name, _GoneLoader(), is_package=any("." in old for old in forwards))
        return None
