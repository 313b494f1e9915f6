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
    watches = {stream: processor.watch(stream) for stream in {record.stream for record in records}}
    for number, record in enumerate(records):
        products = []
        batch.add(*record, record.end_ns)
        if watch := watches[record.stream]:
            watch(record.samples.astype(float), record.rate_hz, record.end_ns)
        while waiting and waiting[0].creation_ns <= record.start_ns:
            products += processor.add_pick(waiting.pop(0))
        if not holding or batch.is_due(processor.needed_ns(SENSOR)):
            products += processor.add_records(SENSOR, batch.take())
            calls += 1
        found += [(number // 3, each.id, each.time_ns) for each in products if isinstance(each, Pick)]
    return found, calls


@pytest.mark.parametrize(
    ("module", "settings"), [("scphasepick", {}), ("scphasepick", {"earlyScore": 1}), ("scpolar", {})]
)
@pytest.mark.parametrize("size", [23, 100, 410])
@pytest.mark.parametrize("order", [1, -1], ids=["vertical first", "vertical last"])
def test_each_pick_comes_with_the_same_record(module, settings, size, order):
    records = cut(records_of(motion()), size)
    records = [each for first in range(0, len(records), 3) for each in records[first : first + 3][::order]]
    given = picks_in(pick(records)) if module == "scpolar" else ()
    (plain, all_calls), (held, calls) = (
        picks_by_record(processor_for(sensors_of(records), settings, module), records, holding, given)
        for holding in (False, True)
    )
    assert len(plain) >= 2 and held == plain
    assert size > 100 or calls < all_calls / 2


def test_quiet_records_of_one_second_are_processed_at_most_every_other_second():
    records = cut(records_of(motion((), 120.0)), 100)
    _, calls = picks_by_record(processor_for(sensors_of(records)), records, holding=True)
    assert calls < 65


def batch_of(records):
    batch = RecordBatch()
    for record in records:
        batch.add(*record, record.end_ns)
    return batch


def test_records_that_follow_on_are_joined():
    whole = records_of(motion((), 5.0))
    joined = batch_of(cut(whole, 100)).take()
    assert [each[:3] for each in joined] == [each[:3] for each in whole]
    assert all(np.array_equal(one.samples, other.samples) for one, other in zip(joined, whole))


def test_a_batch_is_due_when_all_channels_have_come_or_one_is_far_ahead():
    records, needed_ns = cut(records_of(motion((), 12.0)), 100), START_NS + 3 * SECOND
    assert [batch_of(records[:count]).is_due(needed_ns) for count in (8, 9)] == [False, True]
    ahead = 1 + LAG_NS // SECOND
    assert [batch_of(records[1:3] + records[::3][:n]).is_due(needed_ns) for n in (ahead, ahead + 1)] == [False, True]
    assert [batch_of(records[:count]).is_due(NEVER) for count in (27, 30)] == [False, True]


@pytest.mark.parametrize("late_s", [-1.0, 0.004, 1.0])
def test_a_gap_an_overlap_or_a_slipped_stamp_is_passed_on_at_once(late_s):
    first, second = cut(records_of(motion((), 2.0))[:1], 100)
    batch = batch_of([first, second := second._replace(start_ns=second.start_ns + round(late_s * SECOND))])
    assert batch.is_due(NEVER) and [each.start_ns for each in batch.take()] == [first.start_ns, second.start_ns]


def test_samples_that_are_only_lent_are_copied_whatever_their_type():
    lent, batch = np.arange(4, dtype=np.int32), RecordBatch()
    for second in range(2):
        batch.add(SENSOR, second * SECOND, 4.0, lent, (second + 1) * SECOND)
        lent += 4
    assert [each.samples.tolist() for each in batch.take()] == [list(range(8))]


def test_a_channel_is_waited_for_though_its_earlier_records_were_taken_until_it_lags_too_far():
    records = cut(records_of(motion((), 6.0)), 100)
    batch = batch_of(records[:3])
    batch.take()
    verdicts = []
    for vertical in records[3::3]:
        batch.add(*vertical, vertical.end_ns)
        verdicts.append(batch.is_due(START_NS + 2 * SECOND))
    assert verdicts == [False, False, True, True, True]
