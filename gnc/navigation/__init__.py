"""The filter: its settings, estimate, dynamics and measurement models."""
