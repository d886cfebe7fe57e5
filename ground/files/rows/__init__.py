"""Readers of states in rows and columns: delimited text, pasted arrays, JSON, numpy and MATLAB."""
