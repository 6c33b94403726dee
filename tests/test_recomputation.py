"""Some of the book's results, worked out again with SciPy alone from what is typed here."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from cuba_hiv.hindsight import family, second_period
from cuba_hiv.locations import DATA
from cuba_hiv.papers import ledger
from cuba_hiv.papers.lounes2012.model import RATES, START_1999

OF_2000 = {"lam": 0.5594, "k": 0.4554, "beta": 0.1087, "mu": 0.0053, "mu_p": 0.3027, "nu": 20}
TABLE_3 = {"lam": 0.4139, "lam_p": 0, "k1": 0.1338, "k2": 2.413e-5, "k3": 0}
TABLE_3 |= {"beta": 0.0924, "beta_p": 0.1168, "mu": 0.001, "mu_p": 0.3957}
TABLE_1 = TABLE_3 | {"lam": 0.4137, "lam_p": 0.08274, "k1": 0.2195, "k2": 2.728e-5, "k3": 6.801e-5}
TABLE_1 |= {"beta_p": 0.107261, "mu_p": 0.11637}
IN_1986, IN_1999 = [230, 94, 3], [946.5, 1612, 326]


def path(slopes, start, since, times):
    """An array (state, time)."""
    return solve_ivp(
        lambda _, y: slopes(*y), (since, times[-1]), start, "DOP853", times, rtol=1e-10, atol=1e-10
    ).y


def model_2000(times, lam, k, beta, mu, mu_p, nu):
    """X, Y, Z and the variance of X, from the end of 1986."""

    def slopes(x, y, z, variance):
        leaving = k + beta + mu
        spread = 2 * (lam - leaving) * variance + (lam + leaving) * x + nu
        return [
            (lam - leaving) * x + nu,
            k * x - (beta + mu) * y,
            beta * (x + y) - mu_p * z,
            spread,
        ]

    return path(slopes, [*IN_1986, 0], 1986, times)


def model_2006(times):
    """S, U, D and A at `times` after 1992, from 1986, with the death rates exchanged."""
    state, since = [5.5e6, *IN_1986], 1986
    for k1, k2, ends in [
        (0.385, 3.26e-5, [1990]),
        (0.385, 5.89e-4, [1992]),
        (0.2929, 3.26e-5, times),
    ]:

        def slopes(s, u, d, a, k1=k1, k2=k2):
            infected, found = (8.5e-8 * a + 9.3267e-8 * u + 5.4e-9 * d) * s, k1 * u + k2 * u * d
            reborn = 0.0053 * (u + d) + 0.75 * a
            return [
                reborn - infected,
                infected - found - 0.1453 * u,
                found - 0.1453 * d,
                0.14 * (u + d) - 0.75 * a,
            ]

        states = path(slopes, state, since, ends)
        state, since = states[:, -1], ends[-1]
    return states


def model_2012(start, since, times, lam, lam_p, k1, k2, k3, beta, beta_p, mu, mu_p):
    """X, Y, Z; then totals of diagnoses, AIDS cases, AIDS deaths, tracing and doctors' finds."""

    def slopes(x, y, z, *_):
        found, aids = k1 * x + k2 * x * y + k3 * x * x, beta * x + beta_p * y
        people = [
            lam * x + lam_p * y - found - (beta + mu) * x,
            found - (beta_p + mu) * y,
            aids - mu_p * z,
        ]
        return [*people, found + beta * x, aids, mu_p * z, k2 * x * y, k3 * x * x]

    return path(slopes, [*start, 0, 0, 0, 0, 0], since, times)


def ours(name, field="computed"):
    return getattr(next(row for row in ledger(name.split(".")[0]) if row.id == name), field)


def test_the_2000_papers_fit_interval_and_threshold():
    counts = pd.read_csv(DATA / "cuba-yearly.csv", index_col="year").loc[:1997]
    known = (counts.diagnoses - counts.aids).cumsum()

    def errors(free):
        return model_2000(known.index, **OF_2000 | {"lam": free[0], "k": free[1]})[1] - known

    assert ours("arazoza2000.fit.lam") == pytest.approx(
        least_squares(errors, [0.5, 0.5]).x[0], rel=1e-4
    )
    mean, _, _, variance = model_2000([1997], **OF_2000)[:, 0]
    assert ours("arazoza2000.interval.high", "corrected") == pytest.approx(
        mean + 2 * variance**0.5, rel=1e-5
    )
    first_column = OF_2000 | {"lam": 0.5353, "k": 0.4487, "beta": 1 / 9.7466, "mu": 0.00022}
    assert ours("arazoza2000.table2.x.low", "corrected") == pytest.approx(
        model_2000([1997], **first_column)[0, 0]
    )
    infection = 0.5594 / 8.8e6 * 150_000 / 0.00866
    assert ours("arazoza2000.control.k") == pytest.approx(infection - 0.1087 - 0.00866, rel=1e-5)


def test_the_2010_papers_threshold_that_differs():
    def slopes(x, y1, y2, y3):
        traced = 0.85 * y1 * x / (x + y1 + y2 + y3)
        changes = np.array([0.5744 * x - 0.25 * x - traced - 0.1135 * x, 0.25 * x, traced, 0])
        changes[1:] -= 0.135 * np.array([y1, y2, y3])
        # This keeps the total at 1.
        return changes - changes.sum() / (x + y1 + y2 + y3) * np.array([x, y1, y2, y3])

    y2 = path(slopes, [0.3, 0.49, 0.17, 0.04], 0, [2000])[2, 0]
    assert ours("hsieh2010.table2.2.rb1") == pytest.approx(
        (0.5744 - 0.1135 + 0.135) / (0.25 + 0.85 * (1 - y2)), 1e-5
    )


def test_the_2012_papers_level_and_efficiency():
    in_1999 = model_2012(IN_1986, 1986, [1999], **TABLE_3)[:3, 0]
    in_2008 = model_2012(in_1999, 1999, [2008], **TABLE_1 | {"beta_p": 0.05682})[:, 0]
    [row] = [row for row in ledger("lounes2012") if row.id.endswith("level.x2008")]
    assert f"{in_2008[0]:.0f}" in row.note
    x, y, z = model_2012(IN_1999, 1999, [2010], **TABLE_1)[:3, 0]
    assert ours("lounes2012.efficiency.model") == pytest.approx(
        100 * (y + z) / (x + y + z), rel=1e-5
    )


def test_the_forecasts():
    table = family.hindsight()
    assert list(table) == ["paper", "year", "reported", "predicted"]
    years = [2009, 2013, 2018]
    rows = table[table.year.isin(years)]
    assert list(rows.reported) == [9931, 16479, 25494] * 3
    known = [
        model_2000(years, **OF_2000)[1:3],
        model_2006(years)[2:],
        model_2012(IN_1999, 1999, years, **TABLE_1)[1:3],
    ]
    assert list(rows.predicted) == pytest.approx(list(np.sum(known, axis=1).ravel()), abs=0.1)


def test_the_2012_papers_table_1_against_the_later_reports():
    table = second_period.against_reports({"1": (RATES, START_1999)})["1"]
    diagnoses, _, _, traced, doctors = model_2012(IN_1999, 1999, [2000, 2005, 2009], **TABLE_1)[3:]
    rows = ["diagnoses, 2000", "traced, 2000-2005", "found by doctors, 2000-2005"]
    assert list(table[rows]) == pytest.approx([diagnoses[0], traced[1], doctors[1]], rel=1e-5)
    assert table.iloc[:5].sum() == pytest.approx(diagnoses[2], rel=1e-5)


def test_the_effect_of_tracing_in_the_second_period_by_least_squares_on_logarithms():
    free = ["lam_p", "k1", "k2", "k3", "beta_p", "mu_p"]
    series = second_period.reported_totals()
    times = np.unique([2005, *np.concatenate([each.times for each in series])])

    def rates(logarithms):
        return TABLE_1 | dict(zip(free, np.exp(logarithms), strict=True))

    def errors(logarithms):
        totals = pd.DataFrame(model_2012(IN_1999, 1999, times, **rates(logarithms))[3:].T, times)
        expected = [np.diff(totals[i][each.times], prepend=0) for i, each in enumerate(series)]
        by_route = totals.loc[2005, [3, 4]] / totals.loc[2005, 0] * 4276
        counted = np.concatenate([*(each.values for each in series), [928, 1159]])
        return np.log(np.concatenate([*expected, by_route]) / counted)

    fitted = rates(least_squares(errors, np.log([TABLE_1[name] for name in free]), ftol=1e-5).x)
    in_2004 = model_2012(IN_1999, 1999, [2004], **fitted)[:3, 0]
    base, untraced = (
        model_2012(in_2004, 2004, [2010], **fitted | cut)[:3].sum() for cut in ({}, {"k2": 0})
    )
    found = second_period.scenario_interval(
        second_period.fit_second_period(free), "no tracing", "X + Y + Z"
    )
    assert found.estimate == pytest.approx(100 * (untraced / base - 1), abs=0.5)
