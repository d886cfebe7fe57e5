"""Disturbances: errors of insertion and of the force model, and unplanned impulses. Each kind is one class."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, count
from math import exp, inf, radians, sqrt
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from gnc.system import System
from gnc.vectors import Array
from ground.dynamics.anomaly import passages
from ground.maps.pushes import USUAL_ETAS
from sim.keys import Listed, Number, Phase, Section, Size, Vector
from sim.world.random_streams import RandomStream, Source
from sim.world.site import Site
from sim.world.truth import Change, Truth

TimeOfEta = Callable[[float], float]  # when the reference's eta, counted on through the flight, has a value
Impulse = tuple[Callable[[], float], Array]  # when, as now foreseen, and the delta-V
Encounters = Callable[[Truth, float], Iterator[tuple[float, Array]]]  # each time and delta-V of a coast up to a time
_STEPS_OF_PRESSURE = 8  # in the time over which it changes


class Disturbance(Section):
    """One kind of disturbance. Its fields are keys of [errors], and it overrides the effects that it has."""

    stream: ClassVar[int] = 0  # the number of its random stream, if it draws any

    def at_start(self, state: Array, site: Site, random: RandomStream) -> Array:
        return state

    def on_model(self, model: Any, site: Site, random: RandomStream) -> Any:
        return model

    def changes(self, planned: Any, site: Site, random: RandomStream) -> Iterator[Change]:
        """Of the model, later in the flight."""
        return iter(())

    def impulses(self, site: Site, random: RandomStream, time_of: TimeOfEta) -> Iterator[Impulse]:
        return iter(())

    def met(self, site: Site, random: RandomStream) -> Encounters | None:
        """For impulses that come by the spacecraft's own place, and not by a clock."""
        return None


class Insertion(Disturbance):
    stream = 2
    #: Of the first state
    insertion_km: Size = 0.0
    insertion_mps: Size = 0.0

    def insertion_sizes(self, system: System) -> Array:
        return system.state_of(self.insertion_km, self.insertion_mps)

    def at_start(self, state: Array, site: Site, random: RandomStream) -> Array:
        return state + next(random.normals(self.insertion_sizes(site.system)))


class Desaturations(Disturbance):
    stream = 7
    #: The size of a push in a random direction, and the phases at which one comes
    desaturation_mps: Size = 0.0
    desaturation_etas: Annotated[tuple[Phase, ...], Listed, Field(max_length=100)] = USUAL_ETAS
    #: Or at these osculating true anomalies of the spacecraft about the Moon
    desaturation_anomalies_deg: Annotated[
        tuple[Annotated[Number, Field(ge=-360.0, le=360.0)], ...], Listed, Field(max_length=100)
    ] = ()

    @property
    def etas(self) -> tuple[float, ...]:
        """Anomalies take the place of the usual ones."""
        displaced = self.desaturation_anomalies_deg and self.desaturation_etas == USUAL_ETAS
        return () if displaced else tuple(sorted(self.desaturation_etas))

    @property
    def anomalies(self) -> tuple[float, ...]:
        return tuple(map(radians, self.desaturation_anomalies_deg))

    def impulses(self, site: Site, random: RandomStream, time_of: TimeOfEta) -> Iterator[Impulse]:
        if self.desaturation_mps and self.etas:
            etas = (turn + eta for turn in count() for eta in self.etas)
            for eta, push in zip(etas, self._pushes(site, random), strict=False):
                if eta > site.start.eta:
                    yield partial(time_of, eta), push

    def met(self, site: Site, random: RandomStream) -> Encounters | None:
        anomalies, pushes = self.anomalies, self._pushes(site, random._replace(number=Source.ANOMALIES))
        last = [-inf] * len(anomalies)

        def encounters(truth: Truth, until: float) -> Iterator[tuple[float, Array]]:
            for when, which in passages(truth.model, truth.state, truth.t, until, anomalies):
                if when > last[which] + 0.5 * site.start.period:  # far out, an anomaly may be passed again
                    last[which] = when
                    yield when, next(pushes)

        return encounters if self.desaturation_mps and anomalies else None

    def push_blocks(self, system: System, random: RandomStream, rows: int) -> Iterator[Array]:
        """Each push has a normal size, and any direction."""
        for draws in random.blocks(np.array([self.desaturation_mps / system.speed_mps, 1.0, 1.0, 1.0]), rows):
            yield draws[:, :1] * draws[:, 1:] / np.sqrt(np.einsum("ni,ni->n", draws[:, 1:], draws[:, 1:]))[:, None]

    def _pushes(self, site: Site, random: RandomStream) -> Iterator[Array]:
        return chain.from_iterable(self.push_blocks(site.system, random, 64))


class SolarPressure(Disturbance):
    stream = 9
    #: Off the plan, in models with a Sun
    solar_pressure_percent: Size = 0.0
    #: The time over which that error changes, as a Gauss-Markov process. Left out, it is drawn once.
    solar_pressure_days: Annotated[Number, Field(ge=0.1)] | None = None

    @property
    def pressure_sizes(self) -> Array:
        return np.array([self.solar_pressure_percent / 100.0])

    def on_model(self, model: Any, site: Site, random: RandomStream) -> Any:
        error = next(random.normals(self.pressure_sizes)).item()
        return model._replace(pressure=model.pressure * (1.0 + error)) if hasattr(model, "pressure") else model

    def changes(self, planned: Any, site: Site, random: RandomStream) -> Iterator[Change]:
        if self.solar_pressure_days and hasattr(planned, "pressure"):
            draws, kept = random.normals(self.pressure_sizes), exp(-1.0 / _STEPS_OF_PRESSURE)
            error = next(draws).item()
            for step in count(1):
                error = kept * error + sqrt(1.0 - kept * kept) * next(draws).item()
                day = step * self.solar_pressure_days / _STEPS_OF_PRESSURE
                yield site.time_at(day), {"pressure": planned.pressure * (1.0 + error)}


class Acceleration(Disturbance):
    #: Three constant components, in the model's frame
    acceleration_mps2: Vector = (0.0, 0.0, 0.0)

    def on_model(self, model: Any, site: Site, random: RandomStream) -> Any:
        x, y, z = (a * site.system.time_s / site.system.speed_mps for a in self.acceleration_mps2)
        return model._replace(push_x=x, push_y=y, push_z=z)


class Kick(Section):
    days: Size
    mps: Size | Vector


class Kicks(Disturbance):
    stream = 8
    #: A list of tables of `days` and `mps`, which is read as `start.kick_mps` is
    kicks: tuple[Kick, ...] = ()

    def impulses(self, site: Site, random: RandomStream, time_of: TimeOfEta) -> Iterator[Impulse]:
        headings = random.directions(site.planar)
        drawn = [(entry.days, kick(entry.mps, headings, site)) for entry in self.kicks]
        return ((partial(site.time_at, days), push) for days, push in sorted(drawn, key=lambda pair: pair[0]))


class Disturbances(Kicks, Acceleration, SolarPressure, Desaturations, Insertion):
    """Every disturbance. One named as a base here has its keys in every scenario, and acts in every flight."""

    def each(self, seed: int) -> Iterator[tuple[Disturbance, RandomStream]]:
        """With only its own keys, and its own stream."""
        for kind in Disturbances.__bases__:
            assert issubclass(kind, Disturbance)
            own = {key: getattr(self, key) for key in kind.model_fields}
            yield kind.model_construct(**own), RandomStream(seed, kind.stream)


def kick(mps: float | tuple[float, float, float], headings: Iterator[Array], site: Site) -> Array:
    """The delta-V of three components, or of a size along the next heading."""
    return (np.array(mps) if isinstance(mps, tuple) else mps * next(headings)) / site.system.speed_mps


class Impulses:
    """The impulses of several disturbances, merged in time."""

    def __init__(self, truth: Truth, sources: list[Iterator[Impulse]], encounters: list[Encounters]) -> None:
        self._truth, self._encounters = truth, encounters
        self._next = {source: first for source in sources if (first := next(source, None))}

    def before(self, until: float) -> Iterator[tuple[float, Array]]:
        """Each time and delta-V that has not happened yet, in order. The caller takes the truth to each in turn."""
        for when, delta_v in self._timed(until):
            yield from self._met(when)
            yield when, delta_v
        yield from self._met(until)

    def _met(self, until: float) -> list[tuple[float, Array]]:
        if not self._encounters or until <= self._truth.t:
            return []
        return sorted(
            (pair for find in self._encounters for pair in find(self._truth, until)), key=lambda pair: pair[0]
        )

    def _timed(self, until: float) -> Iterator[tuple[float, Array]]:
        while self._next:
            source, (when, delta_v) = min(self._next.items(), key=lambda entry: entry[1][0]())
            if when() >= until:
                return
            yield when(), delta_v
            if following := next(source, None):
                self._next[source] = following
            else:
                del self._next[source]
