"""A campaign's folder: what was asked, and a row for each run as it finishes."""

import csv
import json
import os
from pathlib import Path
from typing import Any

from gnc import atomic
from ground.errors import InputError
from ground.files.catalog import csv_text, write_csv
from ground.files.overwrite import check_folder
from sim.campaigns.runs import NUMBERS, Row

VERSION = 1
MANIFEST, RUNS, SUMMARY, REPORT = "campaign.json", "runs.csv", "summary.json", "report.html"
_COLUMNS = ("case", "law", "seed", "outcome", *NUMBERS, "error")


class Journal:
    def __init__(self, folder: Path, cases: list[dict[str, Any]], overwrite: bool) -> None:
        """Takes up an earlier campaign of the same cases, and refuses any other."""
        self._path = folder / RUNS
        self.rows: dict[tuple[int, int], Row] = {}  # by case and seed
        manifest = {"version": VERSION, "cases": cases}
        if overwrite or not (folder / MANIFEST).exists():
            check_folder(folder, (RUNS, SUMMARY, REPORT), overwrite)
            folder.mkdir(parents=True, exist_ok=True)
            for stale in (RUNS, SUMMARY, REPORT):
                (folder / stale).unlink(missing_ok=True)
            atomic.write(folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")
        elif _read_manifest(folder / MANIFEST) != json.loads(json.dumps(manifest)):
            raise InputError(
                f"{folder} holds a campaign of other settings; choose another folder, or pass --force to replace it"
            )
        elif self._path.exists():
            self._read(len(cases))
        self.rewrite()

    def add(self, case: int, law: str, rows: list[Row]) -> None:
        rows = [{"case": case, "law": law, **row} for row in rows]
        self.rows |= {(case, row["seed"]): row for row in rows}
        with open(self._path, "a", encoding="utf-8", newline="") as file:
            file.write(csv_text([row[column] for column in _COLUMNS] for row in rows))
            file.flush()
            os.fsync(file.fileno())

    def rewrite(self) -> None:
        """In order, so that the file does not depend on which worker finished first."""
        write_csv(self._path, _COLUMNS, ([self.rows[key][column] for column in _COLUMNS] for key in sorted(self.rows)))

    def _read(self, cases: int) -> None:
        *whole, _torn = self._path.read_text(encoding="utf-8-sig", errors="replace").split("\n")
        for line, cells in enumerate(csv.reader(whole[1:]), start=2):
            try:
                row: Row = dict(zip(_COLUMNS, cells, strict=True))
                row |= {key: float(row[key]) if row[key] else None for key in NUMBERS}
                row |= {key: int(row[key]) for key in ("case", "seed", "burns") if row[key] is not None}
                if not 1 <= row["case"] <= cases:
                    raise ValueError(row["case"])
            except ValueError:
                raise InputError(
                    f"{self._path}, line {line}: it is not a run's row; remove the line to fly that run again"
                ) from None
            self.rows[row["case"], row["seed"]] = row


def _read_manifest(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        raise InputError(f"{path}: it is damaged; choose another folder, or pass --force to start again") from None
