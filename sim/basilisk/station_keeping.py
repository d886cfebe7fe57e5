"""A Basilisk flight software module that holds a baseline."""

import numpy as np
from Basilisk.architecture import bskLogging, messaging, sysModel

from gnc import Limits
from ground import InputError
from ground.mission import Baseline, Burn


class StationKeeping(sysModel.SysModel):
    """Reads a `NavTransMsg`, and writes a `CmdForceInertialMsg` for `extForceTorque`.

    The inertial frame is ICRF, from the `origin` that is given, and the simulation's time zero is `start_s` into the
    baseline. A burn is a constant force over one step of this module's task, which must be short beside the orbit.
    The mass is taken to be `mass_kg`, which may be changed in flight. Each of guidance's answers is kept in `burns`.
    """

    _next_s: float
    _firing: bool

    def __init__(
        self,
        baseline: Baseline,
        mass_kg: float,
        step_s: float,
        origin: str = "moon",
        start_s: float = 0.0,
        limits: Limits | None = None,
    ) -> None:
        super().__init__()
        if not (mass_kg > 0.0 and step_s > 0.0):
            raise InputError(f"the mass and the task's step must be positive, not {mass_kg} and {step_s}")
        self.ModelTag = "halokeep"
        self.navTransInMsg, self.cmdForceOutMsg = messaging.NavTransMsgReader(), messaging.CmdForceInertialMsg()
        self.mass_kg, self._step_s, self._start_s = mass_kg, step_s, start_s
        self._setup = baseline, origin, limits
        self._begin()

    def Reset(self, nanoseconds: int) -> None:
        if not self.navTransInMsg.isLinked():
            self.bskLogger.bskLog(bskLogging.BSK_ERROR, "halokeep: navTransInMsg is not linked")
        self._begin()
        self._command(np.zeros(3), nanoseconds)

    def UpdateState(self, nanoseconds: int) -> None:
        if self._firing:
            self._command(np.zeros(3), nanoseconds)
        # The navigation message is taken at its own time, which a slower task leaves behind this one's.
        if self._start_s + 1e-9 * nanoseconds < self._next_s - 0.5 * self._step_s or not self.navTransInMsg.isWritten():
            return
        navigation = self.navTransInMsg()
        # A module that passes a measurement on writes it later than its tag. One that sets no tag leaves it 0.
        written_s = 1e-9 * self.navTransInMsg.timeWritten()
        measured_s = self._start_s + (navigation.timeTag or written_s)
        if self.burns and measured_s == self.burns[-1][0]:  # wait for the slower task's next
            return
        burn = self._pilot.step(measured_s, navigation.r_BN_N, navigation.v_BN_N)
        self.burns.append((measured_s, burn))
        self._next_s = burn.next_s
        self._command(self.mass_kg * burn.delta_v_mps / self._step_s, nanoseconds)
        for event in burn.events:
            self.bskLogger.bskLog(bskLogging.BSK_WARNING, f"halokeep: {event.name} at {measured_s:.0f} s")

    def _begin(self) -> None:
        baseline, origin, limits = self._setup
        self._pilot, self._next_s, self._firing = baseline.guidance(origin, limits=limits), -np.inf, False
        self.burns: list[tuple[float, Burn]] = []

    def _command(self, force_n: np.ndarray, nanoseconds: int) -> None:
        payload = messaging.CmdForceInertialMsgPayload()
        payload.forceRequestInertial, self._firing = force_n.tolist(), bool(force_n.any())
        self.cmdForceOutMsg.write(payload, nanoseconds, self.moduleID)
