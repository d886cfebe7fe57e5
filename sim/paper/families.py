"""Result 1: the Lyapunov, halo and NRHO families at L1 and L2."""

import numpy as np

from ground.catalog import lookups, members
from ground.dynamics.forces.cr3bp import CR3BP
from ground.dynamics.integrator import propagate
from ground.library.tables import open_table
from ground.plots.family import draw_bodies, path_km
from ground.plots.style import BLUE, ORANGE
from sim.paper.claim import KM, METRES, Claim, Study

_NAMES = ("l1-lyapunov", "l2-lyapunov", "l1-halo-north", "l2-halo-north")


def families(study: Study) -> list[Claim]:
    rows, closures, lowest_km = [], [], []
    with study.figure("1-families", 8.0, 8.0) as drawing:
        for axes, name in zip(drawing.subplots(2, 2).ravel(), _NAMES, strict=True):
            table = open_table(name, progress=study.progress)
            halo = "halo" in name
            # NRHOs begin where the family first gains stability, at its first fold in the Jacobi constant.
            first_nrho = next(b.kappa for b in lookups.bifurcations(table) if b.kind == "fold") if halo else np.inf
            view, unlabelled = (0, 2) if halo else (0, 1), {"halo", "NRHO"} if halo else set()
            for orbit in members.orbits(table, members.spread(table, 30)):
                kind = "NRHO" if orbit.kappa >= first_nrho else "halo" if halo else "Lyapunov"
                style = {"color": ORANGE if kind == "NRHO" else BLUE, "label": kind if kind in unlabelled else None}
                axes.plot(*path_km(table, orbit.kappa)[:, view].T, linewidth=0.6, **style)
                unlabelled.discard(kind)
                end = propagate(CR3BP.of(table.system), orbit.state, 0.0, orbit.period).state
                closures.append(float(np.linalg.norm((end - orbit.state)[:3])) * METRES)
                start = orbit.state[[0, 2, 4]].tolist()
                rows.append([name, kind, *start, orbit.period, orbit.jacobi, orbit.perilune_km, closures[-1]])
            lowest_km.append(orbit.perilune * KM - table.system.secondary_radius_km)
            draw_bodies(axes, table, view)
            axes.set_title(f"{name[:2].upper()} {'northern halo' if halo else 'Lyapunov'}")
            if halo:
                axes.legend(loc="upper left" if name.startswith("l1") else "upper right")
    study.data(
        "1-families", ("family", "kind", "x0", "z0", "vy0", "period", "jacobi", "perilune_km", "closure_m"), rows
    )
    return [
        Claim(
            "1. The families",
            "Continuation gives the Lyapunov, halo and NRHO families at L1 and L2, including orbits close to the Moon.",
            f"All four reach {max(lowest_km):.0f} km above the Moon. "
            f"{len(closures)} members close to {max(closures):.2g} m or better after a period.",
            "Each family comes within 1,000 km of the surface, and each member drawn closes within 100 m.",
            max(lowest_km) < 1000.0 and max(closures) < 100.0,
        )
    ]
