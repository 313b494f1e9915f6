"""The short form of `make regression`: the demo, the real records that come with ObsPy, and one labelled set."""

import pytest

from benchmarks.regression import ALWAYS_PRESENT, stored_path, summary_of
from benchmarks.summary import OriginRow, Summary, differences
from tests.helpers import needs_data

ORIGIN = OriginRow("2024-01-01T00:00:10Z", 46.0, 8.0, 8.0, 5.0, 12, 2.0)
STORED = Summary({"P picks": 500}, {"P F1": 0.9}, [ORIGIN])


@pytest.mark.parametrize("name", [*ALWAYS_PRESENT, pytest.param("regional_cadiz", marks=needs_data)])
def test_the_catalogue_is_as_it_was_stored(name):
    moved = differences(Summary.read(stored_path(name)), summary_of(name))
    assert [each.text for each in moved if not each.tolerated] == [], "see `make regression`"


@pytest.mark.parametrize(
    ("change", "text", "tolerated"),
    [
        ({"counts": {"P picks": 505}}, "P picks: 500 -> 505", True),
        ({"counts": {"P picks": 494}}, "P picks: 500 -> 494", False),
        ({"scores": {"P F1": 0.89}}, "P F1: 0.9 -> 0.89", False),
        ({"scores": {}}, "P F1: 0.9 -> None", False),
        ({"origins": []}, "lost", False),
        ({"origins": [ORIGIN, ORIGIN._replace(time="2024-01-01T00:00:11Z")]}, "00:00:11Z: new", False),
        ({"origins": [ORIGIN._replace(latitude=46.004)]}, "latitude 46.0 -> 46.004", True),
        ({"origins": [ORIGIN._replace(latitude=46.005)]}, "latitude 46.0 -> 46.005", False),
        ({"origins": [ORIGIN._replace(magnitude=None)]}, "magnitude 2.0 -> None", False),
    ],
)
def test_what_moved_is_shown(change, text, tolerated):
    [found] = differences(STORED, STORED._replace(**change))
    assert found.text.endswith(text) and found.tolerated == tolerated


def test_a_summary_is_read_as_it_was_written(tmp_path):
    STORED.write(tmp_path / "set.json")
    assert Summary.read(tmp_path / "set.json") == STORED
