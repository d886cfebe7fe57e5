"""The burns of least total size between two states: multiple shooting, as a sequence of second-order cone programs.

Each node may burn, and the cost is the sum of the burns' sizes, which makes most of them vanish. A step is kept within
a trust box, open gaps have a price, and least-norm corrections close the gaps that each step leaves.
"""

import logging
from collections.abc import Callable
from itertools import pairwise
from math import inf
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gnc.vectors import Array
from ground.baseline.shooting import TOLERANCE
from ground.dynamics.forces.ephemeris import Ephemeris
from ground.dynamics.integrator import IMPACT, propagate
from ground.errors import ConvergenceError
from ground.progress import Progress, silent

_SCALE = 1000.0  # Clarabel's tolerances suit numbers near 1
_PRICE, _HIGHEST_PRICE = 100.0, 1e4  # of an open gap, over that of a burn. Near perilune a gap can be worth more
_FIRST_BOX, _LARGEST_BOX, _SMALLEST_BOX = 0.02, 0.05, 1e-6
_SETTLED = 1e-3  # of the cost: a step that promises less is the last
_OPEN = 2e-6  # a gap that the price has not closed
_JOINED = 2e-10  # 8 cm, and 0.2 micrometres a second
_MOST_STEPS, _MOST_PRUNINGS = 200, 12
_MOST_WORK = 25_000  # steps times nodes, which take about a minute
_MARGIN = 1.05  # within the thruster's limits, so that there is room for a correction
_B = np.eye(6)[:, 3:]


class Thruster(NamedTuple):
    least: float
    most: float = inf


class Transfer(NamedTuple):
    times: Array
    states: Array  # before each node's burn
    burns: Array

    @property
    def sizes(self) -> Array:
        return np.linalg.norm(self.burns, axis=1)

    @property
    def after(self) -> Array:
        return self.states + self.burns @ _B.T


class _Point(NamedTuple):
    transfer: Transfer
    gaps: Array  # of each leg, and last from the goal
    stms: Array


class Problem:
    """The first state and the times are fixed. `allows` says which nodes of a transfer may burn."""

    def __init__(
        self, model: Ephemeris, goal: Array, allows: Callable[[Transfer], np.ndarray], thruster: Thruster
    ) -> None:
        self._model, self._goal, self._allows, self._thruster = model, goal, allows, thruster
        self._allowed, self._steps_left, self._price = np.zeros(0, bool), 0, _PRICE
        self._forced: dict[int, Array] = {}  # by node, the direction along which its burn is at least the least

    def solve(self, guess: Transfer, progress: Progress = silent) -> Transfer:
        """Raises ConvergenceError, with the reason, if it finds none."""
        if (point := self._evaluate(guess)) is None:
            raise ConvergenceError("the spacecraft, or the way to its goal, passes through the Moon or the Earth")
        self._allowed, self._steps_left = self._allows(guess), min(_MOST_STEPS, _MOST_WORK // len(guess.times))
        for pruning in range(_MOST_PRUNINGS):
            progress("Planning", pruning / _MOST_PRUNINGS)
            point = self._descend(point, _FIRST_BOX if not pruning else 0.1 * _FIRST_BOX)
            if np.abs(point.gaps).max() > _OPEN:
                if self._price >= _HIGHEST_PRICE:
                    break
                self._price *= 10.0
                continue
            sizes, allowed = point.transfer.sizes, self._allows(point.transfer)
            self._allowed &= allowed  # a node's phase moves as the plan takes shape
            if sizes[~allowed].max(initial=0.0) > 1e-3 * self._thruster.least:
                continue
            small = np.flatnonzero((sizes > 1e-3 * self._thruster.least) & (sizes < self._thruster.least))
            if not len(small):
                if self._steps_left <= 0:
                    logging.getLogger("halokeep").warning("The plan joins, but its cost had not settled at the least.")
                return self._closed(point)
            self._prune(point.transfer, small)
        raise ConvergenceError("no burns that are allowed bring the spacecraft to the orbit in time")

    def _prune(self, transfer: Transfer, small: np.ndarray) -> None:
        """A burn that the thruster cannot make is dropped, or raised to its least. The far smaller go first."""
        sizes, least = transfer.sizes, self._thruster.least
        self._allowed &= (sizes >= 1e-3 * least) | (sizes.max() < least)
        for node in small[np.argsort(sizes[small])].tolist():
            if sizes[node] < 0.5 * least and self._allowed.sum() > 4:
                self._allowed[node] = False
            else:
                self._forced[node] = transfer.burns[node] / sizes[node]

    def _descend(self, point: _Point, box: float) -> _Point:
        """The first step is taken whatever it costs, since the point may break a limit that has just been set."""
        for count in range(max(self._steps_left, 3)):
            if box < _SMALLEST_BOX:
                break
            self._steps_left -= 1
            moved, promised = self._step(point, box)
            trial = self._evaluate(moved)
            for _ in range(2):
                trial = trial and min(trial, self._corrected(trial, self._allowed) or trial, key=self._cost)
            hoped, gained = self._cost(point) - promised, self._cost(point) - self._cost(trial) if trial else -inf
            if trial and (gained > 0.0 or not count):
                point = trial
            if count and hoped < _SETTLED * self._cost(point) + 1e-9:
                break
            box = min(2.0 * box, _LARGEST_BOX) if gained > 0.6 * hoped else box if gained > 0.2 * hoped else 0.4 * box
        return point

    def _cost(self, point: _Point) -> float:
        return float(point.transfer.sizes.sum() + self._price * np.abs(point.gaps).sum())

    def _closed(self, point: _Point) -> Transfer:
        """With no burn but those that count, and no gap."""
        transfer = point.transfer
        used = transfer.sizes >= self._thruster.least
        found = self._evaluate(transfer._replace(burns=transfer.burns * used[:, None]))
        for _ in range(8):
            if found and np.abs(found.gaps).max() < _JOINED:
                return found.transfer
            found = found and self._corrected(found, used)
        raise ConvergenceError("its burns are too few or too small to join the orbit exactly")

    def _evaluate(self, transfer: Transfer) -> _Point | None:
        """None if a leg meets a surface."""
        times, after = transfer.times, transfer.after
        try:
            ends = [
                propagate(self._model, state, start, end, stm=True, until=IMPACT, tolerance=TOLERANCE)
                for state, start, end in zip(after, times, times[1:], strict=False)
            ]
        except ConvergenceError:
            return None
        gaps = np.vstack([np.array([end.state for end in ends]) - transfer.states[1:], after[-1] - self._goal])
        return None if any(end.stopped for end in ends) else _Point(transfer, gaps, np.array([e.stm for e in ends]))

    def _slopes(self, point: _Point, nodes: np.ndarray) -> tuple[sparse.csc_array, sparse.csc_array]:
        """Of the gaps: in every state but the first, and in the burns of these nodes."""
        onward = sparse.block_diag([*point.stms, np.eye(6)], format="csc")
        by_states = (onward - sparse.eye_array(onward.shape[0], k=6, format="csc"))[:, 6:]
        return by_states, onward[:, (6 * np.flatnonzero(nodes)[:, None] + [3, 4, 5]).ravel()]

    def _corrected(self, point: _Point, nodes: np.ndarray) -> _Point | None:
        """The least change that closes the gaps. A burn changes the less, the smaller it is."""
        transfer = point.transfer
        weights = np.repeat(np.sqrt(transfer.sizes[nodes] / (transfer.sizes.max() + 1e-12) + 1e-6), 3) * 0.01
        by_states, by_burns = self._slopes(point, nodes)
        slopes = sparse.hstack([by_states, by_burns @ sparse.diags_array(weights)], format="csc")
        normal = (slopes @ slopes.T + 1e-16 * sparse.eye_array(slopes.shape[0])).tocsc()
        change, count = -slopes.T @ splu(normal).solve(point.gaps.ravel()), by_states.shape[1]
        states, burns = transfer.states.copy(), transfer.burns.copy()
        states[1:] += change[:count].reshape(-1, 6)
        burns[nodes] += (change[count:] * weights).reshape(-1, 3)
        return self._evaluate(Transfer(transfer.times, states, burns)) if np.abs(change).max() < 1.0 else None

    def _step(self, point: _Point, box: float) -> tuple[Transfer, float]:
        """The best transfer of the problem made linear, and its cost there.

        The unknowns are the states' changes; the burns; their sizes; and each gap's parts above and below zero.
        """
        transfer, nodes = point.transfer, np.flatnonzero(self._allowed)
        by_states, by_burns = self._slopes(point, self._allowed)
        (gaps, states), burns = by_states.shape, len(nodes)
        unburned = point.gaps - np.einsum("nij,nj->ni", np.array([*point.stms, np.eye(6)])[..., 3:], transfer.burns)
        starts = np.cumsum([0, states, 3 * burns, burns, 2 * gaps])
        every = sparse.eye_array(starts[-1], format="csr")
        changes, vectors, sizes, slack = (every[first:past] for first, past in pairwise(starts))
        joins = by_states @ changes + by_burns @ vectors + slack[:gaps] - slack[gaps:]
        bounds = [(changes, box), (-changes, box), (-slack, 0.0)]
        if self._thruster.most < inf:
            bounds.append((sizes, self._thruster.most / _MARGIN))
        for place in np.flatnonzero(np.isin(nodes, list(self._forced))).tolist():
            along = sparse.csr_array(self._forced[nodes[place]][None]) @ vectors[3 * place : 3 * place + 3]
            bounds.append((-along, -_MARGIN * self._thruster.least))
        cones = -every[np.column_stack([starts[2] + np.arange(burns), np.arange(*starts[1:3]).reshape(-1, 3)]).ravel()]
        limits = np.concatenate([np.full(rows.shape[0], limit) for rows, limit in bounds])
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix((starts[-1], starts[-1])),
            np.repeat([0.0, 0.0, 1.0, self._price], np.diff(starts)),
            sparse.csc_matrix(sparse.vstack([joins, *(rows for rows, _ in bounds), cones])),
            _SCALE * np.concatenate([-unburned.ravel(), limits, np.zeros(4 * burns)]),
            [clarabel.ZeroConeT(gaps), clarabel.NonnegativeConeT(len(limits)), *[clarabel.SecondOrderConeT(4)] * burns],
            settings,
        ).solve()
        if "Solved" not in str(solution.status):
            raise ConvergenceError(f"the cone solver stopped with {solution.status}")
        found, moved, made = np.array(solution.x) / _SCALE, transfer.states.copy(), np.zeros_like(transfer.burns)
        moved[1:] += found[:states].reshape(-1, 6)
        made[nodes] = found[starts[1] : starts[2]].reshape(-1, 3)
        return Transfer(transfer.times, moved, made), solution.obj_val / _SCALE
