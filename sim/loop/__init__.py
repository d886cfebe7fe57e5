"""The closed loop, with its clock, its channel to the runtime, and the runtime's hosts."""
