"""A column of dates, read by what its heading says."""

import re
from typing import NamedTuple

import numpy as np

from gnc.vectors import Array
from ground.errors import InputError
from ground.files.numbers import NumberReader, looks_numeric

_MJD = 2_400_000.5


class DateColumn(NamedTuple):
    heading: str
    cells: list[str]

    def times(self) -> Array:
        """Dimensionless since J2000 TDB. They are UTC unless the heading, or each cell, names a scale."""
        from ground.dynamics import dates

        name = self.heading.upper()
        scale = next((scale for scale in dates.SCALES if scale in name), "UTC")
        try:
            if not any(looks_numeric("".join(cell.split())) for cell in self.cells):
                said = (cell.upper().endswith(dates.SCALES) for cell in self.cells)
                return np.array(
                    [dates.parse(c if own else f"{c} {scale}") for c, own in zip(self.cells, said, strict=True)]
                )
            read = NumberReader()
            numbers = np.array([read(cell, f"row {row}") for row, cell in enumerate(self.cells, start=1)])
            if re.search(r"\bET\b", name):  # SPICE's seconds since J2000
                return dates.from_julian(dates.J2000, 0.0, "TDB", numbers)
            if "MJD" in name or numbers.min() > _MJD:
                return dates.from_julian(np.floor(numbers) + _MJD * ("MJD" in name), numbers % 1.0, scale)
            raise InputError("its numbers are not Julian dates; name it JD, MJD or ET, or write dates like 2027-01-31")
        except InputError as error:
            raise InputError(f"column '{self.heading}': {error}") from None
