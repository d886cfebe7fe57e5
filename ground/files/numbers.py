"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from ground.errors import InputError

_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "d": "e", "D": "e", **dict.fromkeys("'\u00a0\u202f\u2009\u200b")})
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+\.\d*|[-+]?[1-9]\d{0,2}(,\d{3}){2,}"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. ]\d{3})+,\d*|[-+]?[1-9]\d{0,2}(\.\d{3}){2,}"),
}
_NUMBER = re.compile(r"[-+\u2212]?(?:\d[\d.,]*|[.,]\d+)(?:[eEdD][-+\u2212]?\d+)?")


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip().lstrip("'")) is not None


def half_digit(values: Iterable[float]) -> float:
    """How far numbers that were written alike may have been rounded: half the last digit of the longest."""
    return 0.5 * 10.0 ** min(int(Decimal(repr(float(value))).as_tuple().exponent) for value in values)


class NumberReader:
    """Reads one file's cells. The file keeps to one decimal mark, or "1,234" could be either of two numbers."""

    def __init__(self) -> None:
        self._mark: str | None = None

    def __call__(self, cell: str, place: str) -> float:
        if self._mark != "," and "_" not in cell:
            try:
                if math.isfinite(value := float(cell)):
                    self._mark = "." if "." in cell else self._mark
                    return value
            except ValueError:
                pass
        return self._unusual(cell, place)

    def _unusual(self, cell: str, place: str) -> float:
        text = cell.translate(_PLAIN).strip()
        mark = next((mark for mark, grouped in _GROUPED.items() if grouped.fullmatch(text)), None)
        if mark:
            text = re.sub(rf"[^-+\d{mark}]", "", text)
        else:
            mark = "," if "," in text else "." if "." in text else None
        try:
            value = float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{place}: '{cell[:40]}' is not a finite number" if cell else f"{place}: it is empty")
        if mark and self._mark and mark != self._mark:
            raise InputError(
                f"{place}: '{cell[:40]}' has '{mark}' where the file has '{self._mark}' for decimals; use one"
            )
        self._mark = mark or self._mark
        return value
