"""Type the commands of the manual as they stand."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

CLONE = Path(__file__).parents[2]


def blocks_of(title, page="operating.md"):
    [section] = [text for text in (CLONE / "docs" / page).read_text().split("\n## ") if f". {title}\n" in text]
    return re.findall(r"```\w*\n(.*?)```", section, re.DOTALL)


class Operator:
    """A shell in which only the guide's example paths are replaced."""

    def __init__(self, system):
        self._folder = system.folder
        self._env = {**system.env, "HOME": str(system.folder), "SEISCOMP_ROOT": str(system.root)}
        self._env["XDG_CONFIG_HOME"] = os.environ.get("XDG_CONFIG_HOME", str(Path.home() / ".config"))  # for pip
        self._prelude = 'seiscomp() { command seiscomp --asroot "$@"; }\n'
        leave_out = shutil.ignore_patterns(".*", "build", "demo-out", "*.egg-info", "__pycache__")
        shutil.copytree(CLONE, system.folder / "clone", ignore=leave_out)

    def start(self, block):
        for example, name in (("/path/to/scmodules", "clone"), ("/data/archive", "sds")):
            block = block.replace(example, shlex.quote(str(self._folder / name)))
        script = self._prelude + block
        self._prelude += "".join(re.findall(r"^\. .*\n", block, re.MULTILINE))  # the environment stays active
        with (self._folder / "terminal").open("w") as terminal:
            return subprocess.Popen(
                ["bash", "-ec", script], env=self._env, cwd=self._folder, start_new_session=True,
                stdin=subprocess.DEVNULL, stdout=terminal, stderr=terminal,
            )  # fmt: skip

    def type(self, block):
        assert self.start(block).wait(900) == 0, self.sees()[-3000:]
        return self.sees()

    def sees(self):
        return (self._folder / "terminal").read_text()
