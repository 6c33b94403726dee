"""The papers' models on a user's table: the undiagnosed, the rates, and a plain word on what to distrust."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cuba_hiv.core.fitting.diagnostics import serial_correlation
from cuba_hiv.core.fitting.fit import Fit
from cuba_hiv.core.fitting.profile_likelihood import Profile, profile
from cuba_hiv.core.model.typesetting import unicode_name
from cuba_hiv.core.progress import progress
from cuba_hiv.surveillance.reader.cells.vocabulary import CD4
from cuba_hiv.surveillance.tables import MAX_SCATTER, UNKNOWN, checked, interval_json, yearly_json

from .models import MEANINGS, MODELS, assumptions, checked_breaks, fit_table

FORMAT_VERSION = 1
RUNS_LOW = (
    "These are the papers' models on your table. With their constant risk of AIDS they have given far fewer "
    "undiagnosed than agencies find, and the intervals do not allow for that. "
    "For an estimate to use, run `cuba-hiv undiagnosed` (`back_calculate` in Python)."
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """`periods` maps each span of constant rates, as (first year, last year), to its quantities by name.

    `warnings` are sentences for the user. `fits_badly` and `identified` sum them up.
    """

    table: pd.DataFrame
    fit: Fit
    held: dict[str, float]
    undiagnosed: dict[int, Profile]
    periods: dict[tuple[int, int], dict[str, Profile]]
    fits_badly: bool
    warnings: list[str]

    @property
    def identified(self) -> bool:
        """Whether the data limit, on both sides, the number undiagnosed in the last year."""
        return self.undiagnosed[max(self.undiagnosed)].identified

    def rates(self) -> pd.DataFrame:
        """A row for each quantity of each period."""
        titles = {
            "time_to_diagnosis": "mean years to diagnosis",
            "reproduction_number": "reproduction number",
        }
        rows = [
            (
                f"{first}-{last}",
                titles.get(name) or f"{unicode_name(name)}, {MEANINGS[name]} (a year)",
                value,
            )
            for (first, last), quantities in self.periods.items()
            for name, value in quantities.items()
        ]
        return pd.DataFrame(rows, columns=["years", "quantity", "estimate (95% interval)"])

    def assumed(self) -> list[str]:
        """Each value that was held fixed, in words."""
        years = {
            "beta": f" (a mean incubation of {1 / self.held['beta']:.3g} years)"
            if self.held["beta"]
            else ""
        }
        return [
            f"{name} = {value:.4g}, {MEANINGS[name]}{years.get(name, '')}"
            for name, value in self.held.items()
        ]

    def to_dict(self) -> dict[str, Any]:
        """What `cuba-hiv fit --json` prints."""
        return {
            "format_version": FORMAT_VERSION,
            "model": self.fit.model.name,
            "series": list(self.table),
            "identified": self.identified,
            "fits_badly": self.fits_badly,
            "warnings": self.warnings,
            "assumptions": self.held,
            "aic": self.fit.aic,
            "dispersion": self.fit.dispersion,
            "periods": [
                {
                    "first_year": first,
                    "last_year": last,
                    **{name: interval_json(v) for name, v in quantities.items()},
                }
                for (first, last), quantities in self.periods.items()
            ],
            "undiagnosed": yearly_json(self.undiagnosed),
        }


def _misfit(fit: Fit) -> str:
    """What is wrong with the fit, if anything: wide scatter, or long runs on one side of the data."""
    rows = fit.fitted()
    residuals = [series.to_numpy() for _, series in rows.groupby("series").residual]
    correlation = serial_correlation(residuals, least=0.3)
    scatter = fit.dispersion**0.5
    faults = (
        [f"counts stray from it by about {scatter:.0%} beyond chance"]
        if scatter > MAX_SCATTER
        else []
    )
    if correlation is not None and scatter > 0.02:
        faults.append(
            f"it stays above or below the data for years at a time (autocorrelation {correlation:.2f})"
        )
    return ", and ".join(faults)


def _better_break(
    table: pd.DataFrame, fit: Fit, breaks: Sequence[int], held: Mapping[str, float]
) -> str:
    """Advice on the one further break that lowers the AIC most, among a dozen or so years."""
    years = [
        y
        for y in range(table.index[0] + 2, table.index[-1] - 2)
        if all(abs(y - b) > 2 for b in breaks)
    ]
    scores = {}
    for year in progress(years[:: len(years) // 16 + 1], "breaks"):
        try:
            scores[year] = fit_table(table, fit.model, sorted([*breaks, year]), held, starts=1).aic
        except ValueError:  # too few counts for one more period
            break
    best = min(scores, key=lambda year: scores[year], default=None)
    if best is None or scores[best] > fit.aic - 4:
        return "One more break does not help; try fewer years with --years, or check what each series counts."
    return f"Try adding --break {best}, which lowers the AIC by {fit.aic - scores[best]:.0f}."


def estimate(
    table: pd.DataFrame,
    model: str = "linear",
    breaks: Sequence[int] = (),
    fixed: Mapping[str, float] | None = None,
) -> Estimate:
    """The papers' models on your table: fit "linear" or "tracing" by negative-binomial likelihood.

    They give far fewer undiagnosed than agencies find: see `back_calculate`. CD4 counts are ignored.

    Rates step at the end of each year in `breaks`. `fixed` holds rates, starting states or the mean
    "incubation" at given values. Intervals are 95% profile-likelihood intervals.
    """
    if not isinstance(model, str) or model not in MODELS:
        raise ValueError(f"model: expected one of {', '.join(MODELS)}, got {model!r}")
    table = checked(table, ignore=CD4)
    breaks = checked_breaks(table, breaks)
    held = assumptions(MODELS[model], fixed)
    fit = fit_table(table, MODELS[model], breaks, held)
    first, last = int(table.index[0]), int(table.index[-1])
    pinned = bool({"lam", "k", "X"} & set(held))  # any one of these sets the scale of X
    # Diagnoses fix only (k + β)X. Unless a series counts the flow βX, any limit on X is an accident of shape.
    blind = not {"aids", "late_diagnoses"} & set(table) and not pinned

    def interval(quantity: str, year: int) -> Profile:
        return UNKNOWN if blind else profile(fit, quantity, at=year)

    leaving = "k + beta + mu + k2 * Y" if model == "tracing" else "k + beta + mu"
    quantities = {
        name: name for name in fit.model.parameters if name in {n.split("[")[0] for n in fit.values}
    }
    quantities |= {
        "time_to_diagnosis": f"1 / ({leaving})",
        "reproduction_number": f"lam / ({leaving})",
    }
    spans = list(zip([first, *(year + 1 for year in breaks)], [*breaks, last], strict=True))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        # Within a period X(t) is in proportion to its last value: if that is open, so are the rest.
        undiagnosed = {end: interval("X", end) for _, end in spans}
        for year, end in progress([(y, span[1]) for span in spans for y in range(*span)], "years"):
            undiagnosed[year] = interval("X", year) if undiagnosed[end].identified else UNKNOWN
        periods = {
            span: {name: interval(q, span[1]) for name, q in quantities.items()}
            for span in progress(spans, "rates")
        }

    notes = []
    if not undiagnosed[last].identified:
        cause = "diagnoses alone fit few undiagnosed found quickly as well as many found slowly"
        advice = "Add late_diagnoses, the people diagnosed with HIV and AIDS together, "
        advice += "or fix a rate that you know, as in --set k=0.3."
        if not blind:
            cause = f"for {last} the fit stays acceptable over too wide a range, or until a rate meets its bound"
            advice = (
                "Use fewer breaks, or fix a rate with --set."
                if "late_diagnoses" in table
                else advice
            )
        notes.append(f"The number undiagnosed is not identified: {cause}. {advice}")
    elif "late_diagnoses" not in table and not pinned:
        notes.append(
            "With no late_diagnoses, the estimate rests on the shape of the curves, and so on the model being right."
        )
    if faults := _misfit(fit):
        notes.append(
            f"The model fits badly: {faults}. Do not rely on the intervals. {_better_break(table, fit, breaks, held)}"
        )
    if caught:
        notes.append(
            "The likelihood has more than one peak, so the estimates may not be the best. Use fewer breaks."
        )
    for name in table:
        counts = table[name].dropna()
        if (
            len(counts) > 3
            and counts.iloc[-1] < 0.6 * (before := counts.iloc[-4:-1].min())
            and before > 30
        ):
            year = counts.index[-1]
            notes.append(
                f"The count of {name} drops sharply in {year}. If that year is incomplete, use --years :{year - 1}."
            )
    notes.append(RUNS_LOW)
    return Estimate(
        table, fit, held, dict(sorted(undiagnosed.items())), periods, bool(faults), notes
    )
