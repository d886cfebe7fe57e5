"""Systems and units, force models, and the integrator."""
