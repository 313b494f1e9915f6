"""A pick comes back from SeisComP's own objects as it does from a file."""

from pathlib import Path

ROUND_TRIP = """
import sys
sys.path.insert(0, sys.argv[1])
from hypothesis import given, settings
from seiscomp import datamodel
from scmodules.hosts.live import objects
from scmodules.model import Authorship
from tests.picks import PICKS

@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(PICKS)
def round_trip(pick):
    first, *children = objects.notifiers(pick, Authorship(pick.author, pick.agency), pick.creation_ns)
    received = datamodel.Pick.Cast(first.object())
    for child in children:
        assert received.add(datamodel.Comment.Cast(child.object()))
    assert objects.read_pick(received) == pick

round_trip()
print("the same")
"""


def test_the_bus_gives_back_the_pick_that_was_sent(system):
    assert system.python(ROUND_TRIP, Path(__file__).parents[2]).strip() == "the same"
