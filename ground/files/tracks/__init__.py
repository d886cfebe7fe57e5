"""Dated states of a real spacecraft: JPL Horizons tables and CCSDS OEM."""
