"""The table format: its contents, and their bytes. docs/interface.md describes them for other languages."""

import hashlib
from dataclasses import asdict, dataclass, fields
from typing import Any

import msgpack
import numpy as np

from gnc.fields import Fields
from gnc.system import System
from gnc.table import varint
from gnc.table.maps import Maps
from gnc.table.plan import Plan
from gnc.vectors import Array

FORMAT = "halokeep-table"
VERSION = 3  # the newest; a table is saved in the oldest that can hold it
MAX_BYTES = 16 * 2**20
MAX_TERMS = 32  # along either axis of a patch
HOLDS = ("family", "member", "phase")
QUADRATIC_QUANTA = 1000  # the quadratic term's quantum over the gains': it multiplies the square of a small error

# Columns of Region.members. The two stability parameters s = (lambda + 1 / lambda) / 2 are stored as
# their sum and product, which stay smooth where the parameters themselves meet or turn complex.
X0, Z0, VY0, PERIOD, STABILITY_SUM, STABILITY_PRODUCT = range(6)


class TableError(ValueError):
    """The bytes are not a table that may be flown."""


@dataclass(frozen=True, eq=False)
class Region:
    """A stretch of kappa, as Chebyshev coefficients."""

    members: Array  # (kappa terms, 6): what each member is, by the columns above
    eta_edges: Array  # (segments + 1,)
    patches: Array  # (segments, kappa terms, 6, eta terms): the state


@dataclass(frozen=True, eq=False)
class Refinement:
    """What version 2 adds to gains, for a minimum burn and for the second order."""

    window: float  # of a revolution, on either side of each burn's phase
    hessian: Array  # (pieces, burns, kappa terms, 6): of the cost in the burn, as an upper triangle
    reach: Array  # (pieces, orders, 2): the distance and the burn up to which the law of each order was verified
    quadratic: Array | None = None  # (powers of s, pieces, burns, kappa terms, 63): three upper triangles
    spin: Array | None = None  # (burns, 3): on a baseline, the angular velocity of the Earth about the Moon


@dataclass(frozen=True, eq=False)
class Gains:
    """Feedback gains for one burn schedule."""

    hold: str
    phases: tuple[float, ...]  # of the burns in one revolution
    weight: float  # with `disturbance`, what the gains were designed for
    disturbance: float
    kappa_edges: Array  # (pieces + 1,)
    quantum: float
    coefficients: Array  # (pieces, burns, kappa terms, 18): 3 x 6 matrices, row by row
    unstable: tuple[float, ...] = ()  # pairs of kappas between which these gains did not close the loop
    drift: Array | None = None  # (powers, *coefficients.shape): times s, s^2..., with s from -1 to 1 across a window
    refinement: Refinement | None = None

    @property
    def order(self) -> int:
        return self.refinement.reach.shape[1] if self.refinement else 1


@dataclass(frozen=True)
class Epoch:
    """A baseline's origin in time. It is one trajectory, whose eta counts revolutions from `time`."""

    time: float  # since J2000 TDB
    area_to_mass_m2_per_kg: float  # times the reflectivity coefficient, as planned
    gravity_degree: int | None = None  # of the Moon, as planned; None for the light model


@dataclass(frozen=True, eq=False)
class Contents:
    family: str
    system: System
    ends: tuple[str, str]  # why the table stops, at low and at high kappa
    position_error_m: float
    velocity_error_mps: float
    quantum: float
    kappa_edges: Array  # (regions + 1,)
    regions: tuple[Region, ...]
    checks: Array  # (n, 8): kappa, eta and the state there by direct integration
    gains: tuple[Gains, ...] = ()
    epoch: Epoch | None = None
    maps: Maps | None = None
    plan: Plan | None = None

    @property
    def version(self) -> int:
        return 3 if self.plan else 2 if self.maps or any(gains.refinement for gains in self.gains) else 1


def checksum(body: bytes) -> str:
    return hashlib.sha256(body).hexdigest()


def seal(body: bytes, version: int = 1) -> bytes:
    return msgpack.packb({"format": FORMAT, "version": version, "checksum": checksum(body), "body": body})


def unseal(blob: bytes) -> tuple[bytes, int]:
    """The body and version of a table whose every byte is as it was sealed."""
    if len(blob) > MAX_BYTES:
        raise TableError(f"it is over the limit of {MAX_BYTES // 2**20} MB for a table")
    if FORMAT.encode() not in blob[:32]:
        raise TableError("it is not a halokeep table; `halokeep build` makes one")
    envelope = Fields.unpack(blob, "the table", TableError)
    if not 1 <= (version := envelope.integer("version")) <= VERSION:
        raise TableError(f"it has format version {version}, and this halokeep reads 1 to {VERSION}; upgrade it")
    body = envelope.binary("body")
    if seal(body, version) != blob:
        raise TableError("its checksum does not match, so it is damaged; copy or build it again")
    return body, version


def encode(contents: Contents) -> bytes:
    _, kappa_terms, _, eta_terms = contents.regions[0].patches.shape
    body = {
        "family": contents.family,
        "system": asdict(contents.system),
        "low_end": contents.ends[0],
        "high_end": contents.ends[1],
        "position_error_m": contents.position_error_m,
        "velocity_error_mps": contents.velocity_error_mps,
        "kappa_terms": kappa_terms,
        "eta_terms": eta_terms,
        "quantum": contents.quantum,
        "kappa_edges": _doubles(contents.kappa_edges),
        "regions": [
            {
                "members": _doubles(region.members),
                "eta_edges": _doubles(region.eta_edges),
                "patches": varint.encode(region.patches, contents.quantum),
            }
            for region in contents.regions
        ],
        "checks": _doubles(contents.checks),
        "gains": [_encode_gains(gains) for gains in contents.gains],
        "epoch": contents.epoch and {key: value for key, value in vars(contents.epoch).items() if value is not None},
    }
    body |= {"maps": contents.maps.encode()} if contents.maps else {}
    body |= {"plan": contents.plan.encode()} if contents.plan else {}
    return seal(msgpack.packb(body), contents.version)


def decode(body: bytes) -> Contents:
    """Checks types, shapes and ranges. `validate` checks that the numbers describe an orbit."""
    table = Fields.unpack(body, "the table", TableError)
    terms = table.integer("kappa_terms", 1, MAX_TERMS), table.integer("eta_terms", 2, MAX_TERMS)
    quantum = table.number("quantum", 1e-18, 1.0)
    regions = tuple(_decode_region(region, terms, quantum) for region in table.sections("regions"))
    kappa_edges = _edges(table, "kappa_edges")
    if len(kappa_edges) != len(regions) + 1:
        raise table.refusal("kappa_edges", f"does not bound {len(regions)} regions")
    epoch = None
    if table.has("epoch"):
        section = table.section("epoch")
        degree = section.integer("gravity_degree", 0, 1000) if section.has("gravity_degree") else None
        epoch = Epoch(section.number("time"), section.number("area_to_mass_m2_per_kg", 0.0), degree)
    return Contents(
        family=table.text("family"),
        system=_decode_system(table.section("system")),
        ends=(table.text("low_end"), table.text("high_end")),
        position_error_m=table.number("position_error_m", 0.0),
        velocity_error_mps=table.number("velocity_error_mps", 0.0),
        quantum=quantum,
        kappa_edges=kappa_edges,
        regions=regions,
        checks=table.array("checks", -1, 8),
        gains=tuple(_decode_gains(gains) for gains in table.sections("gains")),
        epoch=epoch,
        maps=Maps.decode(table.section("maps")) if table.has("maps") else None,
        plan=Plan.decode(table.section("plan")) if table.has("plan") else None,
    )


def _doubles(values: Array) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def _edges(section: Fields, key: str) -> Array:
    edges = section.array(key, -1)
    if len(edges) < 2 or not np.all(np.diff(edges) > 1e-13):
        raise section.refusal(key, "does not rise")
    return edges


def _decode_system(section: Fields) -> System:
    name, numbers = section.text("name"), [section.number(field.name) for field in fields(System)[1:]]
    try:
        return System(name, *numbers)
    except ValueError as cause:
        raise TableError(f"the table's system: {cause}") from None


def _decode_region(section: Fields, terms: tuple[int, int], quantum: float) -> Region:
    eta_edges = _edges(section, "eta_edges")
    patches = varint.read(section, "patches", quantum, len(eta_edges) - 1, terms[0], 6, terms[1])
    return Region(section.array("members", terms[0], 6), eta_edges, patches)


def _encode_gains(gains: Gains) -> dict[str, Any]:
    return {
        "hold": gains.hold,
        "phases": list(gains.phases),
        "weight": gains.weight,
        "disturbance": gains.disturbance,
        "unstable": list(gains.unstable),
        "kappa_edges": _doubles(gains.kappa_edges),
        "burns": gains.coefficients.shape[1],
        "kappa_terms": gains.coefficients.shape[2],
        "quantum": gains.quantum,
        "coefficients": varint.encode(gains.coefficients, gains.quantum),
        **({} if gains.drift is None else {"drift": varint.encode(gains.drift, gains.quantum)}),
        **(_encode_refinement(gains, gains.refinement) if gains.refinement else {}),
    }


def _encode_refinement(gains: Gains, refinement: Refinement) -> dict[str, Any]:
    keys = {
        "window": refinement.window,
        "drift_powers": 0 if gains.drift is None else len(gains.drift),
        "hessian": varint.encode(refinement.hessian, gains.quantum),
        "reach": _doubles(refinement.reach),
    }
    if refinement.quadratic is not None:
        keys["quadratic_powers"] = len(refinement.quadratic)
        keys["quadratic"] = varint.encode(refinement.quadratic, QUADRATIC_QUANTA * gains.quantum)
    if refinement.spin is not None:
        keys["spin"] = varint.encode(refinement.spin, gains.quantum)
    return keys


def _decode_gains(section: Fields) -> Gains:
    hold, phases = section.text("hold"), section.phases("phases")
    if hold not in HOLDS:
        raise section.refusal("hold", f"is none of {', '.join(HOLDS)}")
    edges, quantum = _edges(section, "kappa_edges"), section.number("quantum", 1e-18, 1.0)
    shape = (len(edges) - 1, section.integer("burns", 1, MAX_BYTES), section.integer("kappa_terms", 1, MAX_TERMS))
    coefficients = varint.read(section, "coefficients", quantum, *shape, 18)
    unstable = tuple(section.readings("unstable"))
    if len(unstable) % 2 or not all(edges[0] <= kappa <= edges[-1] for kappa in unstable):
        raise section.refusal("unstable", "is not pairs of kappas within the gains")
    weight, disturbance = section.number("weight", 0.0), section.number("disturbance", 0.0)
    powers = section.integer("drift_powers", 0, MAX_TERMS) if section.has("drift_powers") else 2
    drift = varint.read(section, "drift", quantum, powers, *shape, 18) if section.has("drift") else None
    refinement = _decode_refinement(section, quantum, shape) if section.has("window") else None
    return Gains(hold, phases, weight, disturbance, edges, quantum, coefficients, unstable, drift, refinement)


def _decode_refinement(section: Fields, quantum: float, shape: tuple[int, int, int]) -> Refinement:
    quadratic = None
    if section.has("quadratic"):
        powers = section.integer("quadratic_powers", 1, MAX_TERMS)
        quadratic = varint.read(section, "quadratic", QUADRATIC_QUANTA * quantum, powers, *shape, 63)
    reach = section.array("reach", shape[0], 1 if quadratic is None else 2, 2)
    spin = varint.read(section, "spin", quantum, shape[1], 3) if section.has("spin") else None
    hessian = varint.read(section, "hessian", quantum, *shape, 6)
    return Refinement(section.number("window", 1e-6, 0.25), hessian, reach, quadratic, spin)
