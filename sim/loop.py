"""The closed loop: truth, sensor, runtime, thruster, truth. There is only this one."""

from math import nan

from gnc.guidance import RETRY
from gnc.laws import NO_BURN
from gnc.modes import Mode
from ground.progress import Progress, silent
from ground.uplink import Operator
from sim.channel import Channel
from sim.clock import Clock, Pace
from sim.disturbances import Impulses, first_state, true_model
from sim.hardware import Sensor, Thruster
from sim.hosts import Host
from sim.operations import Operations, commission
from sim.plan import Plan
from sim.record import Record, Step
from sim.truth import Truth
from sim.watch import Watch

_LAST_MOMENT = 1e-6  # of a period: no step is taken this close to the end


def run(plan: Plan, seed: int, host: Host, clock: Clock, progress: Progress = silent, staged: bool = False) -> Record:
    scenario, system, start, end = plan.scenario, plan.table.system, plan.track.t, plan.end
    operator = Operator(host.exchange)
    commission(plan, operator, progress, staged)
    truth, watch = Truth(true_model(plan, seed), start, first_state(plan, seed)), Watch(plan.table, plan.track)
    sensor, thruster = Sensor(scenario.errors, system, seed), Thruster(scenario.errors, system, seed)
    impulses, channel = Impulses(plan, seed), Channel(plan, seed, operator, clock)
    operations = Operations(plan, operator, host, watch)
    truth.warm_up()
    pace = Pace(clock, system.time_s / scenario.timing.speedup, start)

    def coast(until: float) -> None:
        for when, delta_v in impulses.before(min(until, end), watch):
            truth.coast(when)
            truth.push(delta_v)
        truth.coast(min(until, end))

    steps: list[Step] = []
    outcome, lost, last_step = "held", plan.lost, end - _LAST_MOMENT * plan.track.period
    while True:
        t, state = truth.t, truth.state
        distance = watch.distance(t, state)
        if truth.impact or distance > lost:
            outcome = "impact" if truth.impact else "lost"
            break
        if t >= last_step and steps:
            break
        pace.wait_until(t)
        if operations.attend(t):
            pace.restart_from(t)
        delivery = channel.step(t, sensor.measure(state))

        command, lateness = delivery.command, delivery.lateness
        dropped = command is None or (lateness > 0.0 and scenario.timing.late == "drop")
        if command:
            watch.follow(t, command)
        if lateness:
            coast(t + lateness)
        burn = thruster.fire(NO_BURN if command is None or dropped or truth.impact else command.delta_v)
        truth.push(burn)
        steps.append(Step(t, state, burn, truth.t if burn is not NO_BURN else nan, distance, delivery))
        if command and command.mode is Mode.SAFE:
            outcome = "safe"
            break
        # With no answer, or one whose next time has passed, ask again soon.
        coast(command.next_time if command and command.next_time > truth.t else truth.t + RETRY * watch.period)
        if len(steps) % 20 == 0:
            progress("Flying", (truth.t - start) / (end - start))
    progress("Flying", 1.0)
    return Record(
        plan,
        seed,
        outcome,
        steps,
        truth,
        distance,
        operations.done,
        thruster.missed,
        thruster.saturated,
        pace.worst_lag,
    )
