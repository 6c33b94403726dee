"""The four papers. Each is a package, named by its key.

In each, `model` declares the models, `formulas` has the printed formulas, and `results` and
`figures` serve the chapter. `amendments` and `claims` give the paper's rows of the ledger.
"""

from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from cuba_hiv.build_cache import shared
from cuba_hiv.locations import DATA

# The command's help lists `PAPERS`, so pandas and SymPy are imported only in the functions below.
if TYPE_CHECKING:
    from cuba_hiv.ledger.findings import Finding
    from cuba_hiv.ledger.rows import Row

PAPERS = {
    "arazoza2000": (
        "de Arazoza H, Lounes R, Hoang T, Interian Y (2000). "
        "Modeling HIV epidemic under contact tracing: the Cuban case. "
        "Journal of Theoretical Medicine 2:267-274."
    ),
    "rapatski2006": (
        "Rapatski B, Klepac P, Dueck S, Liu M, Weiss LI (2006). "
        "Mathematical epidemiology of HIV/AIDS in Cuba during the period 1986-2000. "
        "Mathematical Biosciences and Engineering 3(3):545-556."
    ),
    "hsieh2010": (
        "Hsieh YH, Wang YS, de Arazoza H, Lounes R (2010). "
        "Modeling secondary level of HIV contact tracing: its impact on HIV intervention in Cuba. "
        "BMC Infectious Diseases 10:194. doi:10.1186/1471-2334-10-194."
    ),
    "lounes2012": (
        "Lounes R, de Arazoza H, Hsieh YH (2012). "
        "Epidemiology of HIV in Cuba, 1986-2008: modeling detection with temporally varying "
        "parameters. Preprint hal-00555670v2."
    ),
}
"""Each paper's citation, under its key."""

# The address of each paper whose identifier we know, for the SBML's annotations.
IDENTIFIERS = {
    "hsieh2010": ["https://identifiers.org/doi/10.1186/1471-2334-10-194"],
    "lounes2012": ["https://hal.science/hal-00555670v2"],
}


def _module(paper: str, name: str) -> ModuleType:
    if paper not in PAPERS:
        raise ValueError(f"paper: expected one of {', '.join(PAPERS)}, got {paper!r}")
    return import_module(f"{__name__}.{paper}.{name}")


@cache
@shared
def _rows(key: str) -> list["Row"]:
    from cuba_hiv.ledger.rows import assemble

    claims = _module(key, "claims").claims()
    return assemble(key, DATA / "printed" / f"{key}.csv", claims)


def ledger(paper: str | None = None) -> list["Row"]:
    """Every result that a paper prints, beside its recomputed value and a verdict.

    The first call for a paper recomputes it, and later calls reuse those rows.

    Parameters
    ----------
    paper : str, optional
        A key of `PAPERS`. By default the rows are those of every paper.

    Returns
    -------
    list of Row
        By paper, and then in the order of its file of printed values.

    Raises
    ------
    ValueError
        If `paper` is not a key of `PAPERS`.

    Examples
    --------
    >>> from cuba_hiv.papers import ledger
    >>> rows = {row.id: row for row in ledger("hsieh2010")}
    >>> row = rows["hsieh2010.text.x_both"]
    >>> row.printed, round(row.computed, 4), row.verdict
    ('0.331', 0.3306, 'reproduced')
    """
    keys = list(PAPERS) if paper is None else [paper]
    return [row for key in keys for row in _rows(key)]


def findings(paper: str | None = None) -> list["Finding"]:
    """The distinct faults that the ledger shows, each with its rows.

    Parameters
    ----------
    paper : str, optional
        A key of `PAPERS`. By default the findings are those of every paper.

    Returns
    -------
    list of Finding
        By paper, and then from those that bear on a conclusion down to misprints.

    Raises
    ------
    ValueError
        If `paper` is not a key of `PAPERS`, or if its rows and its file of findings disagree.

    Examples
    --------
    >>> from cuba_hiv.papers import findings
    >>> gravest = findings("rapatski2006")[0]
    >>> gravest.title, gravest.should_be
    ('The two death rates are exchanged', 'μ = 0.0053 and μ′ = 0.75.')
    """
    from cuba_hiv.ledger.findings import read_findings

    found = []
    for key in list(PAPERS) if paper is None else [paper]:
        rows = ledger(key)
        found += read_findings(DATA / "findings" / f"{key}.toml", rows)
    return found


def sbml(paper: str) -> dict[str, str]:
    """A paper's models, as printed and as corrected, in the form that other simulators read.

    Parameters
    ----------
    paper : str
        A key of `PAPERS`.

    Returns
    -------
    dict of str to str
        The text of each file, under its name. Nothing is written to disk.

    Raises
    ------
    ValueError
        If `paper` is not a key of `PAPERS`.

    Notes
    -----
    The format is SBML Level 3 (Keating and others, 2020). There is a file for each of the
    `setups()` in the paper's `model`.

    Examples
    --------
    >>> from cuba_hiv.papers import sbml
    >>> list(sbml("hsieh2010"))
    ['hsieh2010_printed.xml', 'hsieh2010_corrected.xml', 'hsieh2010_corrected_fractions.xml',
     'hsieh2005_inferred.xml']
    """
    from cuba_hiv.core.sbml.writer import to_sbml

    setups = _module(paper, "model").setups()
    identifiers = IDENTIFIERS.get(paper, ())
    return {f"{setup.name}.xml": to_sbml(setup, PAPERS[paper], identifiers) for setup in setups}
