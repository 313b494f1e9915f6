"""Fetch past records in another process, since SeisComP's record streams block with the interpreter locked.

Run as a program, this is that process.
"""

import logging
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from scmodules.errors import ScmodulesError
from scmodules.formats.waveforms.archive import Archive
from scmodules.hosts.live import remote
from scmodules.model import Record, RecordRequest, StreamID
from scmodules.times import NEVER

log = logging.getLogger(__name__)

BATCH = 20
TIMEOUT_S = 60.0
MOST_WAITING = 5000


class ArchiveFetcher:
    """Every request is answered in the end, if need be with no records."""

    def __init__(self, url: str, plugins: str) -> None:
        self._url = url
        self._plugins = plugins
        self._waiting: deque[RecordRequest] = deque()
        self._job: (
            tuple[subprocess.Popen[bytes], tempfile.TemporaryDirectory[str], list[RecordRequest], float] | None
        ) = None

    def poll(self, requests: list[RecordRequest]) -> Iterator[tuple[RecordRequest, list[Record]]]:
        """Take new requests, and yield the answers that are ready. It never waits."""
        self._waiting += requests
        while len(self._waiting) > MOST_WAITING:
            yield self._waiting.popleft(), []
        if self._job and (self._job[0].poll() is not None or time.monotonic() > self._job[3]):
            yield from self._collect()
        if self._waiting and not self._job:
            batch = [self._waiting.popleft() for _ in range(min(BATCH, len(self._waiting)))]
            folder = tempfile.TemporaryDirectory(prefix="scmodules-")
            lines = ["\t".join(map(str, (*request.sensor, *request[1:]))) for request in batch]
            Path(folder.name, "job").write_text("\n".join((self._url, self._plugins, *lines)), encoding="utf-8")
            process = subprocess.Popen([sys.executable, "-m", __name__, folder.name], stdin=subprocess.DEVNULL)
            self._job = process, folder, batch, time.monotonic() + TIMEOUT_S

    def _collect(self) -> list[tuple[RecordRequest, list[Record]]]:
        assert self._job
        process, folder, batch, _ = self._job
        process.kill()
        process.wait()
        answers = []
        for number, request in enumerate(batch):
            records = []
            try:
                archive = Archive([str(Path(folder.name, str(number)))])
                records = archive.read(request.sensor, -NEVER, NEVER) if request.sensor in archive.sensors else []
            except ScmodulesError:
                log.warning(
                    "%s: %s gave no records for a past span", request.sensor, remote.without_password(self._url)
                )
            answers.append((request, records))
        self.close()
        return answers

    def close(self) -> None:
        if self._job:
            self._job[0].kill()
            self._job[1].cleanup()
            self._job = None


def _work(folder: Path) -> None:
    url, plugins, *lines = (folder / "job").read_text(encoding="utf-8").split("\n")
    remote.load_plugins(plugins)
    for number, line in enumerate(lines):
        *codes, start_ns, end_ns = line.split("\t")
        try:
            remote.download(url, [StreamID(*codes)], (int(start_ns), int(end_ns)), folder / str(number))
        except ScmodulesError:
            continue


if __name__ == "__main__":
    _work(Path(sys.argv[1]))
