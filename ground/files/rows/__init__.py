"""Undated states in rows and columns: delimited text and JSON."""
