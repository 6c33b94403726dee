"""A back-calculation as figures, as text for the terminal, and as one self-contained HTML page."""

import math

import pandas as pd

from cuba_hiv.display.style import BLUE, GREY, Chart, dots, label, panels
from cuba_hiv.display.tables import table
from cuba_hiv.surveillance.report_parts import (
    bullet_list,
    draw_intervals,
    html_page,
    image,
    opening_lines,
)

from .calculation import BackCalculation
from .intervals import QUANTITIES

LIMITS = [
    "The mean time in each CD4 stage is the same for everyone, at every age. "
    "The intervals do not allow for error in those times.",
    "CD4 counts are taken as a random sample of the diagnoses.",
    "Nobody dies of other causes before diagnosis, and every diagnosis is reported once.",
    "There is no migration and no reporting delay.",
    "The share diagnosed takes known_living as exact.",
]
METHOD = (
    "<p>Back-calculation with CD4 stages "
    "(van Sighem and others, Epidemiology 26:653-660, 2015), in which:</p>"
)
ABOUT_THE_TIME = (
    "<p>The time to diagnosis is how long people infected in a year would wait, on average, "
    "if testing stayed as it was in that year.</p>"
)
ABOUT_CD4 = (
    "<p>The CD4 curves show how the model divides the people who had a CD4 count "
    "among the four stages.</p>"
)
HOLLOW_DOTS = {"markersize": 3.5, "markerfacecolor": "none", "color": GREY}


def _assumed(result: BackCalculation) -> list[str]:
    """The assumptions in words."""
    values = result.assumptions
    include = "include" if values["cd4_with_aids"] else "leave out"
    return [
        f"infections began in {values['first_infections']}",
        f"testing began in {values['tested_from']} (--tested-from)",
        f"treatment began in {values['treated_from']}, "
        "and AIDS cases are used only before it (--treated-from)",
        f"the mean time from infection to AIDS is {values['incubation']:.1f} years (--incubation)",
        "any late_diagnoses count people diagnosed with HIV and AIDS together",
        f"any CD4 counts {include} people diagnosed with AIDS (--cd4-with-aids)",
    ]


def _estimates_by_year(result: BackCalculation) -> pd.DataFrame:
    """Every estimate and its interval as text, with a row a year."""
    columns = {
        "undiagnosed": (result.undiagnosed, ",.0f"),
        "new infections": (result.infections, ",.0f"),
        "mean years to diagnosis": (result.time_to_diagnosis, ".1f"),
        "share diagnosed": (result.share_diagnosed, ".1%"),
    }
    texts = {
        heading: {year: format(value, style) for year, value in values.items()}
        for heading, (values, style) in columns.items()
        if values
    }
    return pd.DataFrame(texts).fillna("–").rename_axis("year")


def plot_estimates(result: BackCalculation, truth: pd.DataFrame | None = None) -> Chart:
    """Plot the undiagnosed, new infections and the time to diagnosis, with 95% intervals.

    Parameters
    ----------
    result : BackCalculation
        What `back_calculate` returned.
    truth : DataFrame, optional
        True values by year, to draw as dashed lines. Its columns may be any of "undiagnosed",
        "infections" and "time_to_diagnosis". `draw_epidemic` returns such a table.

    Returns
    -------
    Chart
        A matplotlib figure with three panels. Years that are not identified are left blank.

    Examples
    --------
    >>> from cuba_hiv import back_calculate
    >>> from cuba_hiv.surveillance.backcalculation.report import plot_estimates
    >>> from cuba_hiv.surveillance.backcalculation.simulation import draw_epidemic
    >>> counts, truth = draw_epidemic([500] * 12, testing=[0.3] * 12)
    >>> chart = plot_estimates(back_calculate(counts, tested_from=1980), truth)
    >>> [ax.get_ylabel() for ax in chart.axes]
    ['people', 'people a year', 'years']
    """
    titles = ["undiagnosed at the year's end", "new infections", "mean time to diagnosis"]
    chart, axes = panels("year", ["people", "people a year", "years"], titles, height=6.6)
    for ax, name in zip(axes, QUANTITIES, strict=True):
        true_values = None if truth is None else truth.get(name)
        draw_intervals(ax, getattr(result, name), true_values)
    return chart.key()


def _fits_by_series(result: BackCalculation) -> dict[str, pd.DataFrame]:
    """Each series' `observed` and `fitted` counts by year, with the diagnoses made whole again."""
    rows = result.fitted().set_index("year")
    columns = ["observed", "fitted"]
    fits = {name: own[columns] for name, own in rows.groupby("series")}
    if "early_diagnoses" in fits:
        late = rows.loc[rows.series == "late_diagnoses", columns]
        totals = (fits.pop("early_diagnoses") + late).dropna()
        fits["diagnoses"] = totals.combine_first(fits.get("diagnoses", totals))
    return fits


def plot_series(result: BackCalculation) -> Chart:
    """Plot each series of counts against its fit.

    Parameters
    ----------
    result : BackCalculation
        What `back_calculate` returned.

    Returns
    -------
    Chart
        A matplotlib figure with a panel for each series that was fitted. Counts that the fit left
        out are hollow. The fitted CD4 counts share out each year's number of people with a count.

    Examples
    --------
    >>> from cuba_hiv import back_calculate
    >>> from cuba_hiv.data import yearly
    >>> from cuba_hiv.surveillance.backcalculation.report import plot_series
    >>> chart = plot_series(back_calculate(yearly(), tested_from=1986, treated_from=2001))
    >>> [ax.get_title(loc="left") for ax in chart.axes]
    ['HIV diagnoses', 'AIDS cases']
    """
    fits = _fits_by_series(result)
    names = [name for name in result.table if name in fits]
    titles = [label(name) for name in names]
    columns = 2 if len(names) > 3 else 1
    rows = math.ceil(len(names) / columns)
    chart, axes = panels("year", "people a year", titles, columns=columns, height=1.0 + 1.8 * rows)
    for ax, name in zip(axes, names, strict=True):
        fit = fits[name]
        ax.plot(fit.fitted.reindex(list(result.undiagnosed)), color=BLUE, label="fitted model")
        dots(ax, fit.observed)
        unused = result.table[name].drop(fit.index).dropna()
        if len(unused):
            ax.plot(unused, "o", label="data not fitted", **HOLLOW_DOTS)
        ax.set_ylim(0, 1.08 * ax.dataLim.y1)
    return chart.key()


def as_text(result: BackCalculation) -> str:
    """What `cuba-hiv undiagnosed` prints."""
    lines = opening_lines(result.undiagnosed, result.warnings)
    if result.fit:
        series = ", ".join(result.to_dict()["series"])
        lines += [
            "",
            f"Model: staged, fitted to {series}.",
            *(f"Assumed: {text}" for text in _assumed(result)),
            "",
            "Estimates, with 95% intervals",
            _estimates_by_year(result).reset_index().to_string(index=False),
        ]
    return "\n".join(lines)


def as_html(result: BackCalculation, command: str, notes: list[str]) -> str:
    """The page that `--report` writes. `notes` say how the files were read."""
    sections = {}
    if any(value.identified for value in result.undiagnosed.values()):
        alt = "The undiagnosed, new infections and the time to diagnosis by year"
        sections["Estimates, with 95% intervals"] = [
            image(plot_estimates(result), alt),
            ABOUT_THE_TIME,
            table(_estimates_by_year(result)).markup,
        ]
    if result.fit:
        sections["Each series against its fit"] = [
            image(plot_series(result), alt="Each series of counts with the fitted model"),
            ABOUT_CD4 if result.fit.curves.by_stage else "",
        ]
    sections |= {
        "The table as it was read": [table(result.table, digits=5).markup, bullet_list(notes)],
        "Assumptions": [METHOD, bullet_list(_assumed(result))],
        "Limits": [bullet_list(LIMITS)],
    }
    title = "Undiagnosed HIV: an estimate"
    return html_page(title, result.undiagnosed, result.warnings, sections, command)
