"""A fit of the papers' models as text for the terminal, and as one self-contained HTML page."""

import numpy as np
import pandas as pd

from cuba_hiv.core.fitting.prediction import prediction_band
from cuba_hiv.core.fitting.profile_likelihood import profile_curve
from cuba_hiv.display.plots import plot_bands, plot_profile, plot_residuals
from cuba_hiv.display.style import Chart, panels
from cuba_hiv.display.tables import format_number, table
from cuba_hiv.surveillance.report_parts import draw_intervals, html, image, items, opening

from .estimation import Estimate

LIMITS = [
    "Only the undiagnosed transmit, and rates are constant between breaks.",
    "The time to AIDS is exponential, with no CD4 stages. Real risk is lower soon after infection.",
    "The number undiagnosed scales with the assumed incubation. The intervals do not allow for error in it.",
    "Deaths are taken to be of people with AIDS. Deaths from all causes distort the rates after diagnosis.",
    "The intervals leave out chance in transmission itself, and count each year of known_living as independent. "
    "Both make them too narrow.",
    "There is no emigration, no reporting delay and no under-reporting.",
]


def plot_fitted_undiagnosed(result: Estimate, truth: pd.Series | None = None) -> Chart:
    """The number undiagnosed with its 95% interval, in the years in which it is identified."""
    chart, [ax] = panels("year", "undiagnosed (people)")
    draw_intervals(ax, result.undiagnosed, truth)
    return chart.key()


def plot_last_profile(result: Estimate) -> Chart:
    """The profile likelihood of the number undiagnosed in the last year."""
    year = max(result.undiagnosed)
    found, scale = (
        result.undiagnosed[year],
        max(result.table.diagnoses.dropna().iloc[-3:].mean(), 1),
    )
    low, high = found.span if result.identified else (scale / 3, scale * 15)
    margin = (high / low) ** 0.4 if result.identified else 1
    curve = profile_curve(result.fit, "X", np.geomspace(low / margin, high * margin, 19), at=year)
    return plot_profile(
        {"profile": (result.fit, curve)},
        f"undiagnosed at the end of {year} (people)",
        log=high > 8 * low,
    )


def as_text(result: Estimate) -> str:
    lines = opening(result.undiagnosed, result.warnings)
    lines += [
        "",
        f"Model: {result.fit.model.name}, fitted to {', '.join(result.table)}. AIC {result.fit.aic:.1f}.",
    ]
    lines += [f"Assumed: {text}" for text in result.assumed()]
    lines += ["", "Estimates, with 95% intervals"]
    lines += [
        f"{years}  {name:50}{format_number(value, 3)}"
        for years, name, value in result.rates().to_numpy()
    ]
    lines += ["", "Undiagnosed at the end of each year"]
    return "\n".join(
        lines + [f"{year}  {value:,.0f}" for year, value in result.undiagnosed.items()]
    )


def as_html(result: Estimate, command: str, notes: list[str]) -> str:
    """`notes` say how the files were read."""
    by_year = pd.Series(
        {y: f"{v:,.0f}" for y, v in result.undiagnosed.items()}, name="undiagnosed (95% interval)"
    )
    some = any(value.identified for value in result.undiagnosed.values())
    sections = {
        "The undiagnosed": (
            image(plot_fitted_undiagnosed(result), "The number undiagnosed by year") if some else ""
        )
        + table(by_year.rename_axis("year")).markup,
        "Rates": table(result.rates(), digits=3, index=False).markup,
        "Data and fit": image(
            plot_bands(result.fit, prediction_band(result.fit)), "Each series with the fitted model"
        )
        + table(result.table, digits=5).markup
        + items(notes),
        "Residuals": "<p>They should scatter about 0, with no long runs on one side.</p>"
        + image(plot_residuals({"residual": result.fit}), "Standardised residuals by year"),
        "Profile likelihood": "<p>The values at which the curve is under the line fit the data. "
        "If it does not cross the line on both sides, the number is not identified.</p>"
        + image(plot_last_profile(result), "The profile likelihood of the number undiagnosed"),
        "Assumptions": f"<p>The {result.fit.model.name} model, with negative-binomial counts, and:</p>"
        + items(result.assumed()),
        "Limits": items(LIMITS),
    }
    return html(
        "The papers' model on your table", result.undiagnosed, result.warnings, sections, command
    )
