"""The stages of a step. Each fills in its part of the draft, or refuses. Only `commit` keeps anything."""
