"""A back-calculation as figures, as text for the terminal, and as one self-contained HTML page."""

import math

import pandas as pd

from cuba_hiv.display.style import BLUE, GREY, Chart, dots, label, panels
from cuba_hiv.display.tables import table
from cuba_hiv.surveillance.report_parts import (
    bullet_list,
    draw_intervals,
    headline,
    html_page,
    image,
    paragraph,
    warning_boxes,
    warning_lines,
)

from .assumptions import in_words
from .result import BackCalculation
from .summary import about_recent_infections, number_undiagnosed, other_findings

METHOD = (
    "Back-calculation with CD4 stages "
    "(van Sighem and others, Epidemiology 26:653-660, 2015), in which:"
)
ABOUT_THE_TIME = (
    "The time to diagnosis is how long people infected in a year would wait, on average, "
    "if testing stayed as it was in that year."
)
ABOUT_CD4 = (
    "The CD4 curves show how the model divides the people who had a CD4 count among the stages."
)
HOLLOW_DOTS = {"markersize": 3.5, "markerfacecolor": "none", "color": GREY}


def _name_of_infections(result: BackCalculation) -> str:
    return "local infections" if result.arrivals else "new infections"


def _estimates_by_year(result: BackCalculation) -> pd.DataFrame:
    """Every estimate and its interval as text, with a row a year."""
    columns = {
        "undiagnosed": (result.undiagnosed, ",.0f"),
        _name_of_infections(result): (result.infections, ",.0f"),
        "arrivals with HIV": (result.arrivals, ",.0f"),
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
        "infections", "arrivals" and "time_to_diagnosis". `draw_epidemic` returns such a table.

    Returns
    -------
    Chart
        A matplotlib figure with three panels, and a fourth for any arrivals. Years that are not
        identified are left blank.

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
    every_panel = {
        "undiagnosed": ("undiagnosed at the year's end", "people"),
        "infections": (_name_of_infections(result), "people a year"),
        "arrivals": ("arrivals with HIV, not yet diagnosed", "people a year"),
        "time_to_diagnosis": ("mean time to diagnosis", "years"),
    }
    names = [name for name in every_panel if getattr(result, name)]
    titles, units = zip(*(every_panel[name] for name in names), strict=True)
    chart, axes = panels("year", units, titles, height=2.2 * len(names))
    for ax, name in zip(axes, names, strict=True):
        true_values = None if truth is None else truth.get(name)
        draw_intervals(ax, getattr(result, name), true_values)
        ax.set_xlim(min(result.undiagnosed) - 0.5, max(result.undiagnosed) + 0.5)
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


def _in_short(result: BackCalculation) -> str:
    """One sentence on the fit."""
    series = ", ".join(map(label, result.to_dict()["series"]))
    verdict = (
        "It fits badly: see the warnings" if result.fits_badly else "It follows them well enough"
    )
    return f"The model was fitted to these counts: {series}. {verdict}."


def as_text(result: BackCalculation) -> str:
    """What `cuba-hiv undiagnosed` prints."""
    lines = [headline(result.undiagnosed), *other_findings(result), *warning_lines(result.warnings)]
    if result.fit:
        series = ", ".join(result.to_dict()["series"])
        lines += [
            "",
            f"Model: staged, fitted to {series}.",
            *(f"Assumed: {text}" for text in in_words(result.assumptions)),
            "",
            "Estimates, with 95% intervals",
            _estimates_by_year(result).reset_index().to_string(index=False),
            *about_recent_infections(result),
            "",
            "Limits of the method, whatever the table",
            *(f"- {text}" for text in result.limits),
        ]
    return "\n".join(lines)


def _estimates_section(result: BackCalculation) -> list[str]:
    alt = "The undiagnosed, new infections and the time to diagnosis by year"
    return [
        image(plot_estimates(result), alt),
        *map(paragraph, [*about_recent_infections(result), ABOUT_THE_TIME]),
        table(_estimates_by_year(result)).markup,
    ]


def as_html(result: BackCalculation, command: str, notes: list[str]) -> str:
    """The page that `--report` writes. `notes` say how the files were read."""
    warnings = [*result.warnings, *(note for note in notes if note.startswith("Warning"))]
    opening = map(paragraph, [number_undiagnosed(result), *other_findings(result)])
    sections = {
        "Warnings about this table": [warning_boxes(warnings) or paragraph("There are none.")]
    }
    if result.fit:
        sections["How the model fits the counts"] = [
            paragraph(_in_short(result)),
            image(plot_series(result), alt="Each series of counts with the fitted model"),
            paragraph(ABOUT_CD4) if result.fit.curves.by_stage else "",
        ]
    if any(value.identified for value in result.undiagnosed.values()):
        sections["Estimates by year, with 95% intervals"] = _estimates_section(result)
    counts = table(result.table.rename(columns=label), digits=5).markup
    sections |= {
        "Assumptions": [paragraph(METHOD), bullet_list(in_words(result.assumptions))],
        "Limits of the method, whatever the table": [bullet_list(result.limits)],
        "The counts, and how they were read": [counts, bullet_list(notes)],
    }
    summary = f'<div class="summary">{"".join(opening)}</div>'
    return html_page("Undiagnosed HIV: an estimate", summary, sections, command)
