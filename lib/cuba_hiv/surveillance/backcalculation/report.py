"""A back-calculation as text for the terminal, and as one self-contained HTML page."""

import pandas as pd

from cuba_hiv.display.style import BLUE, GREY, Chart, dots, label, panels
from cuba_hiv.display.tables import table
from cuba_hiv.surveillance import report_parts

from .calculation import BackCalculation

LIMITS = [
    "The stages last equally long for everyone, at every age. The intervals do not allow for error in them.",
    "CD4 counts are taken as a random sample of the diagnoses.",
    "Nobody dies of other causes before diagnosis, and every diagnosis is reported once.",
    "There is no migration and no reporting delay.",
    "The share diagnosed takes known_living as exact.",
]


def assumed(result: BackCalculation) -> list[str]:
    """The assumptions in words."""
    values = result.assumptions
    return [
        f"infections began in {values['first_infections']}",
        f"testing began in {values['tested_from']} (--tested-from)",
        f"treatment began in {values['treated_from']}, and AIDS cases are used only before it (--treated-from)",
        f"the mean time from infection to AIDS is {values['incubation']:.1f} years (--incubation)",
        "any late_diagnoses are of HIV and AIDS together",
        f"any CD4 counts {'include' if values['cd4_with_aids'] else 'leave out'} those people (--cd4-with-aids)",
    ]


def yearly(result: BackCalculation) -> pd.DataFrame:
    """Every result in words and figures, with a row a year."""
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
    """The undiagnosed, new infections and the time to diagnosis. `truth` has a column for any of them."""
    titles = ["undiagnosed at the year's end", "new infections", "mean time to diagnosis"]
    chart, axes = panels("year", ["people", "people a year", "years"], titles, height=6.6)
    for ax, name in zip(axes, ["undiagnosed", "infections", "time_to_diagnosis"], strict=True):
        known = truth.get(name) if truth is not None else None
        report_parts.draw_intervals(ax, getattr(result, name), known)
    return chart.key()


def plot_series(result: BackCalculation) -> Chart:
    """Each fitted series against its fit. Counts that the fit left out are hollow."""
    rows = result.fitted()
    late = rows[rows.series == "late_diagnoses"].set_index("year")[["observed", "fitted"]]
    fits = {
        name: own.set_index("year")[["observed", "fitted"]] for name, own in rows.groupby("series")
    }
    if "early_diagnoses" in fits:
        totals = (fits.pop("early_diagnoses") + late).dropna()
        fits["diagnoses"] = totals.combine_first(fits.get("diagnoses", totals))

    names = [name for name in result.table if name in fits]
    columns = 2 if len(names) > 3 else 1
    height = 1.0 + 1.8 * -(-len(names) // columns)
    chart, axes = panels("year", "people a year", [label(name) for name in names], columns, height)
    for ax, name in zip(axes, names, strict=True):
        fit = fits[name]
        ax.plot(fit.fitted.reindex(list(result.undiagnosed)), color=BLUE, label="fitted model")
        dots(ax, fit.observed)
        unused = result.table[name].drop(fit.index).dropna()
        if len(unused):
            ax.plot(
                unused,
                "o",
                markersize=3.5,
                markerfacecolor="none",
                color=GREY,
                label="data not fitted",
            )
        ax.set_ylim(0, 1.08 * ax.dataLim.y1)
    return chart.key()


def as_text(result: BackCalculation) -> str:
    lines = report_parts.opening(result.undiagnosed, result.warnings)
    if result.fit:
        lines += ["", f"Model: staged, fitted to {', '.join(result.to_dict()['series'])}."]
        lines += [f"Assumed: {text}" for text in assumed(result)]
        lines += [
            "",
            "Estimates, with 95% intervals",
            yearly(result).reset_index().to_string(index=False),
        ]
    return "\n".join(lines)


def as_html(result: BackCalculation, command: str, notes: list[str]) -> str:
    """`notes` say how the files were read."""
    sections = {}
    if any(value.identified for value in result.undiagnosed.values()):
        sections["Estimates, with 95% intervals"] = (
            report_parts.image(
                plot_estimates(result),
                "The undiagnosed, new infections and the time to diagnosis by year",
            )
            + "<p>The time to diagnosis is what people infected in a year would wait if its rates lasted.</p>"
            + table(yearly(result)).markup
        )
    if result.fit:
        fits = report_parts.image(
            plot_series(result), "Each series of counts with the fitted model"
        )
        if result.fit.curves.by_stage:
            fits += (
                "<p>The fitted CD4 counts share out each year's number of people with a count.</p>"
            )
        sections["Each series against its fit"] = fits
    sections["The table as it was read"] = table(
        result.table, digits=5
    ).markup + report_parts.items(notes)
    method = "<p>Back-calculation with CD4 stages (van Sighem and others, Epidemiology 26:653-660, 2015), in which:</p>"
    sections["Assumptions"] = method + report_parts.items(assumed(result))
    sections["Limits"] = report_parts.items(LIMITS)
    return report_parts.html(
        "Undiagnosed HIV: an estimate", result.undiagnosed, result.warnings, sections, command
    )
