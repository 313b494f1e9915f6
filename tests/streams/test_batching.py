"""Records that a daemon holds back must delay and change no pick."""

import numpy as np
import pytest

from scmodules.model import Pick
from scmodules.streams.batching import LAG_NS, RecordBatch
from scmodules.synthetic import START_NS
from scmodules.times import NEVER, SECOND
from tests.helpers import SENSOR, cut, motion, pick, picks_in, processor_for, records_of, sensors_of


def picks_by_record(processor, records, holding, p_picks=()):
    """Each pick with the number of the record that brought it out; and how often the processor was called."""
    batch, found, calls, waiting = RecordBatch(), [], 0, list(p_picks)
    for number, record in enumerate(records):
        products = []
        batch.add(*record, record.end_ns)
        while waiting and waiting[0].creation_ns <= record.start_ns:
            products += processor.add_pick(waiting.pop(0))
        if not holding or batch.is_due(processor.needed_ns(SENSOR)):
            products += processor.add_records(SENSOR, batch.records())
            batch, calls = RecordBatch(), calls + 1
        found += [(number // 3, each.id, each.time_ns) for each in products if isinstance(each, Pick)]
    return found, calls


@pytest.mark.parametrize(
    ("module", "settings", "halved_up_to"),
    [("scphasepick", {}, 23), ("scphasepick", {"earlyScore": 1}, 100), ("scpolar", {}, 100)],
)
@pytest.mark.parametrize("size", [23, 100, 410])
def test_each_pick_comes_with_the_same_record(module, settings, halved_up_to, size):
    """To send a clear P within a second, the picker must see each second's records."""
    records = cut(records_of(motion()), size)
    given = picks_in(pick(records)) if module == "scpolar" else ()
    (plain, all_calls), (held, calls) = (
        picks_by_record(processor_for(sensors_of(records), settings, module), records, holding, given)
        for holding in (False, True)
    )
    assert len(plain) >= 2 and held == plain
    assert size > halved_up_to or calls < all_calls / 2


def batch_of(records):
    batch = RecordBatch()
    for record in records:
        batch.add(*record, record.end_ns)
    return batch


def test_records_that_follow_on_are_joined():
    whole = records_of(motion((), 5.0))
    joined = batch_of(cut(whole, 100)).records()
    assert [each[:3] for each in joined] == [each[:3] for each in whole]
    assert all(np.array_equal(one.samples, other.samples) for one, other in zip(joined, whole))


def test_a_batch_is_due_when_all_channels_have_come_or_one_is_far_ahead():
    records, needed_ns = cut(records_of(motion((), 12.0)), 100), START_NS + 3 * SECOND
    assert [batch_of(records[:count]).is_due(needed_ns) for count in (8, 9)] == [False, True]
    ahead = 3 + LAG_NS // SECOND
    assert [batch_of(records[1:3] + records[::3][:n]).is_due(needed_ns) for n in (ahead, ahead + 1)] == [False, True]
    assert [batch_of(records[:count]).is_due(NEVER) for count in (27, 30)] == [False, True]


@pytest.mark.parametrize("late_s", [-1.0, 0.004, 1.0])
def test_a_gap_an_overlap_or_a_slipped_stamp_is_passed_on_at_once(late_s):
    first, second = cut(records_of(motion((), 2.0))[:1], 100)
    batch = batch_of([first, second := second._replace(start_ns=second.start_ns + round(late_s * SECOND))])
    assert batch.is_due(NEVER) and [each.start_ns for each in batch.records()] == [first.start_ns, second.start_ns]


def test_samples_that_are_only_lent_are_copied_whatever_their_type():
    lent, batch = np.arange(4, dtype=np.int32), RecordBatch()
    for second in range(2):
        batch.add(SENSOR, second * SECOND, 4.0, lent, (second + 1) * SECOND)
        lent += 4
    assert [each.samples.tolist() for each in batch.records()] == [list(range(8))]
