import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

TUTORIAL = Path(__file__).parents[1] / "docs/tutorial.md"
DECIMAL = r"\d+\.\d+"


def test_each_command_prints_what_the_tutorial_shows(tmp_path):
    """Decimals may differ a little from one machine to the next."""
    steps = re.findall(r"^\$ (.*)\n((?:[^$`].*\n)*)", TUTORIAL.read_text(), re.MULTILINE)
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    assert len(steps) >= 5
    for command, shown in steps:
        done = subprocess.run(f"{command} 2>&1", shell=True, cwd=tmp_path, env=env, capture_output=True, text=True)
        lines = [
            r"(?:.*\n)*" if line == "...\n" else f"({DECIMAL})".join(map(re.escape, re.split(DECIMAL, line)))
            for line in shown.splitlines(keepends=True)
        ]
        match = re.fullmatch("".join(lines), done.stdout)
        assert match and not done.returncode, done.stdout
        numbers = list(map(float, re.findall(DECIMAL, shown)))
        assert list(map(float, match.groups())) == pytest.approx(numbers, rel=0.02, abs=0.02), done.stdout
