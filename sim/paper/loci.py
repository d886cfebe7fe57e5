"""Result 3: loci of equal time and of equal eta, and the state over (x0, eta)."""

import numpy as np
from matplotlib import colormaps

from gnc.vectors import Array
from ground import maps
from ground.dynamics.integrator import propagate
from ground.plots.style import GREY
from sim.paper.claim import KM, METRES, MPS, Claim, Study

# Stretches of length along each family. Nearer the Moon, members pass perilune at such different times
# that a series at absolute time needs very many regions.
_STRETCHES = {"l1-lyapunov": (0.02, 0.9), "l2-halo-north": (0.05, 0.6)}
_REGIONS = 24
_ETAS = np.arange(1, 11) / 10.0


def loci(study: Study) -> list[Claim]:
    lengths, worst_m = {}, 0.0
    for name, stretch in _STRETCHES.items():
        family = maps.family(name).between(*stretch)
        prm = maps.global_prm(family, _REGIONS, order=8, parameter="x0")
        x0 = np.linspace(*prm.kappa_range, 60 if study.quick else 150)
        times = _ETAS * np.median(prm.period(x0))
        by_eta, by_time = maps.global_stpm(prm, eta=1.0), maps.global_stpm(prm, t=float(times[-1]))
        points = {"time": by_time.state(x0, times[:, None]), "eta": by_eta.state(x0, _ETAS[:, None])}
        lengths[name] = {
            kind: np.linalg.norm(np.diff(p[..., :3], axis=1), axis=2).sum(axis=1).mean() * KM
            for kind, p in points.items()
        }
        for i in range(0, len(x0), 7):
            for kind, t in (("time", times[-1]), ("eta", prm.period(x0[i]))):
                truth = propagate(family.model, prm.state(x0[i]), 0.0, t).state
                worst_m = max(worst_m, float(np.linalg.norm((points[kind][-1, i] - truth)[:3])) * METRES)

        etas = np.linspace(0.0, 1.0, 101)
        surface = by_eta.state(x0, etas[:, None])
        _draw_loci(study, name, x0, times, points, surface)
        _draw_components(study, name, x0, etas, surface, times[:, None] / prm.period(x0))
    described = "; ".join(
        f"{name}: {both['eta']:,.0f} km at equal eta, {both['time']:,.0f} km at equal time"
        for name, both in lengths.items()
    )
    return [
        Claim(
            "3. Equal eta keeps members together",
            "Points of equal normalized time lie closer to each other than points of equal time.",
            f"Mean length of ten loci. {described}. The maps are within {worst_m:.2g} m of integration.",
            "In both families the loci of equal eta are shorter on average, from maps good to 1 km.",
            bool(worst_m < 1000.0 and all(both["eta"] < both["time"] for both in lengths.values())),
        )
    ]


def _draw_loci(study: Study, name: str, x0: Array, times: Array, points: dict[str, Array], surface: Array) -> None:
    spatial = "halo" in name
    with study.figure(f"3-loci-{name}", 11.0, 4.8) as drawing:
        panels = drawing.subplots(1, 2, subplot_kw={"projection": "3d"} if spatial else {})
        for axes, (kind, at) in zip(panels, (("time", times), ("eta", _ETAS)), strict=True):
            for orbit in surface[:, :: len(x0) // 12, : 2 + spatial].transpose(1, 2, 0):
                axes.plot(*orbit * KM / 1000.0, color=GREY, linewidth=0.4)
            for index, (value, locus) in enumerate(zip(at, points[kind], strict=True)):
                label = f"t = {value:.2f} TU" if kind == "time" else f"$\\eta$ = {value:.1f}"
                axes.plot(*locus[:, : 2 + spatial].T * KM / 1000.0, color=colormaps["tab10"](index), label=label)
            axes.set(
                title=f"{name}: equal {kind}", **{f"{axis}label": f"{axis} (1000 km)" for axis in "xyz"[: 2 + spatial]}
            )
            if spatial:
                axes.set_box_aspect(None, zoom=0.85)
                axes.locator_params(nbins=4)
            axes.set_aspect("equal", adjustable="datalim")
            axes.legend(fontsize=7, loc="center left", bbox_to_anchor=(1.12 if spatial else 1.0, 0.5))
    rows = (
        [kind, float(value), float(start), *state.tolist()]
        for kind, at in (("time", times), ("eta", _ETAS))
        for value, locus in zip(at, points[kind], strict=True)
        for start, state in zip(x0, locus, strict=True)
    )
    study.data(f"3-loci-{name}", ("equal", "value", "x0", "x", "y", "z", "vx", "vy", "vz"), rows)


def _draw_components(study: Study, name: str, x0: Array, etas: Array, surface: Array, equal_times: Array) -> None:
    names = ("x", "y", "z", "vx", "vy", "vz")
    shown = range(6) if "halo" in name else (0, 1, 3, 4)
    with study.figure(f"3-state-{name}", 1.7 * len(shown) + 0.8, 5.6) as drawing:
        panels = drawing.subplots(2, len(shown) // 2, sharex=True, sharey=True).ravel()
        for axes, i in zip(panels, shown, strict=True):
            filled = axes.contourf(x0, etas, surface[..., i] * (KM / 1000.0 if i < 3 else MPS), levels=24)
            axes.plot(x0, equal_times.T, color="white", linewidth=0.6)
            drawing.colorbar(filled, ax=axes, label=f"{names[i]} ({'1000 km' if i < 3 else 'm/s'})")
            axes.set(xlabel="$x_0$ (LU)", ylabel="$\\eta$", ylim=(0.0, 1.0))
            axes.label_outer()
        drawing.suptitle(f"{name}: the state over $x_0$ and $\\eta$. White lines join equal times.")
    grid = np.stack(np.meshgrid(x0, etas), axis=-1)
    study.data(
        f"3-state-{name}", ("x0", "eta", *names), np.concatenate([grid, surface], axis=-1).reshape(-1, 8).tolist()
    )
