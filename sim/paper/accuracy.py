"""Results 2 and 4: how long a PRM's members stay on their orbits, and global against local."""

from functools import cache

import numpy as np

from gnc.vectors import Array
from ground import maps
from ground.catalog import lookups
from ground.dynamics.integrator import IMPACT, propagate, steps
from ground.errors import ConvergenceError
from ground.library.tables import open_table
from ground.plots.family import draw_bodies
from ground.plots.style import BLUE, GREY, ORANGE
from sim.paper.claim import KM, METRES, MPS, Claim, Study

_REVOLUTIONS = 10
_DEPARTED_KM = 1000.0  # about what the eye can see in the paper's figure
_DESIGN_X0 = 1.2
_PAPERS, _OURS, _FLOOR = (
    "The paper's fit: 8 regions, order 30",
    "The table's fit: adaptive, order 11",
    "Floor of double precision",
)


@cache
def papers_prm() -> maps.GlobalPRM:
    return maps.global_prm(maps.family("l2-lyapunov"), regions=8, order=30, parameter="x0")


def _errors(state: Array, period: float) -> Array:
    """Of position and velocity after each revolution. One that hits the Moon stays where it hit."""
    model, now, errors = maps.family("l2-lyapunov").model, state, []
    for _ in range(_REVOLUTIONS):
        if model.altitude(0.0, *now[:3].tolist()) > 1e-9:
            now = propagate(model, now, 0.0, period, until=IMPACT).state
        errors.append(np.linalg.norm((now - state).reshape(2, 3), axis=1))
    return np.array(errors)


def _floor(state: Array, period: float) -> Array:
    """What the monodromy matrix makes of the last bit of x0."""
    monodromy = propagate(maps.family("l2-lyapunov").model, state, 0.0, period, stm=True).stm
    grown = [np.linalg.matrix_power(monodromy, n + 1)[:, 0] * 0.5 * np.spacing(state[0]) for n in range(_REVOLUTIONS)]
    return np.linalg.norm(np.reshape(grown, (-1, 2, 3)), axis=2)


def revolutions(study: Study) -> list[Claim]:
    prm, table = papers_prm(), open_table("l2-lyapunov", progress=study.progress)
    x0 = np.random.default_rng(2).uniform(*prm.kappa_range, 60 if study.quick else 500)
    fitted = list(zip(prm.state(x0), prm.period(x0), strict=True))
    tabled = [(table.state(k, 0.0), table.period(k)) for k in (lookups.find_one(table, "x0", x) for x in x0)]
    errors = {
        _PAPERS: np.array([_errors(*member) for member in fitted]),
        _OURS: np.array([_errors(*member) for member in tabled]),
        _FLOOR: np.array([_floor(*member) for member in fitted]),
    }
    rms = {name: np.sqrt((values**2).mean(axis=0)) * [KM, MPS] for name, values in errors.items()}
    turns = np.arange(1, _REVOLUTIONS + 1)
    rows = [
        [name, turn, *pair]
        for name, values in rms.items()
        for turn, pair in zip(turns.tolist(), values.tolist(), strict=True)
    ]
    study.data("2-rms-error", ("fit", "revolutions", "position_km", "velocity_mps"), rows)
    with study.figure("2-rms-error", 8.0, 3.6) as drawing:
        for column, (axes, label) in enumerate(
            zip(drawing.subplots(1, 2), ("position error (km)", "velocity error (m/s)"), strict=True)
        ):
            for (name, values), style in zip(rms.items(), ("o-", "s-", "--"), strict=True):
                colour = {_PAPERS: BLUE, _OURS: ORANGE}.get(name, GREY)
                axes.semilogy(turns, values[:, column], style, markersize=4, label=name, color=colour)
            top = 30.0 * rms[_PAPERS][:, column].max()
            axes.set(xlabel="Revolutions", ylabel=f"RMS {label}", ylim=(None, top), xticks=turns)
        drawing.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    _draw_members(study, fitted[:40])

    departed = (errors[_PAPERS][:, :, 0] * KM > _DEPARTED_KM).mean(axis=0)
    most = f"revolution {turns[departed > 0.5][0]}" if departed[-1] > 0.5 else f"no revolution up to {_REVOLUTIONS}"
    return [
        Claim(
            "2a. Members hold for three revolutions",
            "Random members of the L2 Lyapunov PRM (8 regions, order 30) keep their orbits for three revolutions.",
            f"RMS error after three: {rms[_PAPERS][2, 0]:.2g} km over {len(x0)} members. "
            f"The table's fit: {rms[_OURS][2, 0]:.2g} km. The floor: {rms[_FLOOR][2, 0]:.2g} km.",
            f"No member is {_DEPARTED_KM:,.0f} km from its start after three revolutions.",
            bool(departed[2] == 0.0),
        ),
        Claim(
            "2b. Most depart by the fourth",
            "After four revolutions most members have left their orbits.",
            f"{departed[3]:.0%} have left after four; most have by {most}.",
            f"More than half are {_DEPARTED_KM:,.0f} km from their start after four revolutions.",
            bool(departed[3] > 0.5),
        ),
    ]


def _draw_members(study: Study, members: list[tuple[Array, float]]) -> None:
    model, table, rows = maps.family("l2-lyapunov").model, open_table("l2-lyapunov"), []
    with study.figure("2-members", 9.0, 4.6) as drawing:
        for axes, turns in zip(drawing.subplots(1, 3), (3, 4, 7), strict=True):
            for index, (state, period) in enumerate(members):
                end = propagate(model, state, 0.0, turns * period, until=IMPACT).t
                path = steps(model, state, 0.0, end).states[:, :2] * KM
                axes.plot(*path.T / 1000.0, linewidth=0.5, color=BLUE)
                rows += [[turns, index, *point] for point in path[::4].tolist()]
            draw_bodies(axes, table, (0, 1))
            axes.set_aspect("equal", adjustable="box")
            axes.set(title=f"{turns} revolutions", xlim=(250, 620), ylim=(-330, 330))
    study.data("2-members", ("revolutions", "member", "x_km", "y_km"), rows)


def _closure_m(prm_state: Array, period: float) -> float:
    """Infinite where an extrapolated polynomial gives no orbit at all."""
    if not (0.0 < period < 20.0 and np.abs(prm_state).max() < 5.0):
        return np.inf
    try:
        end = propagate(maps.family("l2-lyapunov").model, prm_state, 0.0, period, until=IMPACT).state
    except ConvergenceError:
        return np.inf
    return float(np.linalg.norm((end - prm_state)[:3])) * METRES


def global_and_local(study: Study) -> list[Claim]:
    offsets = np.geomspace(1e-5, 0.15, 60 if study.quick else 300)
    x0, whole = _DESIGN_X0 + offsets, papers_prm()
    closures = {"Global: 8 regions, order 30": np.array([*map(_closure_m, whole.state(x0), whole.period(x0))])}
    for half_width, order in ((0.002, 11), (0.015, 30)):
        local = maps.local_prm(maps.family("l2-lyapunov"), _DESIGN_X0, half_width, order, parameter="x0")
        members = local.state(x0, extrapolate=True), local.period(x0, extrapolate=True)
        closures[f"Local: order {order}, fitted within {half_width * KM:,.0f} km"] = np.array(
            [*map(_closure_m, *members)]
        )
    rows = [
        [name, *pair]
        for name, values in closures.items()
        for pair in zip((offsets * KM).tolist(), values.tolist(), strict=True)
    ]
    study.data("4-global-and-local", ("model", "offset_km", "closure_m"), rows)
    with study.figure("4-global-and-local", 6.5, 4.0) as drawing:
        axes = drawing.subplots()
        for name, values in closures.items():
            axes.loglog(offsets * KM, values, ".-", markersize=3, linewidth=0.7, label=name)
        axes.set(
            xlabel=f"Distance in x0 from the design member, x0 = {_DESIGN_X0} (km)",
            ylabel="Closure error after one period (m)",
        )
        axes.legend()

    wide, *locals_ = closures.values()
    near, far = offsets < 1e-3, offsets > 0.1
    near_global, near_local = np.median(wide[near]), min(np.median(values[near]) for values in locals_)
    far_local = min(values[far].min() for values in locals_)
    return [
        Claim(
            "4a. Local is better near its design member",
            "A local PRM is more accurate than the global one near the design member.",
            f"Median closure within 384 km of it: local {near_local:.2g} m, global {near_global:.2g} m.",
            "The better local model's median closure there is at most half the global one's.",
            bool(near_local <= 0.5 * near_global),
        ),
        Claim(
            "4b. Only global holds far away",
            "The global PRM keeps its accuracy across the domain, and a local one fails far from its member.",
            f"Global: {wide.max():.2g} m at worst. Local, beyond 38,000 km: "
            + (f"{far_local:.2g} m at best." if far_local < np.inf else "no orbit at all."),
            "Global closes within 1 m everywhere, and no local model does beyond 38,000 km.",
            bool(wide.max() < 1.0 < far_local),
        ),
    ]
