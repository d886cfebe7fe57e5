import re
import shlex
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import psutil
import pytest
import typer

import gnc
import ground
import sim
from ground import maps
from halokeep.main import app

SUMMARY = "outcome mu days burns delta_v_mps delta_v_mps_per_year final_distance_km max_distance_km step_us"
INFO = "family mu bytes checksum regions position_error_m velocity_error_mps"


def _has(document, keys):
    assert set(keys.split()) <= document.keys()


def _commands(group=None, words=()):
    for name, command in (group or typer.main.get_command(app)).commands.items():
        yield from _commands(command, (name,)) if hasattr(command, "commands") else [((*words, name), command)]


@pytest.mark.parametrize(("words", "command"), list(_commands()), ids=lambda value: str(getattr(value, "name", "")))
def test_each_commands_help_has_an_example_that_parses(halokeep, words, command):
    example = halokeep(*words, "-h").out.strip().splitlines()[-1].strip().removeprefix("Example: halokeep ")
    assert command.make_context(words[-1], shlex.split(example)[len(words) :]).params
    assert example.startswith(" ".join(words))


def test_the_help_lists_every_command_under_one_of_four_jobs(halokeep):
    jobs = halokeep("--help").out.split("\n\n")[3:-1]
    listed = [name for job in jobs for name in re.findall(r"(?m)^  (\w+)", job)]
    assert (len(jobs), sorted(listed)) == (4, sorted(typer.main.get_command(app).commands))


def test_budget_and_design_give_their_promised_keys(document, halokeep):
    keys = "delta_v_mps_per_year max_slip_min sources floor_mps_per_year warnings"
    _has(document("budget nrho --out one"), f"{keys} report")
    assert len(document("budget nrho --set guidance.phases=0.0,0.3 --set seed=1,2")["cases"]) == 4
    designed = document("design gateway --set run.days=60 --forbid 0.8:0.6 --runs 4 -o d.toml")
    _has(designed, f"{keys} phases weight")
    assert document("budget d.toml")["delta_v_mps"] == designed["delta_v_mps"]
    for refused in ("design gateway -o d.toml", "design nrho --forbid soon -o e.toml", "budget nrho --out one"):
        assert halokeep(*refused.split()).code == 2


def test_build_for_a_scenario_makes_the_very_table_that_it_flies(document):
    keys = "--set run.days=60 --set navigation.filter=tabled"
    built = document(f"build --for gateway {keys} -o t.hkt")
    assert built["maps"]["phases"] == [0.0]
    assert document(f"fly gateway {keys} --in-process")["table_checksum"] == built["checksum"]


def test_an_export_for_c_is_cut_by_members_or_refused_with_a_reason(document, halokeep):
    whole, part = (
        document(f"export l2-halo-south --format c -o {out}") for out in ("a", "b --resonance 9:2 --max-bytes 300000")
    )
    assert part["image_bytes"] <= 300_000 < whole["image_bytes"]
    assert part["bytes"] == sum(Path(name).stat().st_size for name in part["files"])
    assert (
        document("orbit b/table.hkt --resonance 9:2")["members"]
        == document("orbit l2-halo-south --resonance 9:2")["members"]
    )
    for options, says in (
        ("-o a", "--force"),
        ("-o c --first 9", "covers kappa"),
        ("-o c --max-bytes 300000", "name it, as with --resonance"),
    ):
        assert says in halokeep("export", "l2-halo-south", "--format", "c", *options.split()).err


def test_build_info_orbit_and_locate_give_their_promised_keys(document):
    built = document("build l2-halo-south --range period-days=6:7 -o t.hkt")
    _has(built, INFO)
    assert document("info t.hkt") == built
    (member,) = document("orbit t.hkt --resonance 9:2 --eta 0.25 --csv m.csv")["members"]
    _has(member, "kappa state period period_days jacobi stability_index perilune_km apolune_km")
    (row,) = document("locate t.hkt m.csv")["rows"]
    _has(row, "on_family kappa eta distance_km velocity_error_mps period")
    assert (row["on_family"], row["kappa"], row["eta"]) == (True, pytest.approx(member["kappa"]), pytest.approx(0.25))


def test_fly_leaves_its_files_in_a_new_folder_and_replays(document):
    summary = document("fly")
    _has(summary, SUMMARY)
    folder = Path(summary["report"]).parent
    expected = {"summary.json", "steps.csv", "trajectory.csv", "scenario.toml", "messages.log", "report.html"}
    assert folder.parent == Path("runs")
    assert expected <= {path.name for path in folder.iterdir()}
    assert document("fly --in-process")["delta_v_mps"] == summary["delta_v_mps"]
    assert document(f"replay {folder}") == {"steps": summary["steps"], "differences": 0, "first_differences": []}


def test_a_lost_flight_and_a_missed_deadline_exit_1(document):
    assert document("fly --in-process --set guidance.law=none", code=1)["outcome"] == "lost"
    late = document("hil --budget-ms 1 --speedup 1e5 --set faults.delay_ms=2 --set run.days=1 -o late", code=1)
    assert late["deadline_misses"] == late["steps"]
    assert late["round_trip_us"]["p50"] > 2000.0
    assert "<failure" in Path("late/junit.xml").read_text()


def test_uplink_operates_a_runtime(document, halokeep, runtime_process, small_tables):
    connect, (first, second) = f"--connect {runtime_process.address}", small_tables
    for name, blob in {"first": first.blob, "second": second.blob, "torn": second.blob[:-1]}.items():
        Path(f"{name}.hkt").write_bytes(blob)
    for name in ("first", "second"):
        assert document(f"uplink load {name}.hkt {connect}")["staged"]
        assert document(f"uplink activate {connect}")["staged"] is None
    assert halokeep("uplink", "load", "torn.hkt", *connect.split()).code == 1
    status = document(f"uplink rollback {connect}")
    assert (status["mode"], status["active"], status["previous"]) == ("standby", first.checksum, second.checksum)
    assert document(f"uplink configure nrho --set guidance.hold=member {connect}")["mode"] == "guiding"
    assert document(f"uplink move --period-days 6.6 {connect}")["events"][-1]["name"] == "MOVE_STARTED"
    assert document(f"uplink resume {connect}")["mode"] == "guiding"


def test_baseline_and_propagate_give_their_promised_keys(document):
    _has(document("baseline l2-halo-south --resonance 9:2 --epoch 2027-01-01 --days 7 -o b.hkt --oem b.oem"), INFO)
    assert document("propagate b.oem")["position_error_km"] == pytest.approx({"max": 0.0, "end": 0.0}, abs=0.01)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("info absent.hkt", "absent.hkt: No such file"),
        ("info notes.txt", "not a halokeep table"),
        ("orbit l2-halo", "did you mean"),
        ("orbit l2-halo-south --x0 5", "it covers x0 from"),
        ("orbit l2-halo-south --x0 nan", "finite"),
        ("orbit l2-halo-south --x0 1.1 --jacobi 3", "give one"),
        ("locate l2-halo-south notes.txt", "notes.txt: no row of numbers"),
        ("build dro -o d.hkt --range x0=1", "LOOKUP=A:B"),
        ("build dro -o d.hkt --mu 0.7", "mass ratio"),
        ("build l2-lyapunov -o notes.txt", "--force"),
        ("init notes.txt", "--force"),
        ("fly --set guidance.lw=pd", "did you mean 'guidance.law'"),
        ("fly --set seed", "KEY=VALUE"),
        ("fly --out notes.txt", "is a file"),
        ("campaign nrho --runs 0 --out c", "1 to 1,000,000 runs"),
        ("replay .", "messages.log"),
        ("baseline l2-halo-south --resonance 9:2 --epoch 2700-01-01 --days 9 -o b.hkt", "the kernel covers"),
        ("propagate notes.txt", "halokeep reads rows of x, y, z"),
        ("uplink status --connect 127.0.0.1:99999", "not an address"),
    ],
)
def test_bad_input_exits_2_with_the_cause_and_loses_nothing(halokeep, line, message):
    Path("notes.txt").write_text("mine")
    result = halokeep(*line.split())
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert Path("notes.txt").read_text() == "mine"


def test_the_cache_is_listed_and_cleared_and_other_files_stay(document, tmp_path, monkeypatch):
    monkeypatch.setenv("HALOKEEP_CACHE", str(tmp_path))
    Path("mine.txt").write_text("mine")
    size = document("info l2-lyapunov")["bytes"]
    assert [table["bytes"] for table in document("cache list")["tables"]] == [size]
    assert document("cache clear") == {"removed": 1}
    assert (document("cache list")["tables"], Path("mine.txt").exists()) == ([], True)


def test_a_piped_look_up_is_plain_and_loads_no_compiler(halos):
    command = [sys.executable, "-X", "importtime", "-m", "halokeep", "orbit", "l2-halo-south", "--resonance", "9:2"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "6.562353 days" in result.stdout
    assert "\x1b" not in result.stdout
    assert not re.search(r"\| +(numba|scipy)\n", result.stderr)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_no_runtime_outlives_its_simulator(halos, tmp_path, how):
    command = [sys.executable, "-m", "halokeep", "hil", "halo", "--speedup", "1000"]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits it ignored
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as simulator:
        assert any(line.startswith("Uploading") for line in simulator.stderr)
        (runtime,) = psutil.Process(simulator.pid).children()
        simulator.send_signal(getattr(signal, how))
        assert (
            "Traceback" not in simulator.communicate(timeout=30)[1]
        )  # the runtime holds this pipe open while it lives
    psutil.wait_procs([runtime], timeout=30)
    assert not runtime.is_running() or runtime.status() == psutil.STATUS_ZOMBIE


def test_the_version_is_printed(halokeep):
    assert re.fullmatch(r"halokeep \d+\.\d+\.\d+\n", halokeep("--version").out)


@pytest.mark.parametrize("package", [gnc, ground, maps, sim], ids=lambda package: package.__name__)
def test_every_promised_name_is_there(package):
    assert all(hasattr(package, name) for name in package.__all__)


@pytest.mark.parametrize("spoil", ["start.x0=5", "start.nonsense=1"])
@pytest.mark.parametrize("line", ["hil --in-process --speedup 1e9 --budget-ms 60000", "campaign --runs 1"])
def test_no_verdict_of_an_earlier_run_outlasts_a_failed_one(halokeep, line, spoil):
    Path("out").mkdir()
    for name in ("summary.json", "junit.xml", "report.html", "mine.txt"):
        Path("out", name).write_text("passed")
    assert halokeep(*line.split(), "--set", spoil, "-o", "out").code == 2
    assert len(list(Path("out").iterdir())) == 4
    assert halokeep(*line.split(), "--set", spoil, "-o", "out", "--force").code == 2
    assert [path.name for path in Path("out").iterdir()] == ["mine.txt"]


def test_the_start_that_info_prints_can_be_flown_and_built_from(document, halokeep, baselines):
    from ground.dynamics.dates import parse

    Path("b.hkt").write_bytes((table := baselines[0]).blob)
    start, end = (document("info b.hkt")[key] for key in ("start", "end"))
    guidance = gnc.Guidance(table, gnc.Optimal("phase"))
    assert guidance.step(parse(start), table.state(table.kappa_range[0], 0.0)).events == ()
    assert table.span[1] - 3e-6 < parse(end) < table.span[1]
    assert (
        halokeep("baseline", "l2-halo-south", "--from", "b.hkt", "--epoch", start, "--days", 7, "-o", "n.hkt").code == 0
    )


@pytest.mark.long
def test_tune_gives_its_settings_ready_for_set(document):
    tuned = document("tune lyapunov --law tracking --runs 1 --workers 1 --set run.revolutions=0.3")
    assert tuned["settings"] == {"guidance.law": "tracking", "guidance.kp": tuned["kp"], "guidance.kd": tuned["kd"]}
