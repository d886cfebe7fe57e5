"""Ballistic trajectories in the real ephemeris, stored as tables over time."""
