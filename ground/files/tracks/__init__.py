"""Readers of a spacecraft's dated states: CCSDS, JPL Horizons, STK, GMAT and SPICE."""
