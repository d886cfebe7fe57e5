import json
import sys
from contextlib import nullcontext
from typing import NamedTuple

import pytest

import sim
from halokeep.main import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def halokeep(tmp_path, monkeypatch, capsys, workers):
    """Runs a command in this process, in an empty folder. Those that name no cluster share one."""
    monkeypatch.chdir(tmp_path)
    own = sim.cluster
    monkeypatch.setattr(sim, "cluster", lambda *named: nullcontext(workers) if named == (None, None) else own(*named))

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["halokeep", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Result(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def document(halokeep):
    """A command's JSON, from a line with no quotes in it."""

    def run(line, code=0):
        result = halokeep(*line.split(), "--json")
        assert result.code == code, result.err
        return json.loads(result.out)

    return run
