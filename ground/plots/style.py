"""The style of the printed figures, and saving them."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from gnc import atomic

BLUE, ORANGE, GREEN, GREY = "#1f6fb2", "#e07b1a", "#157a4c", "#8a9099"
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, "#8b5fbf", "#b3261e", GREY]),
    "grid.color": "#e9edf1",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # journals refuse Type 3
}


@contextmanager
def figure(stem: Path, width_in: float, height_in: float, formats: Sequence[str] = ("png", "pdf")) -> Iterator[Figure]:
    """A figure to draw on, saved at the end of the block. It leaves pyplot and the user's style alone."""
    with mpl.rc_context(_STYLE):
        drawing = Figure(figsize=(width_in, height_in), layout="constrained")
        yield drawing
        for suffix in formats:
            image = io.BytesIO()
            drawing.savefig(image, format=suffix, dpi=160)
            drawing.set_layout_engine("none")  # every format gets the layout of the first
            atomic.write(stem.with_name(f"{stem.name}.{suffix}"), image.getvalue())
