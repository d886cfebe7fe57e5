"""Seeds, the corrector, and continuation along a family of symmetric periodic orbits."""
