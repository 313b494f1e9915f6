"""Metadata that contradict themselves or the records give the right direction, or none and the cause."""

from dataclasses import replace

import pytest

from scmodules.model import current_picks
from tests.helpers import chained, epochs_for, feed, motion, processor_for, records_of, renamed, sensors_of, turned

PLAIN = {"Z": (0, -90), "N": (0, 0), "E": (90, 0)}
TURNED = {"Z": (0, -90), "1": (40, 0), "2": (130, 0)}


def first_p(records, epochs):
    sensors = sensors_of(records, epochs)
    chain = chained(processor_for(sensors), processor_for(sensors, module="scpolar"))
    return current_picks(feed(chain, records))[0]


def with_unit(unit, gain):
    *others, east = epochs_for(PLAIN)
    return [*others, replace(east, unit=unit, gain=gain)]


@pytest.mark.parametrize(
    ("letters", "turn_deg", "epochs"),
    [
        ("312", 40, epochs_for({"3": (None, -90), "1": (40, None), "2": (130, None)})),
        ("ZNE", 0, epochs_for({"Z": (0, -90), "1": (0, 0), "2": (90, 0)})),
        ("ZNE", 0, with_unit("NM/S", 1e-9)),
        ("ZNE", 0, with_unit("cm/s", 1e-2)),
    ],
)
def test_what_can_be_told(letters, turn_deg, epochs):
    pick = first_p(renamed(records_of(turned(motion(), turn_deg)), letters), epochs)
    assert pick.backazimuth_deg.value == pytest.approx(60, abs=6) and pick.polarity == "positive"


@pytest.mark.parametrize(
    ("epochs", "cause"),
    [
        (epochs_for(TURNED), "the records have HHE and HHN, where the inventory has HH1 and HH2"),
        (with_unit("M/S**2", 1.0), "the inventory's units differ"),
        (epochs_for({"Z": (0, 0), "N": (0, -90), "E": (90, 0)}), "a dip of"),
        (epochs_for({"Z": (0, 0), "N": (0, 90), "E": (90, 90)}), "a dip of"),
    ],
)
def test_what_cannot(epochs, cause):
    pick = first_p(records_of(motion()), epochs)
    assert pick.stream.channel == "HHZ" and pick.backazimuth_deg is None and cause in pick.direction_note


def test_horizontals_at_another_rate_are_not_called_missing():
    records = records_of(motion())[:1] + records_of(motion(rate_hz=50.0), 50.0)[1:]
    assert "HHN has 50 samples a second, and HHZ 100" in first_p(records, ()).direction_note
