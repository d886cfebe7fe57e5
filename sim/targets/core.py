"""The flight application with the C core for its guidance. Messages, staging and the store stay as they are."""

from copy import copy
from typing import Any

from numpy.typing import ArrayLike

from gnc.events import Event
from gnc.guidance.draft import Command
from gnc.guidance.memory import Memory
from gnc.guidance.modes import Mode
from gnc.guidance.track import Target
from gnc.navigation.estimate import Estimate
from gnc.services.runtime import Runtime
from gnc.services.settings import Settings
from gnc.services.store import Store
from gnc.table.table import Table
from sim.targets import wire
from sim.targets.board import Board


class CoreGuidance:
    """What `Runtime` asks of `Guidance`. While another is on the board, this one keeps its state as plain bytes."""

    def __init__(self, board: Board, table: Table, settings: Settings, mode: Mode, memory: Memory) -> None:
        self._board, self.table, self._saved = board, table, b""
        self.estimate: Estimate | None = None
        self._clear_the_board()
        start = [board.slot_of(table), wire.MODES.index(mode), *wire.of_settings(settings), *wire.of_memory(memory)]
        self._stand(board.ask("S", start))

    @property
    def memory(self) -> Memory:
        return wire.to_memory(self._ask("M"))

    @property
    def target(self) -> Target | None:
        wire.to_memory(numbers := self._ask("M"))
        return wire.to_target(numbers)

    @property
    def latest(self) -> Estimate | None:
        belief = self.memory.belief
        return belief and Estimate(belief.t, belief.mean[:6], belief.covariance[:6, :6], 1.0 + belief.mean.item(6))

    def __copy__(self) -> "CoreGuidance":
        if self._board.resident is self:
            self._clear_the_board()
        twin = object.__new__(CoreGuidance)
        vars(twin).update(vars(self))
        return twin

    def step(self, t: float, state: ArrayLike | None = None, now: float | None = None, **others: ArrayLike) -> Command:
        board, request = self._board, wire.of_input(t, state=state, now=now, **others)
        if board.flips or board.is_upset:
            self._ask("I")
            self._saved, board.is_upset = board.exchange("G"), True
            while board.flips:
                board.ask("F", board.flips.pop())
        command = self._step(t, request)
        if Event.MEMORY_DAMAGED not in command.events or not board.is_upset:
            return command
        board.forget_tables()  # as a host does: the image again, then the state that it saved, and the same step
        board.resident = None
        again = self._step(t, request)
        return again._replace(events=(*command.events, *again.events))

    def _step(self, t: float, request: list[float]) -> Command:
        self._stand(numbers := self._ask("T", request))
        self._board.note(next(numbers))
        command, self.estimate = wire.to_command(numbers, t, self.mode)
        return command

    def resume(self) -> None:
        self._stand(self._ask("R"))

    def move(self, kappa: float, rate: float) -> None:
        self._stand(self._ask("V", [kappa, rate]))

    def on(self, table: Table) -> "CoreGuidance":
        successor = copy(self)
        successor._ask("I")
        successor._stand(self._board.ask("O", [self._board.slot_of(table, beside=self.table)]))
        successor.table, successor.estimate = table, None
        return successor

    def _ask(self, kind: str, numbers: Any = ()) -> wire.Numbers:
        board = self._board
        if board.resident is not self:
            self._clear_the_board()
            self._stand(board.ask("P", [board.slot_of(self.table)], self._saved))
        return board.ask(kind, numbers)

    def _clear_the_board(self) -> None:
        if isinstance(resident := self._board.resident, CoreGuidance):
            resident._saved = self._board.exchange("G")
        self._board.resident = None

    def _stand(self, numbers: wire.Numbers) -> None:
        self._board.resident = self
        self.mode, self.timetable = wire.MODES[int(next(numbers))], wire.to_timetable(numbers)


class CoreRuntime(Runtime):
    def __init__(self, board: Board, store: Store | None = None) -> None:
        self._board = board
        super().__init__(store)

    def guide(self, table: Table, settings: Settings, mode: Mode, memory: Memory) -> Any:
        return CoreGuidance(self._board, table, settings, mode, memory)
