"""What version 3 adds to a baseline: planned burns, and where the orbit's own revolutions then lie."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gnc.fields import Fields
from gnc.vectors import Array

MOST_MANOEUVRES = 1000


class Manoeuvre(NamedTuple):
    eta: float  # an edge between two patches, at which the velocity jumps
    window: float  # in eta, on either side
    delta_v: Array


def _line(x: Any, xs: Array, ys: Array) -> Any:
    """Through the points, and straight on past their ends."""
    piece = np.searchsorted(xs[1:-1], x)
    return ys[piece] + (x - xs[piece]) * (np.diff(ys) / np.diff(xs))[piece]


@dataclass(frozen=True, eq=False)
class Plan:
    """A baseline's eta is uniform in time. A manoeuvre shifts the orbit's own phase from that, or changes its period.

    So burns and nodes are scheduled by the turn: the orbit's own count of revolutions, which is linear between knots.
    """

    knots: Array  # (n, 2): an eta and its turn, both rising, from before the table to after it
    manoeuvres: tuple[Manoeuvre, ...]

    def turn_at(self, eta: Any) -> Any:
        return _line(eta, *self.knots.T)

    def eta_at(self, turn: Any) -> Any:
        return _line(turn, *self.knots.T[::-1])

    def encode(self) -> dict[str, Any]:
        rows = np.array([(one.eta, one.window, *one.delta_v) for one in self.manoeuvres], "<f8")
        return {"knots": self.knots.astype("<f8").tobytes(), "manoeuvres": rows.tobytes()}

    @classmethod
    def decode(cls, section: Fields) -> "Plan":
        knots, rows = section.array("knots", -1, 2), section.array("manoeuvres", -1, 5)
        steps, gaps, windows = np.diff(knots, axis=0), np.diff(rows[:, 0]), rows[:, 1]
        if not (len(steps) and np.abs(knots).max() < 1e5 and np.all((steps > 0.0) & (steps < 10.0 * steps[:, ::-1]))):
            raise section.refusal("knots", "do not rise together")
        apart = np.all(gaps >= 2.0 * np.maximum(windows[1:], windows[:-1]))
        if not (len(rows) <= MOST_MANOEUVRES and np.all((windows >= 1e-6) & (windows <= 0.25)) and apart):
            raise section.refusal("manoeuvres", f"are over {MOST_MANOEUVRES}, or do not have windows of their own")
        return cls(knots, tuple(Manoeuvre(row.item(0), row.item(1), row[2:]) for row in rows))
