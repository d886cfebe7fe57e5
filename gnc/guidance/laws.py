"""Control laws. Each is its settings and one function from a situation to a burn."""

from dataclasses import dataclass, replace
from math import inf
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from gnc.guidance.burns import minimum_burn, own_phase
from gnc.table.format import HOLDS
from gnc.table.gains import GainSchedule, burn_phases
from gnc.table.table import Table
from gnc.vectors import Array

NO_BURN = np.zeros(3)
NO_BURN.flags.writeable = False


class _Default(str):
    """A default that can be told from the same word when it is given."""


_UNSAID = _Default("family")


class Situation(NamedTuple):
    """What a law is given: the `state` at `t`, and the `reference` at that `kappa` and `eta`."""

    table: Table
    t: float
    state: Array  # as measured
    reference: Array  # the table's state at kappa and eta, chosen by the law's `hold`
    kappa: float
    eta: float
    period: float
    issued: Array | None  # the reference when the law was last asked, carried on to t


class Law(Protocol):
    """Any object with these two flies in-process."""

    @property
    def hold(self) -> str:
        """The reference is the nearest point of the `family`, of one `member`, or one member's own `phase`."""

    def decide(self, now: Situation) -> tuple[Array, float]:
        """The burn, and the fraction of a period until the law is next asked. Raises ValueError if there is none."""


class Scheduled:
    """A law that burns at set phases of each revolution. Any other is asked again when it says."""

    phases: tuple[float, ...]


def _require_step(eta_step: float) -> None:
    if not 1e-4 <= eta_step <= 1.0:
        raise ValueError(f"eta_step is {eta_step}, but must lie between 0.0001 and 1")


def _require_hold(hold: str) -> None:
    if hold not in HOLDS:
        raise ValueError(f"hold is '{hold}', but must be one of {', '.join(HOLDS)}")


def require_minimum(burn_min_mps: float, trigger: float) -> None:
    if not (0.0 <= burn_min_mps <= 1e3 and 0.0 <= trigger <= 2.0):
        raise ValueError(f"burn_min_mps is {burn_min_mps} and trigger {trigger}, outside 0 to 1000 and 0 to 2")


@dataclass(frozen=True)
class _Proportional:
    kp: float = 20.0
    kd: float = 4.0
    eta_step: float = 0.05

    def __post_init__(self) -> None:
        _require_step(self.eta_step)
        if not (0.0 <= self.kp <= 1e9 and 0.0 <= self.kd <= 1e9):
            raise ValueError(f"kp and kd are {self.kp} and {self.kd}, but must be finite and not negative")

    def impulse(self, now: Situation, reference: Array) -> Array:
        """The paper's u t_t, with u = -kp (r - r_ref) - kd (v - v_ref) and t_t = eta_t T."""
        x, y, z, vx, vy, vz = (reference - now.state).tolist()
        kp, kd = self.kp * self.eta_step * now.period, self.kd * self.eta_step * now.period
        return np.array((kp * x + kd * vx, kp * y + kd * vy, kp * z + kd * vz))


@dataclass(frozen=True)
class PD(_Proportional):
    """The paper's law: toward whichever member is nearest.

    State and reference must be of one instant. `arrival` compares with the reference that the last step
    issued for now, so its first step coasts. `nearest` compares with the nearest point now.
    """

    compare: str = "arrival"
    hold: ClassVar[str] = "family"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.compare not in ("arrival", "nearest"):
            raise ValueError(f"compare is '{self.compare}', but must be 'arrival' or 'nearest'")

    def decide(self, now: Situation) -> tuple[Array, float]:
        reference = now.issued if self.compare == "arrival" else now.reference
        return NO_BURN if reference is None else self.impulse(now, reference), self.eta_step


@dataclass(frozen=True)
class Tracking(_Proportional):
    """The traditional law: the same impulse toward one fixed orbit, on that orbit's own clock."""

    hold: ClassVar[str] = "phase"

    def decide(self, now: Situation) -> tuple[Array, float]:
        return self.impulse(now, now.reference), self.eta_step


@dataclass(frozen=True)
class Optimal(Scheduled):
    """Gains from the table, at the scheduled phases of each revolution. With no arguments, whichever it has."""

    hold: str = _UNSAID
    phases: tuple[float, ...] = (0.0,)
    order: int = 1
    burn_min_mps: float = 0.0  # no burn is smaller
    trigger: float = 0.7  # the share of that at which one is made

    def __post_init__(self) -> None:
        _require_hold(self.hold)
        require_minimum(self.burn_min_mps, self.trigger)
        if self.order not in (1, 2):
            raise ValueError(f"order is {self.order}, but must be 1 or 2")
        if self.order == 2 and self.hold != "phase" and self.hold is not _UNSAID:
            raise ValueError(f"order 2 answers a slip in phase, so it needs hold = phase, not {self.hold}")
        object.__setattr__(self, "phases", burn_phases(phases=self.phases))

    def on(self, table: Table) -> "Optimal":
        """The law that flies this table. Raises ValueError if the table has no gains for it."""
        law = self
        if self.is_unsaid and table.gains and (self.hold, self.phases) not in table.gains:
            (hold, phases), gains = next(iter(table.gains.items()))
            law = replace(self, hold=hold, phases=phases, order=max(self.order, gains.order))
        law.require_gains(table)
        return law

    @property
    def is_unsaid(self) -> bool:
        """Whether it was given neither a hold nor phases."""
        return self.hold is _UNSAID and self.phases == (0.0,)

    @property
    def refined(self) -> bool:
        """Whether it needs gains of version 2."""
        return self.order == 2 or self.burn_min_mps > 0.0

    def require_gains(self, table: Table) -> None:
        if table.epoch and self.hold != "phase":
            raise ValueError(f'a baseline is one trajectory in time, so use hold="phase", not "{self.hold}"')
        gains = table.gains.get((self.hold, self.phases))
        if gains and gains.order >= self.order and gains.refined >= self.refined:
            return
        held = "; ".join(f"hold {hold} at {list(phases)}" for hold, phases in table.gains) or "none"
        kind, flag = ("", "")
        if self.refined:
            kind, flag = (
                ("of order 2 ", " --order 2") if self.order == 2 else ("for a minimum burn ", " --minimum-burn")
            )
        raise ValueError(
            f"the table has no gains {kind}to hold {self.hold} with burns at eta = {list(self.phases)} "
            f"(it has: {held}). Add them with: halokeep build TABLE.hkt --hold {self.hold} "
            f"--phases {','.join(map(str, self.phases))}{flag} -o NEW.hkt"
        )

    def decide(self, now: Situation) -> tuple[Array, float]:
        gains = now.table.gains[self.hold, self.phases]
        number, wait = gains.due(now.eta)
        if number is None:
            return NO_BURN, wait
        burn = gains.burn(now.kappa, number, now.eta, now.reference - now.state, self.order)
        return self._flyable(burn, now, gains, number) if self.burn_min_mps else burn, wait

    def recover(self, now: Situation) -> Array:
        """The nearest scheduled burn, for an error past the reach within which the gains were verified."""
        gains = now.table.gains[self.hold, self.phases]
        number = gains.nearest(now.eta)
        if self.hold == "phase":
            burn = own_phase.burn(now.table, gains, self.order, now.kappa, number, now.eta, now.state)
        else:  # the reference is at the spacecraft's own phase already
            burn = gains.burn(now.kappa, number, now.eta, now.reference - now.state)
        return self._flyable(burn, now, gains, number) if self.burn_min_mps else burn

    def _flyable(self, burn: Array, now: Situation, gains: GainSchedule, number: int) -> Array:
        least = self.burn_min_mps / now.table.system.speed_mps
        chosen = minimum_burn.planned(burn, *gains.modes(now.kappa, number), least, self.trigger)
        return NO_BURN if chosen is None else chosen


@dataclass(frozen=True)
class Coast:
    """Follows where the spacecraft is, and never burns. Guidance stays in standby."""

    eta_step: float = 0.05
    hold: str = "family"

    def __post_init__(self) -> None:
        _require_step(self.eta_step)
        _require_hold(self.hold)

    def decide(self, now: Situation) -> tuple[Array, float]:
        return NO_BURN, self.eta_step


def asked_at(law: Law) -> tuple[float, ...]:
    """The phases at which a law must have an estimate. Raises ValueError if they are not the same each revolution."""
    if isinstance(law, Scheduled | Coast):
        return getattr(law, "phases", ())
    steps = 1.0 / getattr(law, "eta_step", inf)
    if abs(steps - round(steps)) > 1e-6 or not 0.5 < steps < 100.5:
        raise ValueError("with a filter, a law needs phases, or an eta_step that goes 1 to 100 whole times into 1")
    return tuple(round(step / round(steps), 9) for step in range(round(steps)))


# A law named here can be sent to a runtime and chosen in a scenario. Its fields, with their defaults, are its settings.
LAWS: dict[str, Any] = {"pd": PD, "tracking": Tracking, "optimal": Optimal, "none": Coast}
