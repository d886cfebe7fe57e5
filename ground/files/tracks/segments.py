"""What the readers of tracks share: centres, axes, and segments put in order of time."""

import logging
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gnc.vectors import Array
from ground.dynamics import dates
from ground.dynamics.frames import from_ecliptic
from ground.dynamics.systems import EARTH_MOON
from ground.errors import InputError
from ground.files.state_file import IN_KM, Segment, StateFile

CENTRES = {
    **{name: name for name in ("earth", "moon", "sun")},
    "luna": "moon",
    **dict.fromkeys(("earth-moon barycenter", "earth moon barycenter", "earth barycenter", "emb"), "barycentre"),
}
_SAME_INSTANT = 1e-3 / EARTH_MOON.time_s
_MAX_SEGMENTS = 20_000


def origin_of(centre: str) -> str:
    if not (origin := CENTRES.get(centre.lower().replace("_", " "))):
        raise InputError(
            f"its centre is {centre[:40]}; give states from the Earth, the Moon, their barycentre or the Sun"
        )
    return origin


def in_icrf(states: Array, axes: str) -> Array:
    """From the axes icrf, eme2000, or the ecliptic of either: icrf-ecliptic or eme2000-ecliptic."""
    vectors = states.reshape(-1, 3)
    if axes.endswith("ecliptic"):
        vectors = from_ecliptic(vectors)
    if axes.startswith("eme2000"):  # 23 milliarcseconds from ICRF: 40 m at the Moon
        vectors = vectors @ dates.extra("erfa").bp06(dates.J2000, 0.0)[0]
    return vectors.reshape(states.shape)


def segment(centre: str, axes: str, times: Array, states_km: Array, places: Sequence[str]) -> Segment:
    """`places` say where each state stands in the file."""
    if len(back := np.flatnonzero(np.diff(times) <= 0.0)):
        raise InputError(f"{places[back[0] + 1]}: its time is not later than the state's before it")
    if len(far := np.flatnonzero(~(np.abs(states_km).max(axis=1) < 1e10))):
        raise InputError(f"{places[far[0]]}: the state lies outside the solar system; check its units")
    return Segment(in_icrf(states_km, axes), times, origin_of(centre), "icrf")


def runs(times: Array, places: Sequence[str] | None = None) -> list[slice]:
    """Rows in order of time. One time on two rows is how a manoeuvre is written, and starts a new run."""
    if len(back := np.flatnonzero(np.diff(times) < 0.0)):
        place = places[back[0] + 1] if places else f"row {back[0] + 2}"
        raise InputError(f"{place}: its time is earlier than the state's before it; sort the rows")
    edges = [0, *(np.flatnonzero(np.diff(times) == 0.0) + 1).tolist(), len(times)]
    return [slice(*pair) for pair in pairwise(edges)]


def require_one_object(names: Sequence[str]) -> None:
    if len(distinct := list(dict.fromkeys(filter(None, names)))) > 1:
        listed = " and ".join(name[:40] for name in distinct[:5])
        raise InputError(f"it holds more than one spacecraft: {listed}. Give a file of one")


def track(segments: list[Segment]) -> StateFile:
    """In order of time. Where segments overlap, the later in the file counts, as it does in SPICE."""
    if len(segments) > _MAX_SEGMENTS:
        raise InputError(f"it has {len(segments):,} segments, and the limit is {_MAX_SEGMENTS:,}; split it")
    spans = np.array([np.asarray(s.times)[[0, -1]] for s in segments])
    pieces, hidden, log = [], 0, logging.getLogger("halokeep")
    for index, (states, given, origin, frame) in enumerate(segments):
        times, later = np.asarray(given), spans[index + 1 :]
        later = later[(later[:, 0] < times[-1] - _SAME_INSTANT) & (later[:, 1] > times[0] + _SAME_INSTANT)]
        covered = ((times[:, None] >= later[:, 0]) & (times[:, None] <= later[:, 1])).any(axis=1)
        between = np.searchsorted(np.sort(later[:, 0]), times)  # how many of them come before each state
        for rows in (np.flatnonzero(~covered & (between == count)) for count in np.unique(between[~covered])):
            pieces.append(Segment(states[rows], times[rows], origin, frame))
        hidden += int(covered.sum())
    if hidden:
        log.warning("%d states lie within the span of a later segment, which counts: passed over.", hidden)
    elif np.any(np.diff(spans[:, 0]) < 0.0):
        log.info("The file's segments are out of order: they were sorted by time.")
    return StateFile(sorted(pieces, key=lambda s: np.asarray(s.times)[[0, -1]].tolist()), IN_KM["km"])
