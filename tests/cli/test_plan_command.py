import csv
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def flown(baselines, tmp_path):
    (tmp_path / "b.hkt").write_bytes(baselines[0].blob)


def test_a_plan_is_written_with_its_page_and_is_budgeted_and_flown(flown, document):
    made = document("plan b.hkt --epoch 2027-01-05 --days 20,40 --shift-hours 3 -o p.hkt")
    total, (hurried, patient) = made["planned_delta_v_mps"], made["trade"]
    assert hurried["planned_delta_v_mps"] > patient["planned_delta_v_mps"] == total
    assert total == pytest.approx(sum(np.linalg.norm(burn["vector_mps"]) for burn in made["manoeuvres"]))
    assert document("info p.hkt")["manoeuvres"] == made["manoeuvres"]
    assert made["manoeuvres"][0]["date"] in Path("p.html").read_text()

    flight, budget = document("fly p.hkt --in-process --out f"), document("budget p.hkt")
    assert flight["planned_delta_v_mps"] == pytest.approx(total) == budget["planned_delta_v_mps"]
    assert flight["delta_v_mps"] == pytest.approx(budget["delta_v_mps"]["mean"], rel=0.1)
    assert 0.0 < budget["manoeuvre_errors_mps"] < 0.1 * total
    rows = [row for row in csv.DictReader(Path("f/burns.csv").read_text().splitlines()) if float(row["planned_mps"])]
    for row, burn in zip(rows, made["manoeuvres"], strict=True):  # one may wait some minutes to be confirmed
        assert 0.0 <= (np.datetime64(row["date"][:16]) - np.datetime64(burn["date"][:16])).astype(int) <= 10


def test_a_plan_is_taken_in_flight(flown, document):
    total = document("plan b.hkt --epoch 2027-01-22 --days 30 --shift-hours 2 -o p.hkt")["planned_delta_v_mps"]
    flight = document("fly b.hkt --in-process --set faults.swap_days=1 --set faults.swap_table=p.hkt --out f")
    assert (flight["outcome"], flight["planned_delta_v_mps"]) == ("held", pytest.approx(total))


def test_the_ground_resumes_a_flight_from_safe_mode(flown, document):
    line = "fly b.hkt --in-process --set faults.bad_measurement_days=[10] --set limits.strikes=1 --force --out f"
    assert document(line, code=1)["days"] < 14.0
    resumed = document(f"{line} --set faults.resume_after_days=9")
    assert (resumed["outcome"], resumed["events"]["RESUMED"], resumed["missed_burns"]) == ("held", 1, 2)
    assert document(f"{line} --set faults.resume_after_days=90", code=1)["days"] > 59.0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--epoch 2027-01-05 --days 20", "nothing to plan"),
        ("--days 20 --shift-hours 3", "give --epoch"),
        ("--epoch 2028-01-05 --days 20 --shift-hours 3", "the baseline covers"),
        ("--epoch 2027-01-05 --days 90 --shift-hours 3", "give fewer --days"),
        ("--epoch 2027-01-05 --days soon --shift-hours 3", "such as 67"),
        ("--epoch 2027-01-05 --days 20 --shift-hours 300", "at most one period"),
        ("--epoch 2027-01-05 --days 20 --to l2-halo-south", "with a look-up"),
        ("--epoch 2027-01-05 --days 20 --shift-hours 3 --forbid 0:1", "fewer than two chances"),
    ],
)
def test_a_plan_that_makes_no_sense_is_refused(options, words, flown, halokeep):
    result = halokeep("plan", "b.hkt", "-o", "p.hkt", *options.split())
    assert (result.code, words in " ".join(result.err.split())) == (2, True)
