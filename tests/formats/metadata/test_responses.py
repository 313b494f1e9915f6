"""What a channel's stages say of its gain."""

import numpy as np
import obspy
import pytest

from scmodules.formats.obspy_objects import inventory_of
from scmodules.methods.amplitudes.restitution import response_at
from scmodules.streams.units import Uncalibrated, calibration_of


def short_period():
    """ObsPy's example inventory, cut down to one channel with all its stages."""
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=obspy.UTCDateTime(2006, 1, 1))
    return inventory, inventory[0][0][0]


def calibration(inventory):
    [epochs] = inventory_of(inventory).values()
    return calibration_of("EHZ", epochs[0])


def test_the_response_is_obspys():
    inventory, channel = short_period()
    hertz = np.array([0.2, 0.5, 1.0, 3.0, 10.0])
    gain, _, response = calibration(inventory)
    expected = channel.response.get_evalresp_response_for_frequencies(hertz, "VEL")
    assert gain * np.abs(response_at(response, hertz)) == pytest.approx(np.abs(expected), rel=0.03)


def with_digitizers_gain(inventory, channel):
    channel.response.instrument_sensitivity.value = channel.response.response_stages[1].stage_gain


def ending_in_volts(inventory, channel):
    del channel.response.response_stages[1:]
    channel.response.instrument_sensitivity.value = 20_000.0
    channel.response.instrument_sensitivity.output_units = "V"


def listed_twice(inventory, channel):
    inventory[0][0].channels.append(twin := channel.copy())
    twin.response.instrument_sensitivity.value *= 1.2


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [(with_digitizers_gain, "where its stages give"), (ending_in_volts, "ends in volts"), (listed_twice, "two epochs")],
)
def test_a_gain_that_the_inventory_contradicts_is_not_used(spoil, cause):
    inventory, channel = short_period()
    spoil(inventory, channel)
    with pytest.raises(Uncalibrated, match=cause):
        calibration(inventory)


def test_stages_that_are_mere_placeholders_contradict_nothing():
    inventory, channel = short_period()
    for stage in channel.response.response_stages[1:]:
        stage.stage_gain = 1.0
    assert calibration(inventory).counts_per_unit == channel.response.instrument_sensitivity.value
