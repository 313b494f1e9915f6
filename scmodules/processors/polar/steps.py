"""What scpolar does after a P pick, in which order, and at which time scale."""

from typing import NamedTuple

from scmodules.model import Pick
from scmodules.processors.polar import directions, s_search
from scmodules.scales import FAST, SCALES, SLOW, Scale
from scmodules.settings.polar import PolarStation

REGIONAL_HZ = 12.0
"""A P of a higher frequency has not come far enough for its S to be beyond the normal scale."""
NEAR_SOURCE_RATE_HZ = 250.0
"""From this sampling rate up, the fast scale has all of the direction's bands."""


class Step(NamedTuple):
    """One piece of work on a P pick: its direction, or a search for its S."""

    scale: Scale
    latest_s: float = 0.0
    """The longest S-P of a look for S, in seconds of the scale. 0 takes the direction."""
    direction_s: float = directions.AFTER_S
    """How long after P the direction reads."""

    @property
    def wait_ns(self) -> int:
        """Return how long after P its records are complete."""
        return self.scale.to_ns(self.latest_s + s_search.AFTER_S if self.latest_s else self.direction_s)


def direction_step(scale: Scale, settings: PolarStation) -> Step:
    is_published = settings.direction_method == "published"
    return Step(scale, direction_s=directions.PUBLISHED_AFTER_S if is_published else directions.AFTER_S)


def direction_scale(pick: Pick, scale: Scale, rate_hz: float) -> Scale:
    """Return the scale at which to measure a direction.

    The normal scale picks sources a few hundred metres away, but its windows for the direction would hold S.
    """
    near = rate_hz >= NEAR_SOURCE_RATE_HZ and (pick.frequency_hz or 0.0) > REGIONAL_HZ
    return FAST if near and scale.name == FAST.slower else scale


def looks_for_s(scale: Scale, settings: PolarStation, early_s: float = s_search.EARLY_S) -> list[Step]:
    if settings.s_method == "none":
        return []
    latest_s = settings.longest_s_p_s / scale.stretch if not scale.slower else settings.s_latest_s
    early = settings.s_method == "scorer" and latest_s > early_s + s_search.AFTER_S
    return [Step(scale, early_s)] * early + [Step(scale, latest_s)]


def slower_looks(pick: Pick, window: s_search.SWindow, settings: PolarStation) -> list[Step]:
    """Return the looks at the next scale, if the last at this one has found no S and the event is still going on.

    A regional P is often sharp enough for the normal scale, and its S a minute later is not.
    """
    scale = window.traces.scale
    if not scale.slower or settings.s_method != "scorer":
        return []
    slower = SCALES[scale.slower]
    if not (window.coda_persists() or 0 < (pick.frequency_hz or 0.0) < slower.coda_below_hz):
        return []
    if slower.picks_in_coda:
        return looks_for_s(slower, settings)
    if (pick.frequency_hz or 0.0) > REGIONAL_HZ or settings.longest_s_p_s <= settings.s_latest_s:
        return []
    return looks_for_s(slower, settings, 2 * settings.s_latest_s / slower.stretch)


def span_s(settings: PolarStation) -> float:
    """Return the length of the records that the longest look reads."""
    return max(
        (each.latest_s + s_search.BEFORE_S + s_search.AFTER_S) * each.scale.stretch
        for each in (Step(SLOW), *looks_for_s(SLOW, settings))
    )
