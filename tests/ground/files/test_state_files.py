import io
import json
import pickle
from contextlib import nullcontext, suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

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
        *((CLEAN.replace("1.18", error), "line 3, column 'x'") for error in ("#N/A", "#DIV/0!", "#####")),
        (CLEAN + "1.0,2.0\n", "line 4: 2 values"),
        (CLEAN.replace("1.18", "453592"), r"row 2 is far outside.*x \(km\)"),
        (CLEAN.replace("x,", "x (km),", 1), "column 'y' has no unit"),
        ("a,b,c,d,e,f\n" + ROWS, "none of the columns"),
        ("x,vy,mu\n1.1,0.1,3.0542e-6\n", r"3\.0542e-06.*0\.01215058560962404.*--system sun-earth"),
        ("", "no row of numbers"),
        (b"PK\x03\x04", "workbook.*halokeep reads"),
    ],
    ids=range(14),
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


def _saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


ARRAY = np.array(STATES)
COLUMNS = dict(zip(("x", "y", "z", "vx", "vy", "vz"), ARRAY.T.tolist(), strict=True))
IN_KM = "".join(",".join(map(repr, row)) + "\n" for row in (ARRAY * np.repeat([KM, MPS / 1000], 3)).tolist())
IN_JPL_KM = "".join(f"{s[0] * 389_703.0},{s[2] * 389_703.0},{s[4] * 389_703.0 / 382_981.0}\n" for s in STATES)
FORMS = {
    "markdown": f"```json\n{json.dumps(COLUMNS)}\n```\n",
    "a remark on another column": "# The perilune distance in km is left out\n" + CLEAN,
    "a time of any kind": "time (months),x,z,vy\n1,1.0221,-0.1821,-0.1033\nn/a,1.18,0,-0.1493\n",
    "uvw": CLEAN.replace("vx,vy,vz", "u,v,w"),
    "momenta": "x,y,z,px,py,pz\n" + "".join(f"{s[0]},0,{s[2]},0,{s[4] + s[0]},0\n" for s in STATES),
    "px for x": CLEAN.replace("x,y,z,", "px,py,pz,"),
    "a speed beside": "x,z,vy,v\n1.0221,-0.1821,-0.1033,9\n1.18,0,-0.1493,9\n",
    "units above": "# Units: km and km/s\nx,y,z,vx,vy,vz\n" + IN_KM,
    "units above no header": "Positions in kilometers, velocities in km/s\n" + IN_KM,
    "constants above": "# mu = 0.0121505856, LU = 389,703 km, TU = 382981 s\nx (km),z (km),vy (km/s)\n" + IN_JPL_KM,
    "constants of plain rows": "# length unit: 384400 km; time unit: 4.34 days; units: nondimensional\n" + CLEAN,
    "a mean": "name,x,z,vy\nA,1.0221,-0.1821,-0.1033\nMean:,1.1,-0.09,-0.12\nB,1.18,0,-0.1493\n",
    "a sum with no label": CLEAN + "2.2021,0,-0.1821,0,-0.2526,0\n",
    "python": f"mu = 0.0121505856\nstates = np.array({STATES})  # two\n",
    "numpy's repr": np.array_repr(ARRAY, max_line_width=40),
    "numpy's print": np.array_str(ARRAY, max_line_width=40),
    "lists in lines": f"{STATES[0]}\n{STATES[1]}\n",
    "r and v": f"r = {ARRAY[:, :3].tolist()}\nv = {ARRAY[:, 3:].tolist()}\n",
    "matlab": "X0 = [" + ROWS.replace(",", " ").replace("\n", "; ...\n", 1) + "];",
    "matlab in lines": "X0 = [\n" + ROWS + "];",
    "matlab's display": "X =\n\n 1.0e-01 *\n\n Columns 1 through 4\n\n 10.221 0 -1.821 0\n 11.8 0 0 0\n\n"
    " Columns 5 through 6\n\n -1.033 0\n -1.493 0\n",
    "json rows": json.dumps(STATES, indent=1),
    "json columns": "// a comment\n" + json.dumps(COLUMNS),
    "json from pandas": json.dumps({key: dict(enumerate(column)) for key, column in COLUMNS.items()}),
    "json objects": json.dumps({"orbits": [{"name": "a", "state": state} for state in STATES]}),
    "npy": _saved(np.save, ARRAY),
    "npy in columns": _saved(np.save, ARRAY.T),
    "npy with names": _saved(np.save, np.rec.fromarrays(ARRAY.T, names=list(COLUMNS))),
    "npz": _saved(np.savez_compressed, anything=ARRAY, stm=np.eye(6)),
    "mat": _saved(savemat, {"IC": ARRAY.T, "M": np.eye(6), "mu": 0.0121505856, "note": "text"}),
    "mat with a struct": _saved(savemat, {"orbit": COLUMNS}),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_and_names_read_like_a_clean_file(read, form):
    np.testing.assert_allclose(read(FORMS[form]).states, STATES, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize(
    ("contents", "note"),
    [
        (FORMS["a mean"], "'Mean:', at line 3"),
        (FORMS["a sum with no label"], "line 4, is the sum"),
        (CLEAN.replace("vz\n", "vz\nnan,nan,nan,nan,nan,nan\n"), "Line 2 was passed over"),
        (CLEAN.replace("vx,vy,vz", "a,b,c"), "None of the columns a, b, c is a velocity"),
        (_saved(np.save, np.tile(ARRAY, (3, 1))), "6 by 6"),
    ],
    ids=range(5),
)
def test_whatever_is_passed_over_or_assumed_is_said(read, contents, note, caplog):
    read(contents)
    assert note in caplog.text


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        *(
            (f"{line} 0.012277471\n{CLEAN}", "--mu 0.012277471")
            for line in ("# mu =", "Mass ratio:", "% mass parameter is")
        ),
        (_saved(savemat, {"IC": ARRAY, "mu": 0.1}), "--mu 0.1 --length-km KM --time-s SECONDS"),
        (_saved(savemat, {"a": ARRAY, "b": ARRAY}), "a and b could each be the states"),
        (_saved(np.save, np.array([{}], dtype=object)), "Python objects"),
        (_saved(np.save, ARRAY)[:-8], "cut short"),
        (_saved(np.save, ARRAY * [np.nan, 1, 1, 1, 1, 1]), "row 1, column 'x'"),
        (pickle.dumps(STATES), "a pickle"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (np.array_str(np.ones((2000, 6))), "rows that were left out"),
        (f"{STATES}"[:-1], "never closed"),
        (f"[{STATES[0]}, [1, 2]]", "row 2: 2 values"),
        (json.dumps(COLUMNS | {"x": [1, 2, 3]}), "not of one length"),
    ],
    ids=range(14),
)
def test_an_array_or_a_constant_that_cannot_be_used_is_named(read, contents, message):
    with pytest.raises(ground.InputError, match=message):
        read(contents)


@given(st.sampled_from(sorted(FORMS)), st.floats(0, 1), st.integers(0, 9), st.binary(max_size=3) | st.just(b"]["))
def test_any_damage_to_any_form_gives_finite_states_or_an_input_error(read, form, share, cut, patch):
    raw = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    at = int(share * len(raw))
    with suppress(ground.InputError):
        assert np.isfinite(read(raw[:at] + patch + raw[at + cut :]).states).all()


@pytest.mark.parametrize(
    ("columns", "cells", "period"), [("t,T", "0.5,1.5", 1.5), ("T", "1.5", 1.5), ("time", "1.5", None)]
)
def test_a_capital_t_is_the_period_and_a_time_is_not(read, columns, cells, period):
    assert read(f"{columns},x,vy\n{cells},1.1,0.1\n").row(1)[1] == period
