"""Inputs that took a reader quadratic time or gave a traceback. At these sizes that would be hours, not a moment."""

import pytest

import ground
import sim
from ground.dynamics import dates

MANY = 900_000
pytestmark = pytest.mark.timeout(60)


@pytest.mark.parametrize(
    "text",
    [
        "\n" * MANY + "Output units: KM-S\n$$SOE\n$$EOE",
        " \n" * MANY + "Output units: KM-S\nReference frame: ICRF\n$$SOE\n$$EOE",
        "x" + " " * MANY + "y\n",
        "[[" + "1" * 5000 + ", 0, 0]]",
    ],
    ids=range(4),
)
def test_a_file_of_states_is_refused_at_once(tmp_path, text):
    (tmp_path / "states").write_text(text)
    with pytest.raises(ground.InputError):
        ground.read_states(tmp_path / "states", ground.system())


@pytest.mark.parametrize(
    "text",
    [
        "seed = " + "1" * 5000,
        "seed = 0x" + "f" * 5000,
        "a." * (MANY // 2) + "a = 1",
        "".join(f"k{i}=1\n" for i in range(90_000)),
    ],
    ids=range(4),
)
def test_a_scenario_is_refused_at_once(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ground.InputError, match=r"s\.toml"):
        sim.Scenario.load(tmp_path / "s.toml")


def test_a_date_may_have_any_spaces_and_not_any_length():
    assert dates.parse("2027-01-01" + " " * MANY + "12:00 TDB") == dates.parse("2027-01-01T12:00 TDB")
    with pytest.raises(ground.InputError, match="not a date"):
        dates.parse("1 " * MANY)
