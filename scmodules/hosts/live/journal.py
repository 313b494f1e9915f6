"""How far a daemon has got and what it has sent, so that after a restart it misses nothing and repeats nothing.

A restarted daemon goes over its last minute again, and holds back what the journal has. The file is SQLite's, which
a kill cannot leave half written.
"""

import logging
import sqlite3
import time
from collections.abc import Mapping
from pathlib import Path

from scmodules.errors import InputError
from scmodules.formats.catalogues.facts import comments_of, unit_of
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES
from scmodules.model import Amplitude, EventCommand, Note, Origin, Pick, PickUpdate, Product, StatusChange, subject_of
from scmodules.processors.base import RecentByID
from scmodules.scales import NORMAL

log = logging.getLogger(__name__)

VERSION = 1
SAME_ONSET_S = 0.2
"""A pick made from the last samples before a stop may be timed a little differently when made again."""
_SCHEMA = f"""
PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA user_version = {VERSION};
CREATE TABLE IF NOT EXISTS position (name TEXT PRIMARY KEY, time_ns INTEGER);
CREATE TABLE IF NOT EXISTS sent (key TEXT, onset_ns INTEGER, id TEXT, sent_ns INTEGER);
CREATE INDEX IF NOT EXISTS sent_by_key ON sent (key, onset_ns);
CREATE INDEX IF NOT EXISTS sent_by_age ON sent (sent_ns);
"""


class Journal:
    """A daemon's positions in the data, and the products that it has sent."""

    def __init__(self, path: Path | None) -> None:
        """With no path, nothing outlasts the run."""
        self._path = path
        self._failing = False
        self._began_ns = time.time_ns()
        self._unsent: RecentByID[bool] = RecentByID()
        """Picks and origins that are not on the bus under their IDs. What hangs on one would hang on nothing."""
        try:
            self.positions = self._open()
        except (sqlite3.OperationalError, OSError) as error:
            raise InputError(f"{path}: cannot be used: {error}") from None
        except sqlite3.DatabaseError as error:
            assert path
            self._database.close()
            log.error("%s is damaged (%s), and is moved to .damaged; starting at the present", path, error)
            path.replace(path.with_suffix(".damaged"))
            self.positions = self._open()

    def _open(self) -> dict[str, int]:
        if self._path:
            self._path.parent.mkdir(parents=True, exist_ok=True)
        self._database = sqlite3.connect(self._path or ":memory:", isolation_level=None)
        version = self._database.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise InputError(f"{self._path}: journal format {version} is newer than this release reads; upgrade")
        self._database.executescript(_SCHEMA)
        return dict(self._database.execute("SELECT name, time_ns FROM position"))

    def is_new(self, product: Product) -> bool:
        """Return whether it has not been sent, and no earlier run has sent its like."""
        if subject_of(product) in self._unsent:
            return False
        if isinstance(product, StatusChange | EventCommand):  # these answer to the catalogue as it now is
            return True
        if isinstance(product, Amplitude) and product.provisional:
            return not self.has_sent(product)
        key, onset_ns = _identity(product)
        is_change = isinstance(product, PickUpdate | Note)
        reach_ns = (product.time_scale if isinstance(product, Pick) else NORMAL).to_ns(SAME_ONSET_S)
        found = self._run(
            "SELECT id FROM sent WHERE key = ? AND onset_ns BETWEEN ? AND ? AND (sent_ns < ? OR id = ?)",
            (key, onset_ns - reach_ns, onset_ns + reach_ns, self._began_ns, "" if is_change else product.id),
        )
        if found and (product.id,) not in found:
            self.withhold(product)
        return not found

    def withhold(self, product: Product) -> None:
        """Note that it is not sent, so that nothing which belongs to it is either."""
        if isinstance(product, Pick | Origin):
            self._unsent[product.id] = True

    def has_sent(self, amplitude: Amplitude) -> bool:
        """Return whether any version of it has been sent."""
        key = f"Amplitude {amplitude.id}"
        return bool(self._run("SELECT id FROM sent WHERE key BETWEEN ? AND ?", (key, key + " ~")))

    def note(self, product: Product) -> None:
        self._run("INSERT INTO sent VALUES (?, ?, ?, ?)", (*_identity(product), product.id, time.time_ns()))

    def advance(self, positions: Mapping[str, int], forget_before_ns: int) -> None:
        """Call it only when all that the data up to there gave has been sent."""
        self._run("BEGIN")
        for row in positions.items():
            self._run("REPLACE INTO position VALUES (?, ?)", row)
        self._run("DELETE FROM sent WHERE sent_ns < ?", (forget_before_ns,))
        self._run("COMMIT")

    def _run(self, statement: str, values: tuple[object, ...] = ()) -> list[tuple[str]]:
        """Run a statement, and log a failure. A full disk must not stop the picking."""
        try:
            return self._database.execute(statement, values).fetchall()
        except (sqlite3.Error, OverflowError) as error:
            if not self._failing:
                log.error("%s: %s; going on, but a restart may repeat or miss products", self._path, error)
            self._failing = True
            return []

    def close(self) -> None:
        self._database.close()


def _identity(product: Product) -> tuple[str, int]:
    if isinstance(product, Pick):
        p_id = product.p_pick_id
        if p_id:
            return f"{p_id} {product.phase}", 0
        return f"{product.stream} {product.phase} {product.original_id}", product.time_ns
    names = [name for name, _ in comments_of(product)] if isinstance(product, Note) else []
    if isinstance(product, Amplitude) and product.type in AMPLITUDE_TYPES:  # these may be revised
        names = [f"{product.value:.4g}", unit_of(product)]
    return " ".join((type(product).__name__, product.id, *names)), 0
