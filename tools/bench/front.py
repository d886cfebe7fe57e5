"""The README's picture: a year of LUMIO from its own file, and its fuel beside the budget's."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.patches import Circle

import sim
from bench.missions import DATA, lumio
from bench.sheet import Options, Sheet
from ground.library.schedule import Wish, equipped
from ground.plots.style import figure
from sim.report.charts import BLUE, GREY, ORANGE


def study(options: Options) -> Iterator[Sheet]:
    if options.tiny or not DATA.is_dir():
        return
    with TemporaryDirectory() as folder:
        (path := Path(folder, "lumio.hkt")).write_bytes(equipped(lumio("2024-03-01", 365.0), Wish()).table.blob)
        scenario = sim.Scenario.load(path)
        flights, budget = [sim.fly(scenario.changed({"seed": seed})) for seed in range(1, 21)], sim.budget(scenario)
    flight, system = flights[0], flights[0].table.system
    with figure(options.picture("a-year-of-lumio"), 9.0, 3.3, ("png",)) as drawing:
        orbit, fuel = drawing.subplots(1, 2, width_ratios=(1.0, 2.0))
        thousands = system.length_km / 1000.0
        orbit.plot(*(thousands * flight.trajectory[:, 2:4].T), color=BLUE, linewidth=0.3)
        orbit.plot(*(thousands * flight.states[flight.delta_v_mps > 0.0, 1:3].T), ".", color=ORANGE, markersize=3)
        orbit.add_patch(Circle((0.0, 0.0), system.secondary_radius_km / 1000.0, color="#666"))
        orbit.set(aspect="equal", title="Orbit and burns", xlabel="y (1,000 km)", ylabel="z (1,000 km)")
        for flown in reversed(flights):
            style = {"color": BLUE, "label": "That flight"} if flown is flight else {"color": GREY, "linewidth": 0.6}
            fuel.step(flown.days, np.cumsum(flown.delta_v_mps), where="post", **style)
        ends = list(budget.summary["delta_v_mps"].values())
        fuel.plot([flight.summary["days"]] * 2, ends, "_-", color="black", label="Budget: mean and p99")
        fuel.set(title=f"Fuel, in {len(flights)} flights", xlabel="Days", ylabel="m/s", ylim=(0.0, None))
        fuel.legend(loc="upper left")
    yield from ()
