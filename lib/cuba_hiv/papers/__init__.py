"""The four papers. Each has the same files: `model`, `formulas`, `results`, `figures` and `claims`."""

from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from cuba_hiv.build_cache import shared
from cuba_hiv.locations import DATA

# The command's help lists `PAPERS`, so pandas and SymPy are imported only in the functions below.
if TYPE_CHECKING:
    from cuba_hiv.ledger.rows import Row

PAPERS = {
    "arazoza2000": "de Arazoza H, Lounes R, Hoang T, Interian Y (2000). Modeling HIV epidemic under contact "
    "tracing: the Cuban case. Journal of Theoretical Medicine 2:267-274.",
    "rapatski2006": "Rapatski B, Klepac P, Dueck S, Liu M, Weiss LI (2006). Mathematical epidemiology of "
    "HIV/AIDS in Cuba during the period 1986-2000. Mathematical Biosciences and Engineering 3(3):545-556.",
    "hsieh2010": "Hsieh YH, Wang YS, de Arazoza H, Lounes R (2010). Modeling secondary level of HIV contact "
    "tracing: its impact on HIV intervention in Cuba. BMC Infectious Diseases 10:194. "
    "doi:10.1186/1471-2334-10-194.",
    "lounes2012": "Lounes R, de Arazoza H, Hsieh YH (2012). Epidemiology of HIV in Cuba, 1986-2008: modeling "
    "detection with temporally varying parameters. Preprint hal-00555670v2.",
}
# The address of each paper whose identifier we know, for the SBML's annotations.
IDENTIFIERS = {
    "hsieh2010": ["https://identifiers.org/doi/10.1186/1471-2334-10-194"],
    "lounes2012": ["https://hal.science/hal-00555670v2"],
}
# What a model's rates do not tell of its units, as fields of `Setup`.
_UNITS: dict[str, dict[str, Any]] = {
    "rapatski2006_earlier": {"parameter_units": {"N": "person"}},
    "hsieh2010_corrected_fractions": {"state_unit": "dimensionless"},
}


@cache
@shared
def _rows(key: str) -> list["Row"]:
    from cuba_hiv.ledger.rows import assemble

    return assemble(
        key, DATA / "printed" / f"{key}.csv", import_module(f"{__name__}.{key}.claims").claims()
    )


def ledger(paper: str | None = None) -> list["Row"]:
    """Every printed result of one paper, or of all, beside its recomputed value and verdict."""
    if paper is not None and paper not in PAPERS:
        raise ValueError(f"paper: expected one of {', '.join(PAPERS)}, got {paper!r}")
    return [row for key in PAPERS if paper in (None, key) for row in _rows(key)]


def sbml(paper: str) -> dict[str, str]:
    """The paper's models, printed and corrected, as the text of SBML files by file name."""
    from cuba_hiv.core.sbml.writer import to_sbml

    files = {}
    for setup in import_module(f"{__name__}.{paper}.model").SETUPS:
        with_units = replace(setup, **_UNITS.get(setup.model.name, {}))
        files[f"{setup.name}.xml"] = to_sbml(with_units, PAPERS[paper], IDENTIFIERS.get(paper, ()))
    return files
