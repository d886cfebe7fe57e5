import json
import sys
from typing import NamedTuple

import pytest

from halokeep.main import main


class Result(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def halokeep(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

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
