"""The benchmarks, at a size that only shows that they run."""

import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.long
def test_the_benchmarks_run_at_a_tiny_size_and_each_has_its_place_in_the_docs(tmp_path):
    command = [sys.executable, "-m", "bench", "all", "--tiny"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    docs = "".join(path.read_text(encoding="utf-8") for path in (Path(__file__).parents[2] / "docs").glob("*.md"))
    headings = re.findall(r"(?m)^(\|.*)\n\| ---", result.stdout)
    assert len(headings) >= 12
    assert [heading for heading in headings if heading not in docs] == []
