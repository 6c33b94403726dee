"""The parts that both methods' reports are made of. A user's text is escaped here."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from cuba_hiv.core.fitting.profile_likelihood import Profile
from cuba_hiv.display.style import INK, Chart, asset, colour

from .tables import yearly_json

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 50rem; margin: auto; padding: 1rem; \
color: #111 }
img { width: 100%; max-width: 38rem }
pre { white-space: pre-wrap }
li, p, pre { overflow-wrap: anywhere }
.warning { border-left: 4px solid #D55E00; padding-left: 0.7rem }
"""


def _headline(undiagnosed: Mapping[int, Profile]) -> str:
    """The last year's number undiagnosed, in words."""
    year = max(undiagnosed)
    text = f"{undiagnosed[year]:,.0f}".replace("(", "(95% interval ")
    return f"Undiagnosed at the end of {year}: {text}"


def opening_lines(undiagnosed: Mapping[int, Profile], warnings: Sequence[str]) -> list[str]:
    """The first lines of a report in text."""
    return [_headline(undiagnosed), *(f"\nWarning: {text}" for text in warnings)]


def draw_intervals(ax: Any, values: Mapping[int, Profile], truth: pd.Series | None = None) -> None:
    """Yearly estimates with their 95% intervals, in the years in which they are identified."""
    rows = pd.DataFrame(yearly_json(values), dtype=float)
    shade = colour("X")
    ax.fill_between(
        rows.year, rows.low, rows.high, color=shade, alpha=0.2, linewidth=0, label="95% interval"
    )
    ax.plot(rows.year, rows.estimate, ".-", color=shade, label="estimate")
    if truth is not None:
        ax.plot(truth.reindex(list(values)), "--", color=INK, label="truth")
    ax.margins(y=0.2)
    ax.set_ylim(bottom=0)


def image(chart: Chart, alt: str) -> str:
    return f'<p><img alt="{escape(alt)}" src="{chart.uri()}"></p>'


def bullet_list(texts: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(text)}</li>" for text in texts) + "</ul>"


def html_page(
    title: str,
    undiagnosed: Mapping[int, Profile],
    warnings: Sequence[str],
    sections: Mapping[str, Sequence[str]],
    command: str,
) -> str:
    """A whole page. `sections` maps each heading to the pieces of markup under it."""
    sections = {**sections, "The command that made this report": [f"<pre>{escape(command)}</pre>"]}
    pieces = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{title}</title><style>{_STYLE}{asset('tables.css')}</style>",
        f"<main><h1>{title}</h1><p><b>{_headline(undiagnosed)}</b></p>",
        *(f'<p class="warning">{escape(text)}</p>' for text in warnings),
        *(f"<h2>{heading}</h2>{''.join(body)}" for heading, body in sections.items()),
        "</main></html>\n",
    ]
    return "".join(pieces)
