"""A Basilisk flight software module that holds a baseline."""

from typing import Any

import numpy as np
from Basilisk.architecture import bskLogging, messaging, sysModel
from numpy.typing import ArrayLike

from gnc import Filter, Limits
from ground import InputError
from ground.mission import Baseline, Burn


class StationKeeping(sysModel.SysModel):
    """Reads a `NavTransMsg`, and writes a `CmdForceInertialMsg` for `extForceTorque`.

    The inertial frame is ICRF, from the `origin` that is given, and the simulation's time zero is `start_s` into the
    baseline. A burn is a constant force over one step of this module's task, which must be short beside the orbit.
    The mass is taken to be `mass_kg`, which may be changed in flight. Each of guidance's answers is kept in `burns`.

    With a `filter` the message may be old or left unlinked, and other readings come through `sense`.
    """

    _next_s: float
    _measured_s: float
    _sensed: dict[str, Any]
    _firing: bool

    def __init__(
        self,
        baseline: Baseline,
        mass_kg: float,
        step_s: float,
        origin: str = "moon",
        start_s: float = 0.0,
        limits: Limits | None = None,
        filter: Filter | None = None,
    ) -> None:
        super().__init__()
        if not (mass_kg > 0.0 and step_s > 0.0):
            raise InputError(f"the mass and the task's step must be positive, not {mass_kg} and {step_s}")
        self.ModelTag = "halokeep"
        self.navTransInMsg, self.cmdForceOutMsg = messaging.NavTransMsgReader(), messaging.CmdForceInertialMsg()
        self.mass_kg, self._step_s, self._start_s = mass_kg, step_s, start_s
        self._setup, self._filter = (baseline, origin, limits), filter
        self._begin()

    def Reset(self, nanoseconds: int) -> None:
        if not (self._filter or self.navTransInMsg.isLinked()):
            self.bskLogger.bskLog(bskLogging.BSK_ERROR, "halokeep: navTransInMsg is not linked")
        self._begin()
        self._command(np.zeros(3), nanoseconds)

    def sense(self, **readings: ArrayLike) -> None:
        """A `camera`, `radio` or `beacon` as `Pilot.step` takes it, read at the time of this module's next step."""
        self._sensed |= readings

    def UpdateState(self, nanoseconds: int) -> None:
        if self._firing:
            self._command(np.zeros(3), nanoseconds)
        now_s, readings, self._sensed = self._start_s + 1e-9 * nanoseconds, self._sensed, {}
        is_due = now_s >= self._next_s - 0.5 * self._step_s
        state = self._fresh_state() if is_due else {}
        if not (state or readings or (is_due and self._filter)):  # wait for the next message of a slower task
            return
        when_s = now_s if self._filter or not state else state["measured"]  # only a filter can carry a state on
        burn = self.pilot.step(when_s, **state, **readings)
        self.burns.append((when_s, burn))
        self._next_s = burn.next_s
        self._command(self.mass_kg * burn.delta_v_mps / self._step_s, nanoseconds)
        for event in burn.events:
            self.bskLogger.bskLog(bskLogging.BSK_WARNING, f"halokeep: {event.name} at {when_s:.0f} s")

    def _fresh_state(self) -> dict[str, Any]:
        """A module that passes a measurement on writes it later than its tag. One that sets no tag leaves it 0."""
        if not (self.navTransInMsg.isLinked() and self.navTransInMsg.isWritten()):
            return {}
        message = self.navTransInMsg()
        measured_s = self._start_s + (message.timeTag or 1e-9 * self.navTransInMsg.timeWritten())
        is_fresh, self._measured_s = measured_s != self._measured_s, measured_s
        return (
            {"position_m": message.r_BN_N, "velocity_mps": message.v_BN_N, "measured": measured_s} if is_fresh else {}
        )

    def _begin(self) -> None:
        baseline, origin, limits = self._setup
        self.pilot = baseline.guidance(origin, limits=limits, filter=self._filter)
        self._next_s, self._measured_s, self._firing, self._sensed = -np.inf, -np.inf, False, {}
        self.burns: list[tuple[float, Burn]] = []

    def _command(self, force_n: np.ndarray, nanoseconds: int) -> None:
        payload = messaging.CmdForceInertialMsgPayload()
        payload.forceRequestInertial, self._firing = force_n.tolist(), bool(force_n.any())
        self.cmdForceOutMsg.write(payload, nanoseconds, self.moduleID)
