"""The page and its parts. Every text passes through `escape` here, so a user's stays text."""

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_DRAW = """
for (const data of document.querySelectorAll("script.chart")) {
  const chart = JSON.parse(data.textContent);
  Plotly.newPlot(data.previousElementSibling, chart.data, chart.layout, {responsive: true, displaylogo: false});
}
"""


class Figure(NamedTuple):
    label: str
    value: str
    unit: str = ""


def number(value: float | None) -> str:
    """Three significant figures, and no exponent at everyday sizes."""
    if value is None:
        return "none"
    return f"{value:,.0f}" if abs(value) >= 100.0 else f"{value:#.3g}" if value else "0"


def section(title: str, note: str, *parts: str) -> str:
    return f"<section><h2>{escape(title)}</h2><p>{escape(note)}</p>{''.join(parts)}</section>"


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], scroll: bool = True) -> str:
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join("<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>" for row in rows)
    return f'<div class="{"scroll" if scroll else ""}"><table><tr>{head}</tr>{body}</table></div>'


def code(text: str, folded: str | None = None) -> str:
    block = f"<pre>{escape(text)}</pre>"
    return f"<details><summary>{escape(folded)}</summary>{block}</details>" if folded else block


def image(png: bytes, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def chart(traces: list[dict[str, Any]], layout: dict[str, Any]) -> str:
    def packed(values: np.ndarray) -> dict[str, str]:
        """plotly.js's typed array, a third the size of decimal text."""
        data = base64.b64encode(np.ascontiguousarray(values, "<f4").tobytes()).decode()
        return {"dtype": "f4", "bdata": data, "shape": ",".join(map(str, values.shape))}

    text = json.dumps({"data": traces, "layout": layout}, default=packed, allow_nan=False).replace("<", "\\u003c")
    return (
        f'<div style="height:{layout["height"]}px"></div><script class="chart" type="application/json">{text}</script>'
    )


def page(
    kind: str, title: str, verdict: str, good: bool, lead: str, figures: Sequence[Figure], sections: Sequence[str]
) -> str:
    cards = "".join(
        f"<div><dt>{escape(f.label)}</dt><dd>{escape(f.value)} <small>{escape(f.unit)}</small></dd></div>"
        for f in figures
    )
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
<main><dl class="figures">{cards}</dl>{body}</main>{scripts}</body></html>
"""
