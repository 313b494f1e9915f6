"""CPU time and memory of whole processes, start-up included.

python -m benchmarks.speed
"""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.datasets import DATA, SWARM, require_data

BIN = Path(sys.executable).parent


def cost(command: Sequence[str | Path], output: Path, env: Mapping[str, str] | None = None) -> tuple[float, float]:
    """Seconds of CPU, and peak MB."""
    with output.open("wb") as file:
        process = subprocess.Popen(command, stdout=file, stderr=subprocess.DEVNULL, env=env)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    require_data()
    swarm = ["-I", str(DATA / SWARM / "waveforms"), "--inventory-db", str(DATA / SWARM / "stations.xml")]
    with tempfile.TemporaryDirectory() as folder:
        env = {**os.environ, "NUMBA_CACHE_DIR": folder}
        first, *later = (cost([BIN / "scphasepick", "--ep", *swarm], Path(folder, "out"), env) for _ in range(4))
    print("scphasepick on the swarm, first run (compiles): {:.1f} s, {:.0f} MB".format(*first))
    print("later runs, median: {:.1f} s, {:.0f} MB".format(*map(statistics.median, zip(*later))))


if __name__ == "__main__":
    main()
