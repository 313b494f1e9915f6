"""Whether a SeisComP's Python bindings load in the Python that runs us."""

import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from scmodules.model import Refusal


def environment(root: Path) -> dict[str, str]:
    """What `seiscomp exec` would set."""
    paths = {"PATH": root / "bin", "LD_LIBRARY_PATH": root / "lib", "PYTHONPATH": root / "lib" / "python"}
    ours = {name: os.pathsep.join(filter(None, (str(path), os.environ.get(name)))) for name, path in paths.items()}
    return {**os.environ, **ours, "SEISCOMP_ROOT": str(root)}


def _run(command: list[str], root: Path) -> tuple[bool, str]:
    try:
        done = subprocess.run(
            command, env=environment(root), capture_output=True, text=True, errors="replace", timeout=120, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    return done.returncode == 0, (done.stdout + done.stderr).strip()


def objection(root: Path) -> Refusal | None:
    """What is wrong and how to mend it; None if nothing is."""
    ours = "{}.{}".format(*sys.version_info)
    ran, theirs = _run(
        [str(root / "bin" / "seiscomp-python"), "-c", "import sys; print(*sys.version_info[:2], sep='.')"], root
    )
    if ran and re.fullmatch(r"\d+\.\d+", theirs) and theirs != ours:
        return Refusal(
            f"this SeisComP is built for Python {theirs}, but scmodules runs in Python {ours}; "
            f"make the environment with `{root}/bin/seiscomp-python -m venv DIR` and install scmodules there"
        )
    loaded, output = _run([sys.executable, "-c", "import seiscomp.client, seiscomp.datamodel, seiscomp.io"], root)
    if loaded and "numpy" not in output.lower():
        return None
    return Refusal(explain(output, version("numpy")))


def explain(output: str, numpy_version: str) -> str:
    """
    >>> explain("ImportError: numpy.core.multiarray failed to import", "2.1.0")
    'SeisComP\\'s bindings do not suit NumPy 2.1.0; run `pip install "numpy<2"` in this environment'
    """
    if "numpy" in output.lower() or "_ARRAY_API" in output:
        wanted = "numpy>=2" if numpy_version.startswith("1.") else "numpy<2"
        return (
            f'SeisComP\'s bindings do not suit NumPy {numpy_version}; run `pip install "{wanted}"` in this environment'
        )
    return f"SeisComP's Python bindings do not load: {(output.splitlines() or ['the interpreter crashed'])[-1]}"
