"""The commands and code that the docs show, run as a reader would, a page at a time."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from cores import processor
from manual import pages

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]}
ADDRESS = "tcp://127.0.0.1:5555"


def _blocks(page):
    return re.findall(r"(?ms)^```(sh|python|toml)\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"))


def _follow(page, halokeep):
    address = ADDRESS
    with ExitStack() as stack:
        for language, text in _blocks(page):
            if language == "python":
                exec(text, {})
                continue
            if language == "toml":
                Path("shown.toml").write_text(text)
                text = "halokeep fly shown.toml"
            for line in text.replace("\\\n", "").replace("python tools/run.py", "halokeep").splitlines():
                program, *words = shlex.split(line.replace(ADDRESS, address), comments=True)
                if program not in ("halokeep", "python"):
                    subprocess.run([program, *words], check=True, capture_output=True)
                elif words[-1] == "&":  # a runtime, given a free port
                    command = [sys.executable, *(word.replace("5555", "*") for word in words[:-1])]
                    runtime = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
                    stack.callback(runtime.kill)
                    address = runtime.stdout.readline().split()[-1]
                elif words != ["test"]:
                    lenient = ["--budget-ms", "60000"] * (words[0] == "hil")  # no test asserts a time
                    result = halokeep(*words, *lenient)
                    assert result.code == 0, f"{line}\n{result.err}"


@pytest.mark.parametrize("page", [page for page in PAGES if _blocks(page) and page != "method.md"])
@pytest.mark.long
def test_a_page_can_be_followed(page, halokeep):
    if page == "own-processor.md":
        processor("c"), processor("cortex-m7")
        if not shutil.which("cmake"):
            pytest.skip("cmake is not installed")
    _follow(page, halokeep)


@pytest.mark.long
def test_the_method_page_can_be_followed_and_gives_the_papers_seven_results(halokeep):
    _follow("method.md", halokeep)
    claims = json.loads(Path("paper/claims.json").read_text())["claims"]
    verdicts = {claim["name"].partition(".")[0]: claim["holds"] for claim in claims}
    assert {name[0] for name in verdicts} == set("1234567")
    assert [verdicts[name] for name in ("1", "2a", "2b", "3", "4b", "6")] == [True, True, False, True, True, True]
    assert verdicts["7"] is None  # five cases decide nothing
    for suffix in ("png", "pdf", "csv"):
        assert {path.name[0] for path in Path("paper").glob(f"*.{suffix}")} == set("1234567")


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / target
        assert path.exists()
        assert not heading or re.search(
            rf"(?im)^#+ {heading.replace('-', ',?[ -]')}$", re.sub(r"[]['`]", "", path.read_text(encoding="utf-8"))
        )


def test_the_reference_pages_are_those_that_the_code_makes():
    saved = {path.name: path.read_text(encoding="utf-8") for path in pages.FOLDER.iterdir()}
    assert saved == pages.pages(), "run: python tools/run.py manual"
    assert not re.findall(r"(?m)^\| `.*\|  \|$", saved["scenario-keys.md"].partition("## Presets")[0]), (
        "a key has no #: comment"
    )


@pytest.mark.parametrize(
    ("name", "says"),
    [("explore_family", "6.56235 days"), ("own_law", "DeadBand: held"), ("own_simulator", "guiding after 131 days")],
)
def test_an_example_runs(name, says, capsys):
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert says in capsys.readouterr().out


def test_the_budget_example_passes_with_a_lenient_budget(tmp_path, monkeypatch):
    monkeypatch.setenv("BUDGET_MS", "60000")
    runpy.run_path(str(ROOT / "examples" / "test_budget.py"))["test_the_halo_is_held_within_the_budget"](tmp_path)
    assert 'failures="0"' in (tmp_path / "junit.xml").read_text()
