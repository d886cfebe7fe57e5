"""A baseline's burns a revolution, their phases and the law's order, chosen from the orbit itself."""

from collections.abc import Iterator
from math import ceil, log
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnc.guidance.laws import Optimal
from gnc.table.format import Gains
from gnc.table.gains import burn_phases
from gnc.table.table import Table
from ground.baseline.proof import Loop, Outlook
from ground.control.design import STRAIGHT, Design
from ground.errors import ConvergenceError
from ground.library.tables import add_gains, add_maps
from ground.progress import Progress, silent

MOST_GROWTH = 5.0  # of an error, from one burn to the next
_MOST_BURNS = 12
_HOPELESS = 2.0 * STRAIGHT[2]  # so far past the linear range, flights are lost though the linear loop is stable
_WORTH_A_BURN = 0.9  # one more a revolution must leave at most this share of the fuel
_WEIGHTS = (Design.weight, 1e-2)  # the second is tried where the first lets the spacecraft stray
_RANKED = 30.0  # revolutions on which schedules are compared; the choice is then proved on all
_CLEAR = 0.3  # of the orbit's size: nearer to the Moon, a burn is too sensitive to its time
_NO_SCHEDULE = (
    f"no schedule of up to {_MOST_BURNS} burns a revolution holds this trajectory in full gravity. "
    "Plan it in forces nearer to ours, as with --gravity-degree 16, or try a neighbouring orbit"
)


class Wish(NamedTuple):
    """What the user has settled. The rest is chosen."""

    phases: tuple[float, ...] | None = None
    order: int | None = None
    weight: float | None = None
    disturbance: float | None = None
    minimum_burn: bool = False

    def like(self, gains: Gains) -> "Wish":
        """With what is not settled taken from earlier gains."""
        return Wish(
            self.phases or gains.phases,
            self.order or gains.order,
            self.weight or gains.weight,
            self.disturbance or gains.disturbance,
            self.minimum_burn or gains.refinement is not None,
        )


class Choice(NamedTuple):
    table: Table  # with the gains
    law: Optimal
    growth: float  # of an error in a revolution
    outlook: Outlook
    model_gap_mps_per_year: float  # what it spends with no errors at all, in the model that it records
    reason: str
    warnings: list[str]


class _Trial(NamedTuple):
    phases: tuple[float, ...]
    design: Design
    outlook: Outlook

    @property
    def cost(self) -> tuple[float, float]:
        """Any that stays linear is better than any that does not."""
        return max(self.outlook.bend, STRAIGHT[1]), self.outlook.mps_per_year


def burns_needed(growth: float) -> int:
    """In a revolution, of an orbit whose errors grow by so much in one."""
    return min(max(ceil(log(growth) / log(MOST_GROWTH)), 1), _MOST_BURNS)


def equipped(
    table: Table, wish: Wish, kernel: str | Path | None = None, progress: Progress = silent, like: Table | None = None
) -> Choice:
    """The baseline with gains that are proved to hold it. Raises ConvergenceError if there are none.

    It gets the gains and maps of the table that it is to be `like`, so that a runtime flying that one can take it.
    """
    *others, last = (like and like.contents.gains) or [None]
    for gains in filter(None, others):
        kept = Wish().like(gains)
        table = add_gains(table, _law(gains.phases, kept), Design(gains.weight, gains.disturbance), kernel, progress)
    choice = _proved(table, wish.like(last) if last else wish, kernel, progress)
    if maps := like and like.contents.maps:
        nodes = burn_phases(phases=[*{*maps.phases, *choice.law.phases}])
        kappa = table.kappa_range[0]
        choice = choice._replace(table=add_maps(choice.table, kappa, nodes, maps.desaturations, kernel, progress))
    return choice


def equipped_like(table: Table, flown: Table, kernel: str | Path | None = None, progress: Progress = silent) -> Choice:
    """With the schedule of the table that is flown if that holds it, and otherwise with one of its own."""
    try:
        return equipped(table, Wish(), kernel, progress, like=flown)
    except ConvergenceError:
        choice = equipped(table, Wish(), kernel, progress)
        other = f"The baseline's schedule cannot hold it, so it takes {choice.reason}. Configure that law for it."
        return choice._replace(warnings=[*choice.warnings, other])


def _proved(table: Table, wish: Wish, kernel: str | Path | None, progress: Progress) -> Choice:
    progress("Choosing the burns", 0.0)
    growth = Loop(table, (0.0,), kernel, _RANKED).growth
    trial = _tried(table, wish.phases, wish, kernel) if wish.phases else _cheapest(table, growth, wish, kernel)
    loop = Loop(table, trial.phases, kernel)
    outlook, gap = loop.designed(trial.design), None
    bent = outlook.bend > 0.5 * STRAIGHT[1]
    law = _law(trial.phases, wish._replace(order=wish.order or 1 + bent))
    if outlook.bend < _HOPELESS:
        table = add_gains(table, law, trial.design, kernel, progress)
        if table.manoeuvres and law.refined:  # its narrower windows leave other burns beside them
            loop = Loop(table, trial.phases, kernel, refined=True)
        gap = loop.model_gap(table) if loop.survives(table) else None
    burns, grows = _burns_text(law.phases), f"an error grows {_times(growth)} times a revolution"
    if gap is None:
        asked = f"{burns}, cannot hold this orbit, on which {grows}. Leave out the schedule, and one is chosen"
        raise ConvergenceError(asked if wish.phases else _NO_SCHEDULE)
    reason = f"{burns}, {'as asked' if wish.phases else f'since {grows}'}; and order {law.order}"
    if bent and not wish.order:
        reason += ", since it may stray too far for linear gains"
    strays = f"It may stray {outlook.distance_km:,.0f} km, which is past the linear range. Check it with a campaign."
    return Choice(table, law, growth, outlook, gap, reason, [strays] if outlook.bend > STRAIGHT[law.order] else [])


def _law(phases: tuple[float, ...], wish: Wish) -> Optimal:
    return Optimal("phase", phases, wish.order or 1, float(wish.minimum_burn))  # the gains are the same for any minimum


def _cheapest(table: Table, growth: float, wish: Wish, kernel: str | Path | None) -> _Trial:
    """From the fewest burns that the growth allows, one more is added for as long as it pays."""
    best = None
    for count in range(burns_needed(growth), _MOST_BURNS + 1):
        trials = []
        for phases in _schedules(table, count):
            trials.append(trial := _tried(table, phases, wish, kernel))
            if phases == (0.0,) and trial.outlook.bend <= STRAIGHT[1]:  # the usual one, which operators expect
                return trial
        trial = min(trials, key=lambda trial: trial.cost)
        if best and best.outlook.bend <= STRAIGHT[1] and not trial.cost < (STRAIGHT[1], _WORTH_A_BURN * best.cost[1]):
            break
        best = min(trial, best or trial, key=lambda trial: trial.cost)
    assert best
    return best


def _schedules(table: Table, count: int) -> Iterator[tuple[float, ...]]:
    """Evenly from eta = 0, and between those. On an eccentric orbit they share the part that is clear of perilune."""
    first, last = table.eta_range
    etas = np.linspace(first, min(last, first + _RANKED), 3001)
    radii = np.linalg.norm(table.state(table.kappa_range[0], etas)[:, :3], axis=1)
    near = np.abs(table.turn_at(etas[radii < _CLEAR * radii.max()]) % 1.0 - 0.5).max(
        initial=0.0
    )  # on either side of eta = 0.5
    for shift in (0.0, 0.5):
        even = ((np.arange(count) + shift) / count + 0.5) % 1.0 - 0.5
        if not near or np.abs(even).max() < 0.5:
            yield burn_phases(phases=(np.round(even * (1.0 - 2.0 * min(near, 0.25)), 3) % 1.0).tolist())


def _tried(table: Table, phases: tuple[float, ...], wish: Wish, kernel: str | Path | None) -> _Trial:
    loop, trials = Loop(table, phases, kernel, _RANKED), []
    for weight in [wish.weight] if wish.weight else _WEIGHTS:
        design = Design(weight, wish.disturbance or Design.disturbance)
        trials.append(_Trial(phases, design, loop.designed(design)))
        if trials[-1].outlook.bend <= STRAIGHT[1]:
            break
    return min(trials, key=lambda trial: trial.cost)


def _burns_text(phases: tuple[float, ...]) -> str:
    count = "one burn" if len(phases) == 1 else f"{len(phases)} burns"
    return f"{count} a revolution, at eta = {', '.join(f'{phase:.3g}' for phase in phases)}"


def _times(growth: float) -> str:
    return f"{growth:,.0f}" if growth >= 10.0 else f"{growth:.2g}"
