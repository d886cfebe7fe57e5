"""A table's maps for the filter: what carries a deviation from one node to the next, and a little way from each."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gnc.fields import Fields
from gnc.table import varint
from gnc.vectors import Array

# Each node's numbers: their shape, and their quantum. s runs from -1 to 1 across the node's leeway.
LAYOUT: dict[str, tuple[tuple[int, ...], float]] = {
    "leeway": ((), 1e-7),  # the time on either side within which the node serves
    "near": ((3, 6, 6), 1e-6),  # the transition matrix from the node, less the identity, by s, s^2 and s^3
    "bend": ((2, 3, 6), 1e-2),  # the second derivative of gravity on the way there, by 1 and s; upper triangles
    "primary": ((6, 3), 1e-11),  # the Earth's position, by powers of s
    "lead": ((3,), 1e-4),  # times a deviation's position, the time by which it is ahead
    "a": ((6, 7), 1e-7),  # of the leg to the next node. The seventh number is the solar pressure's error
    "t": ((6, 28), 3e-4),  # upper triangles
    "slip": ((2, 6), 1e-3),  # what those two miss, by the third and fourth powers of the lead
    "pushes": ((21,), 1e-4),  # U, where U'U is what desaturations of unit variance add to the covariance
    "unmodelled": ((21,), 1e-4),  # likewise for forces that the model lacks
}


@dataclass(frozen=True, eq=False)
class Maps:
    kappa: float  # of the one member that they are for
    phases: tuple[float, ...]  # of the nodes in a revolution
    first: int  # the number of the first node, counted from revolution 0. A family's repeat each revolution
    desaturations: tuple[tuple[float, ...], tuple[float, ...]]  # the etas and true anomalies of `pushes`
    arrays: dict[str, Array]  # as in LAYOUT, each with the nodes on a first axis

    def __len__(self) -> int:
        return len(self.arrays["leeway"])

    def encode(self) -> dict[str, Any]:
        head = {"kappa": self.kappa, "phases": self.phases, "first": self.first, "nodes": len(self)}
        head |= dict(zip(("desaturation_etas", "desaturation_anomalies"), self.desaturations, strict=True))
        return head | {key: varint.encode(self.arrays[key], quantum) for key, (_, quantum) in LAYOUT.items()}

    @classmethod
    def decode(cls, section: Fields) -> "Maps":
        nodes, arrays = section.integer("nodes", 1, 10**6), {}
        for key, (shape, quantum) in LAYOUT.items():
            arrays[key] = varint.read(section, key, quantum, nodes, *shape)
        if not np.all(arrays["leeway"] > 0.0):
            raise section.refusal("leeway", "is not positive")
        etas, anomalies = (tuple(section.readings(f"desaturation_{key}")) for key in ("etas", "anomalies"))
        return cls(
            section.number("kappa"), section.phases("phases"), section.integer("first"), (etas, anomalies), arrays
        )
