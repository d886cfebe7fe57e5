import json
import re
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

import ground
from ground.dynamics import dates
from ground.files.trajectory import read_trajectory
from ground.files.writers.oem import write_oem
from independent import KM, MPS


def _read(text):
    with TemporaryDirectory() as folder:
        Path(folder, "track").write_text(text)
        return read_trajectory(Path(folder, "track"))


def test_a_written_oem_keeps_to_the_standards_keywords_whatever_its_name(tmp_path):
    write_oem(tmp_path / "a.oem", "a = [b]\nMETA_STOP \u00e9", [(np.array([1.0, 2.0]), np.ones((2, 6)))] * 2)
    lines = (tmp_path / "a.oem").read_text(encoding="ascii").splitlines()
    block = "META_START OBJECT_NAME OBJECT_ID CENTER_NAME REF_FRAME TIME_SYSTEM START_TIME STOP_TIME INTERPOLATION"
    expected = "CCSDS_OEM_VERS CREATION_DATE ORIGINATOR" + f" {block} INTERPOLATION_DEGREE META_STOP" * 2
    assert [line.split()[0] for line in lines if re.match("[A-Z]", line)] == expected.split()
    assert max(map(len, lines)) <= 254


HORIZONS = """Center body name: Moon (301)
Output units    : {unit}
Reference frame : {frame}
{columns}
$$SOE
{record}
$$EOE
"""
LABELLED = "2461406.500000000 = A.D. 2027-Jan-01 00:00:00.0000 TDB\n X ={} Y ={} Z ={}\n VX={} VY={} VZ={}"
CSV = "2461406.500000000, A.D. 2027-Jan-01 00:00:00.0000, {}, {}, {}, {}, {}, {},"
STATE_KM = np.array([7000.0, -20_000.0, 60_000.0, 0.05, 0.02, -0.1])


@pytest.mark.parametrize(("unit", "scale"), [("KM-S", 1.0), ("AU-D", np.repeat([1.0, 86_400.0], 3) / 149_597_870.7)])
@pytest.mark.parametrize(("columns", "record"), [("JDTDB", LABELLED), ("JDTDB, Date, X, Y, Z, VX, VY, VZ,", CSV)])
def test_horizons_tables_read_alike_in_each_form(unit, scale, columns, record):
    text = HORIZONS.format(unit=unit, frame="ICRF", columns=columns, record=record.format(*STATE_KM * scale))
    (segment,) = _read(text).segments
    assert dates.label(segment.times[0]) == "2027-01-01T00:00:00 TDB"
    np.testing.assert_allclose(segment.states[0] * np.repeat([KM, MPS / 1000.0], 3), STATE_KM, rtol=1e-13)


OEM = """CCSDS_OEM_VERS = 2.0
META_START
CENTER_NAME = EARTH
REF_FRAME = ICRF
TIME_SYSTEM = UTC
META_STOP
2027-01-01T00:00:00 0 0 0 0 0 0
2027-01-02T00:00:00 0 0 0 0 0 0
"""


def test_an_earth_centred_oem_is_moved_to_the_moon():
    np.testing.assert_allclose(_read(OEM).rotating(ground.system())[:, 0], -ground.system().mu, atol=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ICRF", "MCI", "REF_FRAME is MCI"),
        ("EARTH", "MARS", "CENTER_NAME is MARS"),
        ("01-02", "01-01", "line 8: its time is not later"),
        ("0 0 0\n2027", "0\n2027", "line 7: 5 values"),
    ],
)
def test_an_oem_that_cannot_be_used_says_where_and_why(old, new, message):
    with pytest.raises(ground.InputError, match=message):
        _read(OEM.replace(old, new))


def _spanned(tail="\n", rows=4, **meta):
    keys = "".join(f"{key} = 2027-01-01T0{hour}:00:00\n" for key, hour in meta.items())
    states = "\n".join(f"2027-01-01T0{hour}:00:00 1 2 300000 0.1 0.2 0.312345678" for hour in range(rows))
    return OEM.partition("META_STOP")[0] + keys + "META_STOP\n" + states + tail


def test_an_oems_states_outside_its_useable_span_are_passed_over():
    whole, useable = (_read(_spanned(**keys)) for keys in ({}, {"USEABLE_START_TIME": 1, "USEABLE_STOP_TIME": 2}))
    assert useable.times.tolist() == whole.times[1:3].tolist()


def test_an_oem_that_was_cut_short_is_reported_and_no_cut_number_is_read(caplog):
    assert (len(_read(_spanned(STOP_TIME=3, tail="")).times), caplog.text) == (4, "")
    assert len(_read(_spanned(STOP_TIME=9)).times) == 4
    assert "before its STOP_TIME" in caplog.text
    assert len(_read(_spanned(STOP_TIME=9, tail="")[:-2]).times) == 3
    with pytest.raises(ground.InputError, match=r"line 11: .*'0.31'.*STOP_TIME"):
        _read(_spanned(STOP_TIME=3, tail="")[:-7])


def _segments(*hours, name="A"):
    meta = OEM[OEM.index("META_START") : OEM.index("META_STOP")] + f"OBJECT_NAME = {name}\nMETA_STOP\n"
    return "".join(meta + "".join(f"2027-01-01T0{h}:00:00 {h} 2 3 4 5 6\n" for h in part) for part in hours)


def _hours(text):
    return [np.rint(segment.states[:, 0] * KM).tolist() for segment in _read(text).segments]


def test_segments_are_put_in_order_and_the_later_in_the_file_counts(caplog):
    assert _hours("CCSDS_OEM_VERS = 2.0\n" + _segments([3, 4], [1, 2, 3])) == [[1, 2, 3], [3, 4]]
    assert _hours("CCSDS_OEM_VERS = 2.0\n" + _segments(range(7), [2, 4])) == [[0, 1], [2, 4], [5, 6]]
    assert "3 states lie within the span of a later segment" in caplog.text


def test_no_state_is_lost_beside_a_covariance_a_comment_or_a_missing_marker():
    covariance = "COMMENT made from $$SOE\nCOVARIANCE_START\nEPOCH = 2027-01-01T00:00:00\n1\nCOVARIANCE_STOP\n"
    text = OEM.replace("2027-01-02", covariance + "2027-01-02")
    assert len(_read(text).times) == 2
    for marker in ("COVARIANCE_STOP", "META_STOP"):
        with pytest.raises(ground.InputError, match=f"{marker} is missing"):
            _read(text.replace(marker + "\n", ""))


def test_two_spacecraft_are_not_read_as_one():
    with pytest.raises(ground.InputError, match="ALPHA and BETA"):
        _read("CCSDS_OEM_VERS = 2.0\n" + _segments([1, 2], name="Alpha") + _segments([3, 4], name="Beta"))


def _table(day, head=True):
    text = HORIZONS.format(unit="KM-S", frame="ICRF", columns="JDTDB", record=LABELLED.format(*STATE_KM))
    return text[0 if head else text.index("$$SOE") :].replace("2461406", str(2461406 + day))


def test_every_horizons_table_of_a_file_or_of_a_reply_is_read():
    text = _table(0) + _table(1) + _table(2, head=False)
    reply = json.dumps({"signature": {"source": "NASA/JPL Horizons API"}, "result": text})
    for form in (text, reply):
        assert [dates.label(t)[:10] for t in _read(form).times] == ["2027-01-01", "2027-01-02", "2027-01-03"]
    with pytest.raises(ground.InputError, match="No ephemeris for target"):
        _read(json.dumps({"signature": {"source": "NASA/JPL Horizons API"}, "error": "No ephemeris for target"}))
    with pytest.raises(ground.InputError, match="line 9: it starts with no Julian date"):
        _read(_table(0).replace("$$EOE", "2027-Jan-02 00:00, 1, 2, 3, 4, 5, 6\n$$EOE"))
