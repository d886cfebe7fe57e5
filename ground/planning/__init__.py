"""Manoeuvres of least fuel, from one baseline or state to another orbit, as one table."""
