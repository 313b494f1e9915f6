from dataclasses import replace

from scmodules.hosts.live.revisions import LONGEST_S, SETTLED_S, OriginRevisions, rest_s
from scmodules.model import Arrival, Origin


def origin(name, *picks):
    return Origin(name, 0, 46.0, 8.0, 5.0, tuple(Arrival(str(pick), "P") for pick in picks))


def passed(timed, until_s=200):
    """The second at which each origin is passed on."""
    revisions, found = OriginRevisions(), []
    for now_s in range(until_s):
        now = [each for at_s, given in timed if at_s == now_s for each in revisions.add(given, now_s)]
        found += [(now_s, each.id) for each in now + revisions.take_due(now_s)]
    return found


def test_of_two_events_quick_revisions_each_ones_first_and_last_pass():
    timed = [(n, origin(f"a{n}", *range(n + 1))) for n in range(5)] + [(2, origin("b0", 90)), (3, origin("b1", 90, 91))]
    assert passed(timed) == [(0, "a0"), (2, "b0"), (3 + SETTLED_S, "b1"), (4 + SETTLED_S, "a4")]


def test_revisions_that_never_end_pass_now_and_then():
    timed = [(n, origin(f"a{n}", 0, n)) for n in range(100)]
    assert passed(timed, 100) == [(0, "a0"), (1 + LONGEST_S, f"a{1 + LONGEST_S}")]


def test_an_analysts_origin_does_not_wait_and_a_removed_one_does_not_come_later():
    first, second = origin("first", 1), origin("second", 1, 2)
    timed = [(0, first), (1, second), (2, replace(second, rejected=True)), (3, replace(first, id="m", manual=True))]
    assert passed(timed) == [(0, "first"), (2, "second"), (3, "m")]


def test_the_locator_rests_by_its_largest_origin():
    sizes = [(), (6,), (119, 100), (6, 400), (5000,)]
    assert [rest_s(origin("", *range(size)) for size in sent) for sent in sizes] == [2, 2, 2, 10, 15]
