"""Control laws. Each is its settings and one function from a situation to a burn."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from gnc.table.format import HOLDS
from gnc.table.gains import burn_phases
from gnc.table.table import Table
from gnc.vectors import Array

NO_BURN = np.zeros(3)
NO_BURN.flags.writeable = False


class _Default(str):
    """A default that can be told from the same word when it is given."""


_UNSAID = _Default("family")


class Situation(NamedTuple):
    table: Table
    t: float
    state: Array  # as measured
    reference: Array  # the table's state at kappa and eta, chosen by the law's `hold`
    kappa: float
    eta: float
    period: float
    issued: Array | None  # the reference when the law was last asked, carried on to t


class Law(Protocol):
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

    def __post_init__(self) -> None:
        _require_hold(self.hold)
        object.__setattr__(self, "phases", burn_phases(phases=self.phases))

    def on(self, table: Table) -> "Optimal":
        """The law that flies this table. Raises ValueError if the table has no gains for it."""
        unsaid = self.hold is _UNSAID and self.phases == (0.0,) and (self.hold, self.phases) not in table.gains
        law = Optimal(*next(iter(table.gains))) if unsaid and table.gains else self
        law.require_gains(table)
        return law

    def require_gains(self, table: Table) -> None:
        if table.epoch and self.hold != "phase":
            raise ValueError(f'a baseline is one trajectory in time, so use hold="phase", not "{self.hold}"')
        if (self.hold, self.phases) not in table.gains:
            held = "; ".join(f"hold {hold} at {list(phases)}" for hold, phases in table.gains) or "none"
            raise ValueError(
                f"the table has no gains to hold {self.hold} with burns at eta = {list(self.phases)} "
                f"(it has: {held}). Add them with: halokeep build TABLE.hkt --hold {self.hold} "
                f"--phases {','.join(map(str, self.phases))} -o NEW.hkt"
            )

    def decide(self, now: Situation) -> tuple[Array, float]:
        schedule = now.table.gains[self.hold, self.phases]
        burn, wait = schedule.due(now.eta)
        if burn is None:
            return NO_BURN, wait
        return schedule.gain(now.kappa, burn, now.eta).dot(now.reference - now.state), wait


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


# A law named here can be sent to a runtime and chosen in a scenario. Its fields, with their defaults, are its settings.
LAWS: dict[str, Any] = {"pd": PD, "tracking": Tracking, "optimal": Optimal, "none": Coast}
