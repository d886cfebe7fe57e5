"""A study's options, and its result as a table of the docs."""

import os
import platform
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

from gnc import atomic
from sim.campaigns.workers import Workers

ROOT = Path(__file__).resolve().parents[2]
Size = TypeVar("Size")


class Options(NamedTuple):
    tiny: bool
    peers: bool
    write: bool
    workers: Workers  # one cluster for every study

    def size(self, whole: Size, tiny: Size) -> Size:
        return tiny if self.tiny else whole

    def picture(self, name: str) -> Path:
        folder = ROOT / "docs" / "images" if self.write else Path("runs", "bench")
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name


class Sheet(NamedTuple):
    name: str  # of its block in the docs
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self) -> str:
        rows = [self.headings, ["---"] * len(self.headings), *self.rows]
        return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)

    def publish(self, arguments: str) -> None:
        block = re.compile(rf"(?s)(?<=<!-- bench:{self.name} -->\n).*?(?=<!-- /bench -->)")
        text = f"{self.markdown()}\n\nFrom `python tools/run.py bench {arguments}`, on {machine()}.\n"
        pages = [page for page in (ROOT / "docs").glob("*.md") if block.search(page.read_text(encoding="utf-8"))]
        if not pages:
            raise SystemExit(f"error: no page of docs/ has the block <!-- bench:{self.name} -->")
        for page in pages:
            atomic.write(page, block.sub(lambda _: text, page.read_text(encoding="utf-8"), count=1))


def machine() -> str:
    described = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", described.read_text()) if described.exists() else None
    processor = name[1].strip() if name else platform.processor() or platform.machine()
    return f"{os.cpu_count()} cores of an {processor} with Python {platform.python_version()}"


def duration(seconds: float) -> str:
    unit, scale = next((unit, scale) for unit, scale in _UNITS if seconds >= 0.9995 * scale or unit == "ns")
    return f"{seconds / scale:.3g} {unit}"


_UNITS = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9))
