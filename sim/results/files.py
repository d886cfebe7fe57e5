"""The files that a flight leaves."""

import json
import re
from collections.abc import Iterator
from math import isnan
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from gnc import atomic
from ground.dynamics.dates import iso_utc
from ground.files.writers.csv_text import write_csv
from ground.files.writers.oem import write_oem
from ground.files.writers.overwrite import check_folder, withdraw_verdicts
from sim.results import log
from sim.results.flight import FlightResult

REPORT = "report.html"
_SERIES = ("steps.csv", "timing.csv", "trajectory.csv", "trajectory.oem", "burns.csv")
FILES = ("summary.json", *_SERIES, "scenario.toml", log.NAME, "junit.xml", REPORT)
_VECTORS = (f"{kind}_{axis}_mps" for kind in ("commanded", "delivered") for axis in "xyz")
_BURNS = ("date", "days", "planned_mps", "delta_v_mps", *_VECTORS)
_STATE = ("x", "y", "z", "vx", "vy", "vz")


def write_flight(flight: FlightResult, folder: Path, overwrite: bool, page: str) -> Path:
    """Write the files, with `page` as the report. The summary goes last, so a folder that has one is whole."""
    check_folder(folder, FILES, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    withdraw_verdicts(folder)
    (folder / "trajectory.oem").unlink(missing_ok=True)
    headings = ("t", *_STATE, "dvx", "dvy", "dvz", "kappa", "eta", "delta_v_mps", "distance_km", "burn_t")
    sizes = flight.delta_v_mps, flight.distance_km
    columns = flight.t, flight.states, flight.burns, flight.kappa, flight.eta, *sizes, flight.burn_t
    write_csv(folder / "steps.csv", headings, _rows(*columns))
    timing = (flight.t, flight.compute_us, flight.round_trip_us)[: 3 if flight.timed else 2]
    write_csv(folder / "timing.csv", ("t", "compute_us", "round_trip_us")[: len(timing)], _rows(*timing))
    write_csv(folder / "burns.csv", _BURNS, _burns(flight))
    write_csv(folder / "trajectory.csv", ("t", *_STATE), _rows(flight.trajectory))
    if flight.table.epoch and flight.arcs:
        write_oem(folder / "trajectory.oem", flight.scenario.name, flight.arcs)
    atomic.write(folder / "scenario.toml", flight.scenario.to_toml(folder))
    atomic.write(folder / log.NAME, log.encode(flight.log))
    if flight.timed:
        atomic.write(folder / "junit.xml", junit(flight.summary))
    atomic.write(folder / REPORT, page)
    atomic.write(folder / "summary.json", json.dumps(flight.summary, indent=2, allow_nan=False) + "\n")
    return folder / REPORT


def _burns(flight: FlightResult) -> Iterator[list[Any]]:
    """Each that was commanded. In ICRF; or with no date, and in the rotating frame."""
    record, speed = flight.record, flight.table.system.speed_mps
    for step, planned, size in zip(record.steps, flight.planned_mps.tolist(), flight.delta_v_mps.tolist(), strict=True):
        if (command := step.delivery.command) and command.delta_v.any():
            t = step.t if isnan(step.burn_time) else step.burn_time
            vectors = np.append(command.delta_v, step.burn) * speed
            yield [iso_utc(t)[0] if flight.table.epoch else None, record.days_at(t), planned, size, *vectors.tolist()]


def _rows(*columns: np.ndarray) -> Iterator[list[float | None]]:
    """With an empty cell where a step has no value."""
    for row in np.column_stack(columns):
        yield [None if isnan(value) else value for value in row.tolist()]


def junit(summary: dict[str, Any]) -> bytes:
    misses, allowed = summary["deadline_misses"], summary["allowed_misses"]
    failures = {
        "orbit held": summary["outcome"] != "held" and f"the outcome was {summary['outcome']}. {summary['cause']}",
        "deadlines met": misses > allowed and f"{misses} steps missed {summary['budget_ms']:g} ms, and {allowed} may",
    }
    if limit := summary.get("allowed_slip_min"):
        slip = summary["max_slip_min"]
        failures["phase held"] = slip > limit and f"the phase slipped by {slip:.3g} minutes, and {limit:g} are allowed"
    name = re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", summary["name"])  # XML cannot carry these
    counts = {"tests": str(len(failures)), "failures": str(sum(map(bool, failures.values()))), "errors": "0"}
    suites = Element("testsuites")
    suite = SubElement(suites, "testsuite", {"name": f"halokeep hil: {name}", **counts})
    properties = SubElement(suite, "properties")
    for group in ("step_us", "round_trip_us"):
        for key, value in summary[group].items():
            SubElement(properties, "property", name=f"{group}.{key}", value=str(value))
    for test, failure in failures.items():
        case = SubElement(suite, "testcase", classname="halokeep.hil", name=test)
        if failure:
            SubElement(case, "failure", message=failure)
    return tostring(suites, "utf-8", xml_declaration=True)
