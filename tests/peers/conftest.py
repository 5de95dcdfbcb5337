"""Tests against programs that are not ours. `tests/peers/run` installs those and runs these."""

import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def export(tmp_path):
    """Runs a command of ptss, and gives the file that it wrote."""

    def run(name, arguments, code=0):
        path = tmp_path / name
        command = [os.environ["PTSS"], *arguments.split(), "-o", path]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stderr
        return path

    return run
