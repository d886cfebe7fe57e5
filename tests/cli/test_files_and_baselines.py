from pathlib import Path

import pytest

MIRRORED = "x,y,z,vx,vy,vz,period\n-1.1,0,-0.199043826,0,0.215753736,0,2.634762759\n"


def test_the_flag_that_a_message_names_works_in_every_command_that_takes_states(halokeep, document):
    Path("a.csv").write_text(MIRRORED)
    assert "--frame mirrored" in document("locate l2-halo-south a.csv")["advice"]
    assert "--frame mirrored" in halokeep("build", "--seed", "a.csv", "-o", "a.hkt").err
    assert not Path("a.hkt").exists()
    flight = "fly nrho --in-process --set start.file=a.csv --set run.days=5 --out f"
    assert "--set start.frame=mirrored" in halokeep(*flight.split()).err

    seed = document("build --seed a.csv -o a.hkt --tolerance-m 100 --frame mirrored")["seed"]
    assert (seed["period"], seed["correction_km"] < 0.001) == (pytest.approx(2.634763), True)
    assert document("locate a.hkt a.csv --frame mirrored")["rows"][0]["on_family"]
    assert document(f"{flight} --set start.frame=mirrored")["outcome"] == "held"
    baseline = document("baseline l2-halo-south --from a.csv --frame mirrored --epoch 2027-01-01 --days 12 -o b.hkt")
    assert baseline["period_days"] == pytest.approx(11.44, abs=0.01)


def test_a_baseline_is_described_exported_and_followed(halokeep, document, baselines):
    Path("a.hkt").write_bytes(baselines[0].blob)
    info = document("info a.hkt")
    assert (info["gravity_degree"], info["planets"], type(info["eclipses"])) == (2, False, list)
    assert info["perilune_range_km"] == pytest.approx([3350, 3350], abs=250)
    assert info["period_range_days"] == pytest.approx([6.5, 6.5], abs=0.35)
    written = document("export a.hkt --format spk -o a.bsp")
    assert written == {"files": ["a.bsp"], "bytes": Path("a.bsp").stat().st_size}
    followed = document("baseline --follow a.bsp -o b.hkt")
    assert followed["perilune_range_km"] == pytest.approx(info["perilune_range_km"], abs=0.01)
    assert (followed["gravity_degree"], 0.001 < followed["model_gap_mps_per_year"] < 0.1) == (8, True)
    for line in ("export l2-halo-south --format oem", "baseline --follow a.bsp --days 9", "baseline"):
        assert halokeep(*line.split(), "-o", "c").code == 2
