import sqlite3
from dataclasses import replace

import pytest

from scmodules.errors import InputError
from scmodules.hosts.live.journal import Journal
from scmodules.model import Amplitude, Pick, PickUpdate
from scmodules.times import SECOND
from tests.helpers import SENSOR

P = Pick("p", SENSOR, 100 * SECOND, "P")
S = Pick("s", SENSOR, 103 * SECOND, "S", p_pick_id="p")
SNR = Amplitude("p/snr", "p", SENSOR, "snr", 5.0, P.time_ns, (0, 2))


def test_what_an_earlier_run_sent_is_held_back_even_if_timed_anew(tmp_path):
    first = Journal(tmp_path / "journal.db")
    first.advance({"XX.ONE..HH": 5}, 0)
    for product in (P, S, SNR):
        first.note(product)
    second = Journal(tmp_path / "journal.db")  # the first was never closed, as after a kill
    assert second.positions == {"XX.ONE..HH": 5}
    twin = replace(P, id="q", time_ns=P.time_ns + SECOND // 50)
    old = P, SNR, replace(S, id="t", time_ns=110 * SECOND), twin, replace(SNR, id="q/snr", pick_id="q")
    new = replace(P, id="r", time_ns=101 * SECOND), replace(SNR, id="p/Amax"), PickUpdate(P, None, None, (), 0)
    assert not any(map(second.is_new, old)) and all(map(second.is_new, new))
    second.advance({}, 2**62)
    assert second.is_new(P)


def test_a_damaged_journal_is_set_aside_and_a_newer_one_refused(tmp_path, caplog):
    (path := tmp_path / "journal.db").write_bytes(b"junk" * 100)
    Journal(path).close()
    assert "damaged" in caplog.text and (tmp_path / "journal.damaged").read_bytes() == b"junk" * 100
    sqlite3.connect(path).execute("PRAGMA user_version = 2").connection.close()
    with pytest.raises(InputError, match="newer than this release"):
        Journal(path)


def test_this_runs_own_products_are_held_back_too_with_or_without_a_file():
    journal = Journal(None)
    journal.note(P)
    assert not journal.is_new(P) and journal.is_new(replace(P, id="q", time_ns=P.time_ns + SECOND))


def test_an_amplitude_is_revised_but_never_back_to_a_provisional_one(tmp_path):
    final = replace(SNR, id="p/MLv", type="MLv", unit="mm")
    provisional = replace(final, value=1.0, provisional=True)
    journal = Journal(tmp_path / "journal.db")
    assert journal.is_new(provisional) and not journal.has_sent(final)
    journal.note(provisional)
    assert journal.is_new(final) and journal.has_sent(final)
    journal.note(final)
    restarted = Journal(tmp_path / "journal.db")
    assert not restarted.is_new(final) and not restarted.is_new(replace(provisional, value=1.1))


def test_nothing_is_sent_for_a_pick_that_was_withheld():
    journal = Journal(None)
    journal.withhold(P)
    assert not journal.is_new(SNR)
