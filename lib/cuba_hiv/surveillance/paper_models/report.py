"""A fit of the papers' models as figures, as text for the terminal, and as one HTML page."""

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.prediction import prediction_band
from cuba_hiv.core.fitting.profile_likelihood import profile_curve
from cuba_hiv.display.plots import plot_bands, plot_profile, plot_residuals
from cuba_hiv.display.style import Chart, panels
from cuba_hiv.display.tables import format_number, table
from cuba_hiv.surveillance.report_parts import (
    bullet_list,
    draw_intervals,
    headline,
    html_page,
    image,
    warning_boxes,
    warning_lines,
)

from .estimation import Estimate

PROFILE_POINTS = 19
PROFILE_MARGIN = 0.4  # on each side of the interval, as a share of its width on a log scale
FROM_ZERO = 30  # an interval from 0 is drawn over this factor, below its upper end
WIDE_RANGE = 8  # a profile over more than this factor gets a logarithmic axis
LIMITS = [
    "Only the undiagnosed transmit, and rates are constant between breaks.",
    "The risk of AIDS is the same in every year of infection. In reality it is lower at first.",
    "The number undiagnosed is roughly in proportion to the assumed time to AIDS. "
    "The intervals do not allow for error in it.",
    "Deaths are taken to be of people with AIDS. "
    "Deaths from all causes distort the rates after diagnosis.",
    "The intervals leave out chance in transmission itself, "
    "and count each year of known_living as independent. Both make them too narrow.",
    "There is no emigration, no reporting delay and no under-reporting.",
]


def plot_fitted_undiagnosed(result: Estimate, truth: pd.Series | None = None) -> Chart:
    """Plot the number undiagnosed by year, with its 95% interval.

    Parameters
    ----------
    result : Estimate
        What `estimate` returned.
    truth : Series, optional
        The true number of people by year, to draw as a dashed line. `simulated_table` returns it.

    Returns
    -------
    Chart
        A matplotlib figure. Years that are not identified are left blank.

    Examples
    --------
    >>> from cuba_hiv import estimate
    >>> from cuba_hiv.surveillance.paper_models.report import plot_fitted_undiagnosed
    >>> from cuba_hiv.surveillance.paper_models.synthetic import simulated_table
    >>> counts, truth = simulated_table(range(2016, 2020))
    >>> result = estimate(counts[["diagnoses", "late_diagnoses"]])
    >>> chart = plot_fitted_undiagnosed(result, truth)
    >>> [line.get_label() for line in chart.axes[0].lines]
    ['estimate', 'truth']
    """
    chart, [ax] = panels("year", "undiagnosed (people)")
    draw_intervals(ax, result.undiagnosed, truth)
    return chart.key()


def plot_last_profile(result: Estimate) -> Chart:
    """Plot the profile likelihood of the number undiagnosed in the last year.

    Parameters
    ----------
    result : Estimate
        What `estimate` returned.

    Returns
    -------
    Chart
        A matplotlib figure of the rise in -2 log-likelihood against the number undiagnosed, with a
        line at the rise that ends a 95% interval.

    Notes
    -----
    Each point is the best fit with the number held at that value (Venzon and Moolgavkar, 1988).
    The curve runs a little beyond the interval, but not to 0. If the number is not identified, it
    runs from a third of a recent year's diagnoses to 15 times them.

    Examples
    --------
    >>> import pandas as pd
    >>> from cuba_hiv import estimate
    >>> from cuba_hiv.surveillance.paper_models.report import plot_last_profile
    >>> counts = pd.DataFrame({"diagnoses": 400, "late_diagnoses": 100}, index=range(2016, 2020))
    >>> chart = plot_last_profile(estimate(counts))
    >>> chart.axes[0].get_xlabel()
    'undiagnosed at the end of 2019 (people)'
    """
    year = max(result.undiagnosed)
    low, high = result.undiagnosed[year].span
    if result.identified:
        low = low or high / FROM_ZERO
        margin = (high / low) ** PROFILE_MARGIN
    else:
        recent_diagnoses = max(result.table.diagnoses.dropna().tail(3).mean(), 1)
        low, high = recent_diagnoses / 3, recent_diagnoses * 15
        margin = 1
    values = np.geomspace(low / margin, high * margin, PROFILE_POINTS)
    curve = profile_curve(result.fit, "X", values, at=year)
    return plot_profile(
        {"profile": (result.fit, curve)},
        f"undiagnosed at the end of {year} (people)",
        log=high > WIDE_RANGE * low,
    )


def as_text(result: Estimate) -> str:
    """What `cuba-hiv fit` prints."""
    fit = result.fit
    rates = result.rates().to_numpy()
    lines = [
        headline(result.undiagnosed),
        *warning_lines(result.warnings),
        "",
        f"Model: {fit.model.name}, fitted to {', '.join(result.table)}. AIC {fit.aic:.1f}.",
        *(f"Assumed: {text}" for text in result.assumed()),
        "",
        "Estimates, with 95% intervals",
        *(f"{years}  {name:50}{format_number(value, 3)}" for years, name, value in rates),
        "",
        "Undiagnosed at the end of each year",
        *(f"{year}  {value:,.0f}" for year, value in result.undiagnosed.items()),
    ]
    return "\n".join(lines)


def _undiagnosed_section(result: Estimate) -> list[str]:
    """The markup of a figure, if any year is identified, and of a table."""
    texts = {year: f"{value:,.0f}" for year, value in result.undiagnosed.items()}
    by_year = pd.Series(texts, name="undiagnosed (95% interval)").rename_axis("year")
    pieces = []
    if any(value.identified for value in result.undiagnosed.values()):
        pieces.append(image(plot_fitted_undiagnosed(result), alt="The number undiagnosed by year"))
    return [*pieces, table(by_year).markup]


def as_html(result: Estimate, command: str, notes: list[str]) -> str:
    """The page that `--report` writes. `notes` say how the files were read."""
    fit = result.fit
    sections = {
        "The undiagnosed": _undiagnosed_section(result),
        "Rates": [table(result.rates(), digits=3, index=False).markup],
        "Data and fit": [
            image(plot_bands(fit, prediction_band(fit)), alt="Each series with the fitted model"),
            table(result.table, digits=5).markup,
            bullet_list(notes),
        ],
        "Residuals": [
            "<p>They should scatter about 0, with no long runs on one side.</p>",
            image(plot_residuals({"residual": fit}), alt="Standardised residuals by year"),
        ],
        "Profile likelihood": [
            "<p>The values at which the curve is under the line fit the data. "
            "If it does not cross the line on both sides, the number is not identified.</p>",
            image(plot_last_profile(result), "The profile likelihood of the number undiagnosed"),
        ],
        "Assumptions": [
            f"<p>The {fit.model.name} model, with negative-binomial counts, and:</p>",
            bullet_list(result.assumed()),
        ],
        "Limits": [bullet_list(LIMITS)],
    }
    title = "The papers' model on your table"
    opening = f"<p><b>{headline(result.undiagnosed)}</b></p>{warning_boxes(result.warnings)}"
    return html_page(title, opening, sections, command)
