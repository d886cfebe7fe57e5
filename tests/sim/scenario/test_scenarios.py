import re
from pathlib import Path

import pytest

import ground
import sim
from flights import fly, scenario
from sim.scenario.messages import dotted_keys
from sim.scenario.scenario import BUNDLED, parse_value

TEXT = 'table = "l2-halo-south"\n[start]\nperiod_days = 7.0\n[guidance]\nlaw = "x-crossing"\n'


@pytest.fixture
def load(tmp_path):
    def load(contents):
        (tmp_path / "mission.toml").write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return sim.Scenario.load(tmp_path / "mission.toml")

    return load


@pytest.mark.parametrize("name", BUNDLED)
def test_a_scenario_written_out_reads_back_the_same(load, name):
    assert load(scenario(name).to_toml()) == scenario(name)


@pytest.mark.parametrize(
    "contents",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("[start]", "[Start]").replace("period_days", "Period-Days").replace("x-crossing", "X_Crossing"),
    ],
    ids=range(4),
)
def test_a_scenario_as_people_save_it_reads_like_a_clean_one(load, contents):
    assert load(contents) == load(TEXT)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (TEXT.replace("law", "lwa"), "unknown key 'guidance.lwa'; did you mean 'guidance.law'"),
        ("kp = 3\n" + TEXT, "did you mean 'guidance.kp'"),
        (TEXT + "kd = -1\n", "guidance.kd = -1: should be greater than or equal to 0"),
        (TEXT + "kd = nan\n", "guidance.kd"),
        (TEXT.replace("7.0", "7,0"), "line 3.*decimals take a point"),
        (TEXT.replace("7.0", "7.0\nx0 = 1.1"), "x0 and period_days each choose an orbit"),
        ("version = 2\n" + TEXT, "version 2"),
        ("", "empty"),
        ("#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=range(9),
)
def test_a_mistake_is_named_with_its_file(load, contents, message):
    with pytest.raises(ground.InputError, match=r"mission\.toml: .*" + message):
        load(contents)


def test_paths_are_relative_to_the_file(load, tmp_path):
    assert Path(load("[start]\nfile = 'in\\orbits.csv'\n").start.file) == tmp_path / "in" / "orbits.csv"


def test_a_number_beside_a_preset_wins_and_outlasts_a_change_of_preset():
    errors = scenario("nrho", errors__navigation_km=4.0).changed({"errors.preset": "coarse"}).errors
    assert (errors.navigation_km, errors.navigation_mps) == (4.0, 0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start__jacobi": 3.03}, "2 members.*choose by kappa"),
        ({"run__revolutions": 1e7}, "over 2,000,000 guidance steps"),
        ({"table": "l2-halo"}, "did you mean 'l2-halo-"),
        ({"system": "sun-earth", "truth__model": "bicircular"}, "of the Earth and Moon"),
        ({"move__period_days": 14.0}, "hold = member or phase"),
        ({"guidance__law": "optimal", "guidance__burn_min_mps": 0.03, "limits__burn_mps": 0.01}, "no burn could be"),
    ],
)
def test_what_cannot_be_flown_is_refused_before_the_flight(keys, message):
    with pytest.raises(ground.InputError, match=message):
        fly("halo", **keys)


def test_the_reference_page_names_every_key():
    text = (Path(__file__).parents[3] / "docs" / "reference" / "scenario-keys.md").read_text(encoding="utf-8")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", text))))
    assert [key for key in dotted_keys(sim.Scenario) if key.rpartition(".")[2] not in named] == []


@pytest.mark.parametrize(
    ("key", "one", "two"),
    [
        ("navigation.sensors", "camera", "radio"),
        ("navigation.phases", 0.0, 0.25),
        ("guidance.phases", 0.0, 0.25),
        ("errors.desaturation_etas", 0.0, 0.25),
        ("errors.desaturation_anomalies_deg", 330, 30),
        ("faults.missed_burns", 2, 3),
    ],
)
def test_a_list_may_be_one_value_or_unquoted_and_bare_commas_are_told_of_brackets(key, one, two):
    def given(text):
        return list(sim.Scenario.load("nrho", {"navigation.filter": "tabled", key: parse_value(text)}).by_key()[key])

    assert (given(f"{one}"), given(f"[{one}, {two}]")) == ([one], [one, two])
    with pytest.raises(ground.InputError, match=re.escape(f"a list goes in brackets, as [{one},{two}]")):
        given(f"{one},{two}")
