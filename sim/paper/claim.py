"""A study's folder and options, and the claims that it returns."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ground.dynamics.systems import EARTH_MOON
from ground.files.writers.csv_text import write_csv
from ground.plots.style import figure
from ground.progress import Progress

KM, METRES, MPS = EARTH_MOON.length_km, EARTH_MOON.length_m, EARTH_MOON.speed_mps


@dataclass(frozen=True)
class Claim:
    name: str
    paper: str
    measured: str
    criterion: str  # what decides `holds`
    holds: bool | None  # None where too few cases were run to decide

    @property
    def verdict(self) -> str:
        return "undecided" if self.holds is None else "holds" if self.holds else "FAILS"


@dataclass
class Study:
    folder: Path
    quick: bool
    progress: Progress
    figures: list[str] = field(default_factory=list)

    @contextmanager
    def figure(self, name: str, width_in: float, height_in: float) -> Iterator[Figure]:
        with figure(self.folder / name, width_in, height_in) as drawing:
            yield drawing
        self.figures.append(name)

    def data(self, name: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        write_csv(self.folder / f"{name}.csv", headings, rows)
