"""Result 6: the PD law's trajectory and burns."""

import numpy as np

from ground.plots.family import draw_bodies
from ground.plots.style import BLUE, GREY, ORANGE
from sim.flight import fly
from sim.paper.claim import KM, Claim, Study
from sim.scenario.scenario import Scenario


def convergence(study: Study) -> list[Claim]:
    flight = fly(Scenario.load("lyapunov"), progress=study.progress)
    track, path = flight.record.plan.track, flight.trajectory
    turns = flight.t / track.period
    share = float(flight.delta_v_mps[turns <= 2.0].sum() / flight.delta_v_mps.sum())
    moved_km = (flight.table.state(flight.kappa, 0.0)[:, 0] - flight.table.state(track.kappa, 0.0)[0]) * KM
    with study.figure("6-pd", 10.0, 3.8) as drawing:
        orbit, burns, member = drawing.subplots(1, 3)
        orbit.plot(*path[:, 1:3].T * KM / 1000.0, color=BLUE, linewidth=0.8, label="Ten revolutions")
        places = flight.states[:, :2].T * KM / 1000.0
        orbit.scatter(*places, s=90.0 * flight.delta_v_mps, color=ORANGE, zorder=3, label="Burns, by size")
        draw_bodies(orbit, flight.table, (0, 1))
        drawing.legend(loc="outside lower left", ncols=2)
        fired = flight.delta_v_mps > 0.0
        burns.semilogy(turns[fired], flight.delta_v_mps[fired], ".", color=ORANGE, markersize=3)
        burns.set(xlabel="Revolutions", ylabel="Burn (m/s)")
        member.plot(turns, moved_km, color=BLUE)
        member.set(xlabel="Revolutions", ylabel="Nearest member's $x_0$, from the first (km)")
        for axes in (burns, member):
            axes.axvline(2.0, color=GREY, linestyle="--", linewidth=0.8)
    columns = turns, flight.states, flight.delta_v_mps, moved_km
    study.data(
        "6-pd",
        ("revolutions", "x", "y", "z", "vx", "vy", "vz", "delta_v_mps", "x0_change_km"),
        np.column_stack(columns).tolist(),
    )
    return [
        Claim(
            "6. The PD law converges",
            "After a velocity disturbance the spacecraft settles on an orbit of the family within two revolutions.",
            f"After a 1 m/s kick the outcome is '{flight.outcome}', on {flight.delta_v_mps.sum():.3g} m/s, "
            f"of which {share:.2%} is spent in the first two.",
            "Held for ten revolutions, with 95 % of the delta-V in the first two.",
            flight.outcome == "held" and share >= 0.95,
        )
    ]
