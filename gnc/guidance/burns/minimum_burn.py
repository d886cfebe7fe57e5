"""The choice between no burn and one of at least a thruster's minimum.

The cost of a burn u is (u - g)' H (u - g), where g is the gentle burn that the gains give, and H is the identity,
which is the charge on fuel, plus the cost of the error that u leaves. Of all burns of one size the cheapest is
(H - m)^-1 H g, for a multiplier m. So m = 0 gives g, and m near 1 gives the thorough burn that ignores fuel.
"""

from math import copysign, hypot, sqrt

from gnc.vectors import Array

MARGIN = 1.0 + 1e-9  # over the minimum, so that no change of units leaves a burn under it
CHARGE = 0.3  # on fuel, in the thorough burn: enough to keep it out of directions that mend nothing
THOROUGH = 3.0  # in minimum burns: past this, another will be due soon in any case, and the gentle one is cheaper
_NEWTON_STEPS = 6  # Newton's, on a function that is almost straight


def planned(gentle: Array, values: Array, vectors: Array, least: float, trigger: float) -> Array | None:
    """None, until the thorough burn reaches `trigger` times the `least`. The arrays are H's eigenvalues and vectors."""
    (h1, h2, h3), (g1, g2, g3) = values.tolist(), gentle.dot(vectors).tolist()
    pull, gaps = (h1 * g1, h2 * g2, h3 * g3), (h2 - h1, h3 - h1)
    soft = max(h1 - 1.0, 0.0) + CHARGE
    thorough = hypot(pull[0] / soft, pull[1] / (gaps[0] + soft), pull[2] / (gaps[1] + soft))
    if not thorough > trigger * least:
        return None
    size = max(MARGIN * least, min(thorough, THOROUGH * least))
    return gentle if hypot(g1, g2, g3) >= size else vectors.dot(_of_size(pull, gaps, size))


def _of_size(pull: tuple[float, float, float], gaps: tuple[float, float], size: float) -> tuple[float, float, float]:
    """Along H's eigenvectors. The unknown is h1 - m, from below, where Newton's method on 1 / |u| cannot overshoot."""
    (p1, p2, p3), (gap2, gap3) = pull, gaps
    soft = max(abs(p1) / size, abs(p2) / size - gap2, abs(p3) / size - gap3, 1e-12)
    for _ in range(_NEWTON_STEPS):
        u1, u2, u3 = p1 / soft, p2 / (gap2 + soft), p3 / (gap3 + soft)
        length = hypot(u1, u2, u3)
        if length <= (1.0 + 1e-4) * size:
            break
        slope = u1 * u1 / soft + u2 * u2 / (gap2 + soft) + u3 * u3 / (gap3 + soft)
        soft += (length / size - 1.0) * length * length / slope
    if length < size:  # nothing pulls along the cheapest direction, so the rest of the burn is spent there
        return copysign(sqrt(size * size - u2 * u2 - u3 * u3), p1), u2, u3
    return u1 * size / length, u2 * size / length, u3 * size / length
