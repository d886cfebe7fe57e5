"""Feedback gains for the optimal law, from the transition matrices between burns."""
