"""The README's picture: a year of gateway on a camera alone, and its fuel beside the budget's."""

from collections.abc import Iterator

import numpy as np
from matplotlib.patches import Circle

import sim
from bench.sheet import Options, Sheet
from ground.plots.style import figure
from sim.report.charts import BLUE, GREY, ORANGE


def study(options: Options) -> Iterator[Sheet]:
    keys = {"navigation.filter": "tabled", "navigation.sensors": ["camera"], "run.days": options.size(365.25, 7.0)}
    scenario = sim.Scenario.load("gateway", keys)
    flights = [sim.fly(scenario.changed({"seed": seed})) for seed in range(1, options.size(21, 2))]
    flight, system, budget = flights[0], flights[0].table.system, sim.budget(scenario).summary["delta_v_mps"]
    with figure(options.picture("a-year-on-a-camera"), 9.0, 3.3, ("png",)) as drawing:
        orbit, fuel, error = drawing.subplots(1, 3, width_ratios=(1.0, 2.0, 2.0))
        thousands = system.length_km / 1000.0
        orbit.plot(*(thousands * flight.trajectory[:, 2:4].T), color=BLUE, linewidth=0.3)
        orbit.plot(*(thousands * flight.states[flight.delta_v_mps > 0.0, 1:3].T), ".", color=ORANGE, markersize=3)
        orbit.add_patch(Circle((0.0, 0.0), system.secondary_radius_km / 1000.0, color="#666"))
        orbit.set(aspect="equal", title="Orbit and burns", xlabel="y (1,000 km)", ylabel="z (1,000 km)")
        for flown in reversed(flights):
            style = {"color": BLUE, "label": "That flight"} if flown is flight else {"color": GREY, "linewidth": 0.6}
            fuel.step(flown.days, np.cumsum(flown.delta_v_mps), where="post", **style)
        fuel.plot(
            [flight.summary["days"]] * 2, list(budget.values()), "_-", color="black", label="Budget: mean and p99"
        )
        fuel.set(title=f"Fuel, in {len(flights)} flights", xlabel="Days", ylabel="m/s", ylim=(0.0, None))
        fuel.legend(loc="upper left")
        days, km, bound = flight.navigation[flight.navigation[:, 0] > 14.0, :3].T
        error.fill_between(days, bound, color="#e3e7ec", linewidth=0.0, label="The filter's 3 sigma")
        error.plot(days, km, ".", color=BLUE, markersize=2, label="Its error")
        error.set(title="Navigation", xlabel="Days", ylabel="km", ylim=(0.0, 1.3 * bound.max(initial=1.0)))
        error.legend(loc="upper left", ncols=2)
    yield from ()
