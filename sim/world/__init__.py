"""The simulated spacecraft: truth, sensor, thruster, disturbances and their random streams."""
