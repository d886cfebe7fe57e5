"""Asking a table about its family: look-ups, members' properties, and identifying states."""
