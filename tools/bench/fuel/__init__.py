"""Studies of delta-V."""
