"""What the 2000 paper says of its data."""

from functools import partial

import pandas as pd

from cuba_hiv.data import stocks, yearly
from cuba_hiv.ledger.checks import Claims, no_data
from cuba_hiv.papers.arazoza2000.amendments import READINGS, Inputs

# The rows that rest on records of single people, and on the country's demography.
RECORDS = """
    x0 mu mu_sd nu rho traced imported
    aids_men aids_women aids_msm hiv_men hiv_women hiv_msm
    havana pinar_del_rio villa_clara sancti_spiritus ages route vertical transfusion haemophilia
    dated incubation incubation_sd median median_low median_high medication exponential
    survival survival_sd survival_median survival_low survival_high wait_low wait_high wait_since
"""
DEMOGRAPHY = ("population", "recruits", "trend", "death_rate")


def _table_i() -> pd.DataFrame:
    return yearly().loc[:1997]


def _series_total(_: Inputs, series: str) -> float:
    return _table_i()[series].sum()


def _sexes_add_up(inputs: Inputs, series: str) -> bool:
    return sum(inputs.by_sex[series]) == _series_total(inputs, series)


def _diagnoses_fell(_: Inputs) -> bool:
    diagnoses = _table_i().diagnoses
    return diagnoses.loc[1993:1995].max() < diagnoses.loc[1990:1992].min()


def _at_risk() -> pd.Series:
    """For each year, everyone who had AIDS at some time in it."""
    return stocks()["living with AIDS"].loc[:1997] + _table_i().deaths


def claims() -> Claims:
    """The totals and rates that Table I gives, and the figures that it cannot give."""
    check = READINGS.check
    table = _table_i()
    for series in table.columns:
        yield f"data.{series}", check(partial(_series_total, series=series))
    for series in ("aids", "diagnoses"):
        yield f"data.{series}_by_sex", check(partial(_sexes_add_up, series=series))
    yield "data.incidence", check(lambda inputs: 1e6 * table.aids.sum() / inputs.inhabitants)
    yield "data.drop", check(_diagnoses_fell, note="Each of those years is below each of 1990-92.")
    yield "data.recent", check(lambda _: table.diagnoses.loc[1996:].sum())
    note = "From the 2006 paper's Table 1."
    yield "data.1998", check(lambda _: yearly().diagnoses[1998], note=note)
    yield "data.y0", check(lambda _: stocks()["known HIV"][1986])
    yield "data.z0", check(lambda _: stocks()["living with AIDS"][1986])
    yield "data.beta", check(lambda inputs: 1 / inputs.estimates["incubation"][0])

    note = (
        "The paper gives no denominator. We take all who had AIDS at any time in the year, "
        "which gives a risk, lower than the rate."
    )
    yield "data.mu_p", check(lambda _: table.deaths.sum() / _at_risk().sum(), note=note)
    yield "data.mu_p_sd", check(lambda _: (table.deaths / _at_risk()).std(), note=note)

    for name in RECORDS.split():
        yield f"records.{name}", no_data("the individual records")
    missing = "the series behind it, except in a yearbook that we have not seen"
    for name in DEMOGRAPHY:
        yield f"demography.{name}", no_data(missing)
