"""Our estimates of the undiagnosed over those of the ECDC tool.

Usage: agencies.py REFERENCE_FOLDER
"""

import sys
from itertools import product
from pathlib import Path

import pandas as pd

from cuba_hiv import back_calculate, estimate, read_table
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4

RUNS = ("netherlands-2018", "australia-2016")


def compare(reference: Path, run: str, *, with_cd4: bool, first: int) -> pd.DataFrame:
    """By year: our `estimate`, `low` and `high`, the agency's, and the `ratio` of the estimates."""
    folder = reference / "agency-estimates"
    table = read_table(folder / run, years=(first, 9999), without=() if with_cd4 else CD4)
    ours = pd.DataFrame(back_calculate(table).to_dict()["undiagnosed"]).set_index("year")
    agency = pd.read_csv(folder / f"{run}-agency.csv", index_col="year")
    return ours.assign(
        agency=agency.undiagnosed,
        # One run has no interval.
        agency_low=agency.get("low", agency.undiagnosed),
        agency_high=agency.get("high", agency.undiagnosed),
        ratio=ours.estimate / agency.undiagnosed,
    )


def summary(rows: pd.DataFrame) -> str:
    """The rows of `compare`, in one line."""
    ratio = rows.ratio
    earlier = ratio.iloc[-11:-5]
    last = rows.iloc[-1]
    return (
        f"{earlier.min():.2f}-{earlier.max():.2f} ten to five years before; "
        f"last year {last.estimate:,.0f} ({last.low:,.0f}-{last.high:,.0f}), {last.ratio:.2f}; "
        f"all years {ratio.min():.2f} ({ratio.idxmin()}) to {ratio.max():.2f} ({ratio.idxmax()})"
    )


def main(reference: Path) -> None:
    for run in RUNS:
        for cd4, first in product(["with", "without"], [1980, 2002]):
            rows = compare(reference, run, with_cd4=cd4 == "with", first=first)
            print(f"{run}, {cd4} CD4, from {first}: {summary(rows)}")
        year = int(rows.index[-1])
        table = read_table(reference / "agency-estimates" / run, years=(2002, year))
        linear = estimate(table).undiagnosed[year]
        ratio = linear.estimate / rows.agency[year]
        print(f"{run}, cuba-hiv fit, from 2002: last year {linear:,.0f}, {ratio:.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
