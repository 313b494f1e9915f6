"""How far from the time that an origin predicts an onset may lie, and still be that arrival."""

from scmodules.times import to_ns

SAME_ONSET_NS = to_ns(0.1)
"""A P and an S of one sensor that are closer than this are one onset, which gets one pick."""
MODEL_ERROR_SHARE = 0.03
"""The error, as a share of the travel time. Real crusts differ from iasp91's by a few percent."""
MOST_MODEL_ERROR_S = 3.0
"""Long rays average out. The distant events of docs/accuracy.md are within this."""


def half_width_s(origin_error_s: float, travel_s: float) -> float:
    """Return the reach on either side of a predicted time, given what is allowed for the origin's own error.

    >>> half_width_s(1.0, 20.0), half_width_s(1.0, 600.0)
    (1.6, 4.0)
    """
    return origin_error_s + min(MODEL_ERROR_SHARE * travel_s, MOST_MODEL_ERROR_S)
