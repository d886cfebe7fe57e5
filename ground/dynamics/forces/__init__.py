"""Force models, in the form that the integrator compiles."""
