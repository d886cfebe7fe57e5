"""Fly a law of your own: here, one that damps velocity errors outside a dead band."""

from dataclasses import dataclass

import numpy as np

import gnc
import sim


@dataclass
class DeadBand:
    band_mps: float
    hold: str = "family"  # the reference is the nearest point of any member

    def decide(self, now: gnc.Situation) -> tuple[np.ndarray, float]:
        """The burn, and the fraction of a period until the next step. Everything is dimensionless."""
        error = now.reference[3:] - now.state[3:]
        outside = np.linalg.norm(error) * now.table.system.speed_mps > self.band_mps
        return (0.5 * error if outside else np.zeros(3)), 0.05


scenario = sim.Scenario.load("lyapunov", {"errors.preset": "precise"})
for law in (gnc.PD(), DeadBand(band_mps=0.02)):
    flight = sim.fly(scenario, law=law)
    print(f"{flight.law}: {flight.outcome}, {flight.delta_v_mps.sum():.2f} m/s in {flight.summary['burns']} burns")
