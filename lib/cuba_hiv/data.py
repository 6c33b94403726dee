"""The Cuban counts."""

import pandas as pd

from .core.fitting.observed import Observed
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
    """Single figures reported after 2000, each with its source and caveat. `time` is the end of its date."""
    rows = pd.read_csv(DATA / "later-reports.csv", dtype={"date": str})
    ends = rows.date.str.extract(r"(?P<year>\d{4})(?:-(?P<month>\d\d))?$").astype(float)
    return rows.assign(time=ends.year - 1 + ends.month.fillna(12) / 12)


def printed(paper: str) -> pd.Series:
    """The numbers that a paper prints, by their ids in the ledger."""
    rows = pd.read_csv(DATA / "printed" / f"{paper}.csv", index_col="id").query(
        "kind != 'statement'"
    )
    return rows.printed.astype(float)


def routes() -> pd.DataFrame:
    """For some spans of years, the `diagnoses`, and the `count` of them that one `route` found."""
    rows = pd.read_csv(DATA / "routes.csv")
    from_percent = (rows.diagnoses * rows.percent / 100).round()
    return rows.assign(count=rows["count"].fillna(from_percent).astype(int)).drop(columns="percent")


def other_estimates() -> pd.DataFrame:
    """Other people's estimates of the size of the epidemic, each with its source and caveat."""
    rows = pd.read_csv(DATA / "other-estimates.csv")
    first_author = rows.source.str.extract(r"^(.+?)(?:,| et al\.| and)")[0]
    return rows.assign(name=first_author + " " + rows.source.str.extract(r"\b(20\d\d)\b")[0])
