"""The closed loop: truth, sensor, runtime, thruster, truth. There is only this one."""

from heapq import merge
from math import inf, nan
from operator import itemgetter

from gnc.guidance.laws import NO_BURN
from gnc.guidance.modes import Mode
from gnc.guidance.setup import RETRY
from gnc.table.gains import TIE
from gnc.table.table import Table
from gnc.vectors import Array
from ground.errors import InputError
from ground.progress import Progress, silent
from ground.uplink import Operator
from sim.loop.channel import Channel
from sim.loop.clock import Calls, Clock, Pace
from sim.loop.hosts import Host
from sim.loop.operations import Operations, commission
from sim.loop.readings import Readings
from sim.results.deviation import Deviation
from sim.results.record import Delivery, Record, Step
from sim.scenario.plan import Plan
from sim.world.disturbances import Impulses, TimeOfEta, kick
from sim.world.hardware import Thruster
from sim.world.random_streams import RandomStream, Source
from sim.world.truth import Truth

_LAST_MOMENT = 1e-6  # of a period: no step is taken this close to the end


def warm_up(plan: Plan) -> None:
    """Compile or load the kernels now: before a clock is running, or workers would each do it."""
    Deviation(plan.table, plan.track).measure(Truth(plan.model, plan.track.t, plan.state).coast(plan.track.t + 1e-9))


def disturbed(plan: Plan, seed: int, time_of: TimeOfEta) -> tuple[Truth, Impulses]:
    """The planned start and model as this seed's disturbances leave them, and the impulses to come."""
    model, state, site, sources, encounters, changes = plan.model, plan.state, plan.site, [], [], []
    for disturbance, random in plan.scenario.errors.each(seed):
        changes.append(disturbance.changes(plan.model, site, random))
        model, state = disturbance.on_model(model, site, random), disturbance.at_start(state, site, random)
        sources.append(disturbance.impulses(site, random, time_of))
        encounters.append(disturbance.met(site, random))
    truth = Truth(model, plan.track.t, state, plan.engine, merge(*changes, key=itemgetter(0)))
    if kick_mps := plan.scenario.start.kick_mps:
        truth.push(kick(kick_mps, RandomStream(seed, Source.KICK).directions(site.planar), site))
    if plan.scenario.errors.insertion_km and model.altitude(truth.t, *state[:3].tolist()) <= 0.0:
        raise InputError("errors.insertion_km puts the start below a surface; make it smaller")
    return truth, Impulses(truth, sources, [find for find in encounters if find])


def _planned(table: Table, delivery: Delivery) -> Array | None:
    """The table's part of a burn: that of the manoeuvre in whose window it was commanded."""
    assert delivery.command
    eta = delivery.command.eta
    near = (one for one in table.manoeuvres if eta is not None and abs(eta - one.eta) <= one.window + 3.0 * TIE)
    return next((one.delta_v for one in near), None)


def run(plan: Plan, seed: int, host: Host, clock: Clock, progress: Progress = silent, batch: bool = False) -> Record:
    """For one of a `batch`, the runtime has the table staged already, and no history of the deviation is kept."""
    scenario, system, start, end = plan.scenario, plan.table.system, plan.track.t, plan.end
    operator, site = Operator(host.exchange), plan.site
    commission(operator, None if batch else plan.table, plan.settings, progress)
    deviation = Deviation(plan.table, plan.track, plan.lost, keep_history=not batch)
    thruster = Thruster(scenario.errors, system, seed, scenario.faults.missed_burns)
    truth, impulses = disturbed(plan, seed, deviation.time_at)
    readings = Readings(plan, seed, truth)
    link_draws = RandomStream(seed, Source.LINK)
    channel = Channel(scenario.faults, scenario.timing, site, plan.burns_a_revolution, link_draws, operator, clock)
    operations = Operations(scenario.faults, scenario.move, site, (plan.table, plan.swap), operator, host, seed)
    calls = Calls(scenario.timing, system, RandomStream(seed, Source.CALLS))
    if not batch:
        warm_up(plan)
    pace = Pace(clock, system.time_s / scenario.timing.speedup, start)
    outcome, last_step = "held", end - _LAST_MOMENT * plan.track.period

    def drift(until: float) -> None:
        nonlocal outcome
        while until > truth.t and outcome == "held":
            if (departure := deviation.measure(truth.coast(until))) is not None:
                truth.cut_short(departure)
                outcome = "lost"
            elif truth.impact:
                outcome = "impact"

    def coast(until: float) -> None:
        for when, delta_v in impulses.before(min(until, end)):
            drift(when)
            truth.push(delta_v)
        drift(min(until, end))

    steps: list[Step] = []
    dropped_burns = 0
    while True:
        t, state = truth.t, truth.state
        distance = deviation.distance(t, state)
        if outcome != "held" or (t >= last_step and steps):
            break
        pace.wait_until(t)
        if operations.attend(t):
            pace.restart_from(t)
            deviation.swap(operations.active, t)
        delivery = channel.step(t, readings.at(t, deviation.turn_at(t), state))

        command, lateness = delivery.command, delivery.lateness
        delta_v = command.delta_v if command else NO_BURN
        if command:
            deviation.follow(delivery.measured_at, command)
        if lateness:
            coast(t + lateness)
            if scenario.timing.late == "drop" or outcome != "held":
                delta_v, dropped_burns = NO_BURN, dropped_burns + bool(delta_v.any())
        burn = thruster.fire(delta_v)
        truth.burn(burn)
        if command and plan.settings.filter and command.delta_v.any():
            readings.note(truth.t, thruster.known)
        planned = _planned(operations.active, delivery) if command and command.delta_v.any() else None
        steps.append(Step(t, state, burn, truth.t if burn is not NO_BURN else nan, distance, delivery, planned))
        if command and command.mode is Mode.SAFE and not operations.will_resume(t):
            outcome = "safe"
            break
        # With no answer, or one whose next time has passed, ask again soon.
        asked = command.next_time if command and command.next_time > truth.t else truth.t + RETRY * deviation.period
        coast(min(calls.after(truth.t, asked), readings.next_pass if readings.next_pass > truth.t else inf))
        if len(steps) % 20 == 0:
            progress("Flying", (truth.t - start) / (end - start))
    progress("Flying", 1.0)
    if outcome == "held" and operations.is_safe:
        outcome = "safe"
    missed = thruster.missed + dropped_burns + channel.missed_burns(truth.t, deviation.period)
    counts = missed, thruster.saturated, thruster.skipped
    if truth.delivered:  # by an engine, which may not have had the time for all that was commanded
        delivered = iter(truth.delivered)
        steps = [step._replace(burn=next(delivered)) if step.burn.any() else step for step in steps]
    mishaps = [*readings.mishaps, *((t, "overran") for t in truth.overruns)]
    return Record(
        *(plan, seed, outcome, steps, truth, deviation, distance, operations.done, *counts, pace.worst_lag),
        *(mishaps, operations.refusal),
    )
