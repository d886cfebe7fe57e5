"""Systems and units, time, frames, forces and the integrator."""
