from contextlib import suppress
from dataclasses import replace

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnc import Guidance, Optimal, Table, TableError
from gnc.table import format, varint
from strategies import VALUES, paths


def test_none_of_ten_thousand_damaged_tables_is_accepted(small_tables):
    blob, random = small_tables[0].blob, np.random.default_rng(1)
    for trial in range(10_000):
        damaged = bytearray(blob)
        at = int(random.integers(130 if trial % 3 == 0 else len(blob)))  # a third of them in the envelope
        match trial % 5:
            case 0:
                del damaged[at:]
            case 1:
                damaged[at] ^= 1 << int(random.integers(8))
            case 2:
                damaged[at:at] = random.bytes(int(random.integers(1, 9)))
            case 3:
                del damaged[at : at + int(random.integers(1, 200))]
            case _:
                damaged[at : at + 16] = random.bytes(16)
        with pytest.raises(TableError):
            Table.from_bytes(bytes(damaged))


def _is_refused_or_flies(body):
    with suppress(TableError):
        table = Table(format.seal(body))
        kappa = float(np.mean(table.kappa_range))
        assert np.isfinite(table.state(kappa, np.linspace(*table.eta_range, 9))).all()
        for law in (Optimal(hold) for hold, phases in table.gains if phases == (0.0,)):
            assert np.isfinite(Guidance(table, law).step(0.0, table.state(kappa, 0.0)).delta_v).all()


@pytest.mark.filterwarnings("error")
@settings(max_examples=600)
@given(st.data())
def test_a_signed_table_with_any_value_replaced_is_refused_or_flies(small_tables, data):
    body = msgpack.unpackb(format.unseal(small_tables[0].blob)[0])
    parent, key = data.draw(st.sampled_from(list(paths(body))))
    parent[key] = data.draw(VALUES)
    _is_refused_or_flies(msgpack.packb(body))


@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(st.floats(0.0, 1.0), st.binary(min_size=1, max_size=8))
def test_a_signed_table_with_any_bytes_changed_is_refused_or_flies(small_tables, share, noise):
    body, _ = format.unseal(small_tables[0].blob)
    at = int(share * (len(body) - 1))
    _is_refused_or_flies(body[:at] + noise + body[at + len(noise) :])


def _with_patches(contents, index, change):
    patches = contents.regions[0].patches.copy()
    patches[index] += change
    return replace(contents, regions=(replace(contents.regions[0], patches=patches), *contents.regions[1:]))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda c: _with_patches(c, (1, 0, 0, 0), 1e-7), "jumps between two patches"),
        (lambda c: replace(c, regions=(c.regions[1], c.regions[0], *c.regions[2:])), "jumps between two regions"),
        (lambda c: replace(c, checks=c.checks + 1e-7 * np.eye(8)[2]), "check state is missed"),
        (lambda c: replace(c, checks=c.checks * np.nan), "not finite"),
        (lambda c: replace(c, kappa_edges=c.kappa_edges[::-1]), "does not rise"),
        (lambda c: replace(c, regions=c.regions[1:]), "does not bound"),
        (lambda c: replace(c, position_error_m=1e9), "too large to fly by"),
    ],
)
def test_a_signed_table_that_is_no_orbit_is_refused_with_the_reason(halos, spoil, reason):
    with pytest.raises(TableError, match=reason):
        Table(format.encode(spoil(halos.contents)))


def test_a_later_version_asks_for_an_upgrade(halos):
    with pytest.raises(TableError, match=r"version 4.*upgrade"):
        Table(msgpack.packb(msgpack.unpackb(halos.blob) | {"version": 4}))


def test_a_table_over_16_mb_is_refused_unread(halos):
    with pytest.raises(TableError, match="16 MB"):
        Table(halos.blob.ljust(format.MAX_BYTES + 1))


def test_decoding_and_encoding_gives_the_same_bytes(small_tables):
    assert format.encode(small_tables[0].contents) == small_tables[0].blob


@given(st.lists(st.integers(-(2**51), 2**51), min_size=1))
def test_whole_numbers_survive_their_encoding(numbers):
    assert varint.decode(varint.encode(np.array(numbers, float), 1.0), 1.0, len(numbers)).tolist() == numbers
