"""The Cuban counts."""

import pandas as pd

from .core.observed import Observed
from .locations import DATA


def yearly() -> pd.DataFrame:
    """New HIV `diagnoses`, new `aids` cases and AIDS `deaths` in Cuba, 1986-2000."""
    return pd.read_csv(DATA / "cuba-yearly.csv", index_col="year")


def stocks() -> pd.DataFrame:
    """People at the end of each year: diagnosed and free of AIDS, living with AIDS, and dead of AIDS."""
    total = yearly().cumsum()
    known, aids = total.diagnoses - total.aids, total.aids - total.deaths
    return pd.DataFrame({"known HIV": known, "living with AIDS": aids, "AIDS deaths": total.deaths})


def stock(name: str, of: str | list[str], until: int = 2000) -> Observed:
    """A column of `stocks`, declared as the count of a model's states."""
    return Observed(name, stocks()[name], "stock", of).until(until)


def later_reports() -> pd.DataFrame:
    """Single figures reported after 2000, each with its source and caveat."""
    return pd.read_csv(DATA / "later-reports.csv", dtype={"date": str})
