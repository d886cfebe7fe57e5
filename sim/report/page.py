"""The page and its parts. Every text passes through `escape` here, so a user's stays text."""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
# On a phone a finger must scroll the page, and not drag a chart. For paper, the charts are drawn again at its width.
_DRAW = """
const narrow = innerWidth < 600, plots = [];
for (const data of document.querySelectorAll("script.chart")) {
  const chart = JSON.parse(data.textContent), plot = data.previousElementSibling;
  if (narrow) chart.layout.dragmode = false;
  const config = {responsive: true, displaylogo: false, showSendToCloud: false, displayModeBar: !narrow && "hover"};
  config.modeBarButtonsToRemove = ["select2d", "lasso2d", "zoomIn2d", "zoomOut2d", "autoScale2d"];
  Plotly.newPlot(plot, chart.data, chart.layout, config);
  plots.push(plot);
}
const onPaper = plot => 660 / (plot.closest(".sides")?.children.length ?? 1);
addEventListener("toggle", () => dispatchEvent(new Event("resize")), true);
addEventListener("beforeprint", () => plots.forEach(plot => Plotly.relayout(plot, {width: onPaper(plot)})));
addEventListener("afterprint", () => plots.forEach(plot => Plotly.relayout(plot, {width: null, autosize: true})));
"""


class Figure(NamedTuple):
    label: str
    value: str
    unit: str = ""
    chart: str = ""  # the title of the section that shows it


class Check(NamedTuple):
    limit: str
    allowed: str
    measured: str
    kept: bool


def number(value: float | None) -> str:
    """Three significant figures, and no exponent at everyday sizes."""
    if value is None:
        return "none"
    return f"{value:,.0f}" if abs(value) >= 100.0 else f"{value:#.3g}" if value else "0"


def _anchor(title: str) -> str:
    return re.sub("[^a-z]+", "-", title.lower())


def section(title: str, note: str, *parts: str) -> str:
    return f"<section id={_anchor(title)}><h2>{escape(title)}</h2><p>{escape(note)}</p>{''.join(parts)}</section>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], scroll: bool = True) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="{"scroll" if scroll else ""}"><table><tr>{head}</tr>{body}</table></div>'


def code(text: str, folded: str | None = None) -> str:
    block = f"<pre>{escape(text)}</pre>"
    return details(folded, block) if folded else block


def details(summary: str, part: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>{part}</details>"


def image(png: bytes, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def chart(traces: list[dict[str, Any]], layout: dict[str, Any]) -> str:
    def packed(values: np.ndarray) -> dict[str, str]:
        """plotly.js's typed array, a third the size of decimal text."""
        kind = "f8" if np.any(np.abs(values) > 1e9) else "f4"  # dates are in milliseconds
        data = base64.b64encode(np.ascontiguousarray(values, f"<{kind}").tobytes()).decode()
        return {"dtype": kind, "bdata": data, "shape": ",".join(map(str, values.shape))}

    text = json.dumps({"data": traces, "layout": layout}, default=packed, allow_nan=False).replace("<", "\\u003c")
    return (
        f'<div style="height:{layout["height"]}px"></div><script class="chart" type="application/json">{text}</script>'
    )


def _card(figure: Figure) -> str:
    label = f'<a href="#{_anchor(figure.chart)}">{escape(figure.label)}</a>' if figure.chart else escape(figure.label)
    return f"<div><dt>{label}</dt><dd>{escape(figure.value)} <small>{escape(figure.unit)}</small></dd></div>"


def _verdicts(checks: Sequence[Check]) -> str:
    rows = "".join(
        f'<tr><td><span class="verdict {"good" if kept else "bad"}">{"Kept" if kept else "Broken"}</span></td>'
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>"
        for *cells, kept in checks
    )
    head = "<tr><th></th><th>Limit</th><th>Allowed</th><th>Measured</th></tr>"
    return f'<section id="limits"><table>{head}{rows}</table></section>' if checks else ""


def page(
    kind: str,
    title: str,
    verdict: str,
    good: bool,
    lead: str,
    figures: Sequence[Figure],
    sections: Sequence[str],
    checks: Sequence[Check] = (),
) -> str:
    cards = "".join(map(_card, figures))
    body, scripts = "".join(sections), ""
    if '<script class="chart"' in body:
        from plotly.offline import get_plotlyjs

        scripts = f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script>"
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">
<title>{escape(title)}: {escape(verdict)}</title>
<style>{Path(__file__).with_suffix(".css").read_text(encoding="utf-8")}</style></head>
<body><header><div class="kind">halokeep {escape(kind)}</div><h1>{escape(title)}</h1>
<p><span class="verdict {"good" if good else "bad"}">{escape(verdict)}</span>{escape(lead)}</p></header>
<main>{_verdicts(checks)}<dl class="figures">{cards}</dl>{body}</main>{scripts}</body></html>
"""
