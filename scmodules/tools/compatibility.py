"""Whether a SeisComP's Python bindings load in the Python that runs us."""

import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

from scmodules.model import Refusal

OLDEST_SEISCOMP, OLDEST_PYTHON = 6, (3, 10)


def environment(root: Path) -> dict[str, str]:
    """Return what `seiscomp exec` would set."""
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
    """Return what is wrong and how to mend it; None if nothing is."""
    ours = "{}.{}".format(*sys.version_info)
    ran, theirs = _run(
        [str(root / "bin" / "seiscomp-python"), "-c", "import sys; print(*sys.version_info[:2], sep='.')"], root
    )
    if ran and re.fullmatch(r"\d+\.\d+", theirs) and theirs != ours:
        if tuple(map(int, theirs.split("."))) < OLDEST_PYTHON:
            return Refusal(
                f"this SeisComP is built for Python {theirs}, and scmodules needs 3.10 or later; "
                "use a SeisComP that is built for one, on this computer or on another on the same bus"
            )
        return Refusal(
            f"this SeisComP is built for Python {theirs}, but scmodules runs in Python {ours}; "
            f"make the environment with `{root}/bin/seiscomp-python -m venv DIR` and install scmodules there"
        )
    loaded, output = _run([sys.executable, "-c", "import seiscomp.client, seiscomp.datamodel, seiscomp.io"], root)
    if not loaded or "numpy" in output.lower():
        return Refusal(explain(output, version("numpy")))
    return _version_objection(_run([str(root / "bin" / "scmaster"), "--version"], root)[1])


def _version_objection(banner: str) -> Refusal | None:
    """Return why the SeisComP that printed that for `--version` cannot be served, or None.

    >>> _version_objection("Framework: 5.5.19 Release").partition(",")[0], _version_objection("Framework: 7.2.3")
    ('this is SeisComP 5', None)
    """
    found = re.search(r"Framework\s*:\s*(\d+)\.", banner)
    if found and int(found[1]) < OLDEST_SEISCOMP:
        return Refusal(
            f"this is SeisComP {found[1]}, whose scamp measures MLv and mb otherwise than we do; "
            f"upgrade to SeisComP {OLDEST_SEISCOMP} or later"
        )
    return None


def explain(output: str, numpy_version: str) -> str:
    """Return the cause and the cure. Given NumPy alone, pip would leave a SciPy that needs the other one.

    >>> print(explain("ImportError: numpy.core.multiarray failed to import", "2.1.0"))
    SeisComP's bindings do not suit NumPy 2.1.0; run `pip install "numpy<2" /path/to/scmodules` in this environment
    """
    if "numpy" in output.lower() or "_ARRAY_API" in output:
        wanted = "numpy>=2" if numpy_version.startswith("1.") else "numpy<2"
        cure = f'run `pip install "{wanted}" /path/to/scmodules` in this environment'
        return f"SeisComP's bindings do not suit NumPy {numpy_version}; {cure}"
    return f"SeisComP's Python bindings do not load: {(output.splitlines() or ['the interpreter crashed'])[-1]}"
