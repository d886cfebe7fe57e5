"""Whole multiples of a quantum, several to a word, for the C core to unpack as it needs them.

A word whose first six bits say 1 to 7 holds one number more than that. They share its other bits equally, from the
lowest up, in two's complement. As a double it is below 1e-153. Any other word is a plain number.
"""

from collections.abc import Sequence

import numpy as np

from gnc.vectors import Array

PAYLOAD, MOST_IN_A_WORD = 58, 8

Run = tuple[Array, float]  # each record's numbers, on a first axis; and their quantum, or 0 to leave them as they are


def packed(runs: Sequence[Run]) -> Array:
    """Where each record begins and where the last ends, and then the records. Each run begins with a new word."""
    records = len(runs[0][0])
    rows = [np.reshape(numbers, (records, np.size(numbers) // max(records, 1))) for numbers, _ in runs]
    values, lengths = np.hstack(rows).ravel(), [row.shape[1] for row in rows]
    quanta = np.tile(np.repeat([quantum for _, quantum in runs], lengths), records)
    left = np.tile(np.concatenate([np.arange(length, 0, -1) for length in lengths]), records)
    multiples = np.rint(values / np.where(quanta, quanta, 1.0))
    fitting = _fitting(np.where(quanta, np.frexp(multiples + 0.5)[1].clip(0) + 1, PAYLOAD), left)

    firsts, place, steps = [], 0, fitting.tolist()
    while place < len(steps):
        firsts.append(place)
        place += steps[place]
    counts, words = fitting[firsts], np.where(quanta, multiples * quanta, values)[firsts]
    for count in set(counts.tolist()) - {1}:
        width, which = PAYLOAD // count, np.flatnonzero(counts == count)
        fields = multiples[np.take(firsts, which)[:, None] + np.arange(count)].astype(np.int64) % (1 << width)
        words.view(np.int64)[which] = (fields << width * np.arange(count)).sum(axis=1) | (count - 1) << PAYLOAD
    return np.append(records + 1 + np.searchsorted(firsts, np.arange(records + 1) * sum(lengths)), words)


def _fitting(bits: Array, left: Array) -> Array:
    """How many numbers would fit in a word that began at each."""
    widest, fitting = bits, np.ones(len(bits), int)
    for count in range(2, MOST_IN_A_WORD + 1):
        widest = np.maximum(widest, np.roll(bits, 1 - count))
        fitting[(widest <= PAYLOAD // count) & (count <= left)] = count
    return fitting
