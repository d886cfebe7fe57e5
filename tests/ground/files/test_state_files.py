import json
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ground
from ground.catalog.export import write_catalog
from ground.files.writers.csv_text import csv_text
from independent import KM, MPS

STATES = [[1.0221, 0.0, -0.1821, 0.0, -0.1033, 0.0], [1.18, 0.0, 0.0, 0.0, -0.1493, 0.0]]
ROWS = "1.0221,0,-0.1821,0,-0.1033,0\n1.18,0,0,0,-0.1493,0\n"
CLEAN = "x,y,z,vx,vy,vz\n" + ROWS


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("states") / "states.csv"

    def read(contents):
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return ground.read_states(path, ground.system())

    return read


@pytest.mark.parametrize(
    "contents",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("Bahnen für die Übung\n\n" + CLEAN).encode("cp1252"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "   ", " | ", ", ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("-", "\u2212"),
        "# a comment\n" + CLEAN.upper() + "% another\n",
        ROWS,
        "X (LU),Y (LU),Z (LU),Vx0 (LU/TU),vy_0,zDot0\n" + ROWS,
        "Rx,Ry,Rz,xDot0,yDot0,zDot0\n" + ROWS,
        "name,vy0,z0,x0\nnrho,-0.1033,-0.1821,1.0221\nplanar,-0.1493,0,1.18\n",
        json.dumps({"fields": ["x", "y", "z", "vx", "vy", "vz"], "data": [[f" {v}" for v in s] for s in STATES]}),
        "x (km),z (km),vy (km/s)\n" + "".join(f"{s[0] * KM},{s[2] * KM},{s[4] * MPS / 1000}\n" for s in STATES),
    ],
    ids=lambda contents: ascii(contents[:24]),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, contents):
    np.testing.assert_allclose(read(contents).states, STATES, rtol=1e-14)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("x,y,z,vx,vy,x0\n" + ROWS, r"columns 1 \('x'\) and 6 \('x0'\) both name x"),
        (CLEAN.replace("vz\n", "vz"), "line 1: a row is glued to the header"),
        (CLEAN.replace("1.18", "n/a"), "line 3, column 'x': 'n/a' is not a finite number"),
        (CLEAN.replace("1.18", "nan"), "line 3, column 'x'"),
        (CLEAN + "1.0,2.0\n", "line 4: 2 values"),
        (CLEAN.replace("1.18", "453592"), r"row 2 is far outside.*x \(km\)"),
        (CLEAN.replace("x,", "x (km),", 1), "column 'y' has no unit"),
        ("a,b,c,d,e,f\n" + ROWS, "none of the columns"),
        ("x,vy,mu\n1.1,0.1,3.0542e-6\n", r"3\.0542e-06.*0\.01215058560962404.*--system sun-earth"),
        ("", "no row of numbers"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=range(11),
)
def test_what_is_ambiguous_or_broken_is_named(read, contents, message):
    with pytest.raises(ground.InputError, match=r"states\.csv: .*" + message):
        read(contents)


def test_a_file_over_100_mb_is_refused_unread(tmp_path):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(100_000_001)
    with pytest.raises(ground.InputError, match="100 MB"):
        ground.read_states(tmp_path / "large.csv", ground.system())


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text('xyzv01.,;-e"#[]{}( \t\n', max_size=9))
def test_any_edit_gives_finite_states_or_an_input_error(read, at, cut, text):
    try:
        assert np.isfinite(read(CLEAN[:at] + text + CLEAN[at + cut :]).states).all()
    except ground.InputError as error:
        assert "states.csv" in str(error)


def test_our_own_catalog_reads_back_exactly(halos, tmp_path):
    orbits = ground.orbits(halos, [0.2, 0.6])
    write_catalog(tmp_path / "halos.csv", orbits, halos.system.mu)
    rows = ground.read_states(tmp_path / "halos.csv", halos.system)
    assert rows.states.tolist() == [orbit.state.tolist() for orbit in orbits]
    assert rows.periods.tolist() == [orbit.period for orbit in orbits]


def test_text_in_a_csv_is_never_a_formula():
    assert csv_text([["=1+1", -1.5, "a,b"]]) == '\'=1+1,-1.5,"a,b"\n'


@pytest.mark.parametrize(
    ("mu", "ours"), [("0.01215058", True), ("0.01215059", True), ("0.01215057", False), ("0.012", False)]
)
def test_a_mass_ratio_that_is_ours_to_its_last_digit_is_ours(read, mu, ours):
    with nullcontext() if ours else pytest.raises(ground.InputError, match=f"--mu {mu}"):
        assert len(read(f"x,vy,mu\n1.1,0.1,{mu}\n").states) == 1
