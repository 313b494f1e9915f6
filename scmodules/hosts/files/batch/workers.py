"""Where independent tasks run: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from scmodules import __version__
from scmodules.errors import ScmodulesError
from scmodules.hosts.files.batch.release import release_digest

Key = TypeVar("Key")


class Workers(NamedTuple):
    """The processes that run tasks."""

    executor: Executor | None
    """None for this process."""
    size: Callable[[], int]
    """How many tasks can run at once."""


@contextmanager
def local_workers(jobs: int) -> Iterator[Workers]:
    """Start that many workers. With 0, start one for each core."""
    jobs = jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
    if jobs == 1:
        yield Workers(None, lambda: 1)
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow, (os.getpid(),))
    try:
        yield Workers(pool, lambda: jobs)
    finally:
        pool.shutdown(cancel_futures=True)


def _follow(parent: int) -> None:
    """Set up a worker. A worker leaves Ctrl-C to its parent, and does not outlive one that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise ScmodulesError('--scheduler needs Dask: install scmodules with its extra, as in ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ScmodulesError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        for worker, version in client.run(_version, on_error="return").items():
            if version != _version():
                raise ScmodulesError(f"the Dask worker {worker} needs scmodules {_version()}, and has: {version}")
        yield Workers(client.get_executor(pure=False), lambda: sum(client.nthreads().values()) or 1)


def _version() -> str:
    return f"{__version__} (code {release_digest()[:8]})"


def results_of(
    workers: Workers, tasks: Iterable[tuple[Key, Callable[..., Any], tuple[Any, ...]]]
) -> Iterator[tuple[Key, Any]]:
    """Yield each key with its function's result, as they finish. Tasks are drawn only as they are needed."""
    running: dict[Future[Any], Key] = {}

    def finished() -> Iterator[tuple[Key, Any]]:
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()

    try:
        for key, function, arguments in tasks:
            if workers.executor is None:
                yield key, function(*arguments)
                continue
            running[workers.executor.submit(function, *arguments)] = key
            while len(running) >= 3 * workers.size():
                yield from finished()
        while running:
            yield from finished()
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ in ("KilledWorker", "CancelledError"):
            raise ScmodulesError(f"the workers were lost, perhaps for lack of memory: {error}") from None
        raise
