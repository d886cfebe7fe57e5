"""Laws and filters that integrate, and so fly only in the simulator, for comparison."""

from sim.rivals.targeter import XCrossing

RIVALS = {"x-crossing": XCrossing}  # as gnc's LAWS, but each is first given the force model
