"""A campaign's folder: what was asked, and a row for each run as it finishes."""

import csv
import hashlib
import io
import json
import logging
import os
import tomllib
from pathlib import Path
from typing import Any

from gnc import atomic
from ground.errors import InputError
from ground.files.writers.csv_text import csv_text, write_csv
from ground.files.writers.overwrite import check_folder, withdraw_verdicts
from sim.results.campaign import NUMBERS, OVERTAXED, UNFIRED, Row
from sim.scenario.plan import Plan
from sim.scenario.scenario import Scenario

VERSION = 1
MANIFEST, RUNS, SUMMARY, REPORT = "campaign.json", "runs.csv", "summary.json", "report.html"
_FIRST_NUMBERS = NUMBERS.index("max_distance_km") + 1  # later ones follow `error`, so that no column ever moves
_COLUMNS = ("case", "law", "seed", "outcome", *NUMBERS[:_FIRST_NUMBERS], "error", *NUMBERS[_FIRST_NUMBERS:], "cause")


class Journal:
    def __init__(self, folder: Path, plans: dict[str, Plan], overwrite: bool) -> None:
        """Takes up an earlier campaign of the same cases and inputs, and refuses any other."""
        self._path = folder / RUNS
        self.rows: dict[tuple[int, int], Row] = {}  # by case and seed
        cases = [_case(name, plan, folder) for name, plan in plans.items()]
        if overwrite or not (folder / MANIFEST).exists():
            check_folder(folder, (RUNS, SUMMARY, REPORT), overwrite)
            folder.mkdir(parents=True, exist_ok=True)
            for stale in (self._path, *(folder.glob("case-[0-9]*.toml") if (folder / MANIFEST).exists() else ())):
                stale.unlink(missing_ok=True)
        elif difference := _difference(folder / MANIFEST, cases):
            raise InputError(
                f"{folder} holds a campaign of other settings ({difference}); "
                "choose another folder, or pass --force to replace it"
            )
        elif self._path.exists():
            self._read(len(cases))
        withdraw_verdicts(folder)
        self.rewrite()
        atomic.write(folder / MANIFEST, json.dumps({"version": VERSION, "cases": cases}, indent=2) + "\n")
        for number, case in enumerate(cases, start=1):
            atomic.write(folder / f"case-{number}.toml", case["scenario"])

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
        text = self._path.read_bytes().decode("utf-8-sig", errors="replace")
        reader = csv.reader(io.StringIO(text, newline=""))
        try:
            records = [(reader.line_num, cells) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{self._path}, line {reader.line_num}: {error}; remove the line") from None
        if not text.endswith("\n") or text.count('"') % 2:  # torn as it was written
            records = records[:-1]
        if records and tuple(records[0][1]) != _COLUMNS:
            logging.getLogger("halokeep").info(
                "%s lacks some of the measures, so its runs are flown again.", self._path
            )
            return
        for line, cells in records[1:]:
            try:
                row: Row = dict(zip(_COLUMNS, cells, strict=True))
                row |= {key: float(row[key]) if row[key] else None for key in NUMBERS}
                row |= {
                    key: int(row[key])
                    for key in ("case", "seed", "burns", *UNFIRED, *OVERTAXED, "inconsistencies")
                    if row[key] is not None
                }
                if not 1 <= row["case"] <= cases:
                    raise ValueError(row["case"])
            except (ValueError, OverflowError):
                raise InputError(
                    f"{self._path}, line {line}: it is not a run's row; remove the line to fly that run again"
                ) from None
            self.rows[row["case"], row["seed"]] = row


def _case(name: str, plan: Plan, folder: Path) -> dict[str, Any]:
    """With a digest of every input that the scenario gives only by name."""
    scenario, inputs = plan.scenario, {"faults.swap_table": plan.swap and plan.swap.checksum}
    for key, path in (("start.file", scenario.start.file), ("truth.kernel", scenario.truth.kernel)):
        if path and os.path.isfile(path):
            with open(path, "rb") as file:
                inputs[key] = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": name, "table_checksum": plan.table.checksum, "inputs": inputs, "scenario": scenario.to_toml(folder)}


def _difference(path: Path, cases: list[dict[str, Any]]) -> str | None:
    """The first thing that a manifest asks otherwise. A key that it leaves out has its default."""

    def meaning(case: dict[str, Any], with_contents: bool) -> dict[str, Any]:
        keys = Scenario.model_validate(tomllib.loads(case["scenario"])).by_key()
        inputs = case["inputs"] | {"the table": case["table_checksum"]} if with_contents else {}
        return {"the cases": case["name"], **keys, **{f"the contents of {key}": inputs[key] for key in inputs}}

    try:
        manifest = json.loads(path.read_bytes())
        if manifest["version"] != VERSION or len(manifest["cases"]) != len(cases):
            return "the cases"
        for earlier, case in zip(manifest["cases"], cases, strict=True):
            # Rows from before inputs were recorded also lack measures, so they are flown again in any case.
            before, now = (meaning(each, "inputs" in earlier) for each in (earlier, case))
            if key := next((key for key in now | before if before.get(key) != now.get(key)), None):
                return key
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError(f"{path}: it is damaged; choose another folder, or pass --force to start again") from None
    return None
