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
.summary { font-size: 1.1rem; border-block: 2px solid #111; margin-block: 1rem }
.summary p:first-child { font-weight: 700 }
@page { margin: 18mm }
@media print {
  body { font-size: 10.5pt; max-width: none; padding: 0 }
  .summary { font-size: 12pt }
  h2, h2 + p { break-after: avoid }
  p, li, tr, pre { break-inside: avoid }
  img { max-height: 150mm; object-fit: contain; display: block; margin: auto }
  main .hiv-table { overflow: visible }
  main .hiv-table table { font-size: 8.5pt }
  main .hiv-table :is(th, td) { padding: 1pt 4pt }
}
"""


def headline(undiagnosed: Mapping[int, Profile]) -> str:
    """The last year's number undiagnosed, in words."""
    year = max(undiagnosed)
    text = f"{undiagnosed[year]:,.0f}".replace("(", "(95% interval ")
    return f"Undiagnosed at the end of {year}: {text}"


def warning_lines(warnings: Sequence[str]) -> list[str]:
    return [f"\nWarning: {text}" for text in warnings]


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


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def warning_boxes(warnings: Sequence[str]) -> str:
    return "".join(f'<p class="warning">{escape(text)}</p>' for text in warnings)


def html_page(title: str, opening: str, sections: Mapping[str, Sequence[str]], command: str) -> str:
    """A whole page. `opening` is markup, and so are the pieces under each of the `sections`."""
    sections = {**sections, "The command that made this report": [f"<pre>{escape(command)}</pre>"]}
    pieces = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>{title}</title><style>{_STYLE}{asset('tables.css')}</style>",
        f"<main><h1>{title}</h1>{opening}",
        *(f"<h2>{heading}</h2>{''.join(body)}" for heading, body in sections.items()),
        "</main></html>\n",
    ]
    return "".join(pieces)
