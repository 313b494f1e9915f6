"""The order in which products leave, when they are complete at the same data time."""

from enum import IntEnum


class SendAfter(IntEnum):
    """The nanoseconds by which a product's `creation_ns` at least trails that of the pick to which it belongs.

    Products are sorted by that time, which SeisComP keeps to the microsecond as their creation time. The order matters:
    scautoloc discards an amplitude that it meets before its pick.
    """

    ONSET_MEASUREMENT = 1_000
    """The SNR, the direction, or an impulse's levels."""
    LATER_MEASUREMENT = 2_000
    """The largest amplitude, the S pick, or an impulse's velocity."""
    PACKET = 3_000
    MAGNITUDE_AMPLITUDE = 4_000
    ORIGIN = 1_000_000
