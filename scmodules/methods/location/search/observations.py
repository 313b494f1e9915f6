"""Picks and stations as the search reads them, and the choice of those that lie around one P pick."""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import Row, compiled, inlined, record_type
from scmodules.methods.location.earth.sphere import RADIUS_KM
from scmodules.model import Array
from scmodules.phases import PHASES

KINDS = list(dict.fromkeys(PHASES.values()))
"""The phases that a pick can be named as. A pick's `kind` is a place in this list."""
P_FAMILY, S_FAMILY, DEPTH_FAMILY = range(3)
LONGEST_S_P_S = 250.0
"""The S-P of a source at 20 degrees. Beyond it S is too slow a wave for any picker that we know."""
LONGEST_P_S = 1300.0
"""PKP reaches the antipode within this."""
CONE_MARGIN_S = 3.0
"""It allows for the errors of picks and clocks, when picks are chosen that one source could share."""
HEARD_WITHIN_S = 120.0
"""A station counts as working from this long before its first pick."""

PICK = record_type(
    [
        ("number", "i8"),  # its place in the table of all picks
        ("station", "i8"),
        ("kind", "i8"),
        ("family", "i8"),
        ("partner", "i8"),  # the number of a P's own S, or of the P that an S names; or -1
        ("time_s", "f8"),
        ("variance_s2", "f8"),  # as stated, or 0
        ("assumed_variance_s2", "f8"),  # if none is stated
        ("score_odds", "f8"),  # how much likelier its score is in an event's pick than in any pick
        ("rate_per_s", "f8"),  # of such picks by chance, at this station and time
        ("toward_x", "f8"),  # its back-azimuth, as a unit vector
        ("toward_y", "f8"),
        ("toward_z", "f8"),
        ("direction_variance", "f8"),  # in radians squared; infinite if it has none
        ("slowness_s_km", "f8"),
        ("slowness_variance", "f8"),
        ("log_hz", "f8"),  # NaN if it has none
        ("log_size", "f8"),  # the decimal logarithm of its peak velocity in m/s; or NaN
    ]
)
STATION = record_type(
    [
        ("number", "i8"),
        ("x", "f8"),  # a unit vector from the Earth's centre
        ("y", "f8"),
        ("z", "f8"),
        ("radius_km", "f8"),  # of the ellipsoid there
        ("height_km", "f8"),
        ("ground_km", "f8"),  # the height of the ground or the sea floor over it
        ("site_error_s", "f8"),
        ("heard_from_s", "f8"),  # the time of its first pick of late; infinite if it has none
        ("heard", "i8"),  # from here on, for one group
        ("apart_km", "f8"),  # from the anchor's station
        ("first", "i8"),  # its picks, as a span of the group's
        ("end", "i8"),
    ]
)
CONDITIONS = record_type(
    [
        ("anchor", "i8"),  # its place among the group's picks
        ("model_error", "f8"),
        ("error_scale", "f8"),  # the factor on the model's errors, for a local source
        ("local_km", "f8"),
        ("deepest_km", "f8"),  # of a local source
        ("s_share", "f8"),  # the chance that a station which picks P picks S too
        ("now_s", "f8"),  # what is due later than this cannot have been picked yet
        ("pair_odds", "f8"),  # the factor on the odds beforehand of a source that has the S picked for the anchor
        ("lone_odds", "f8"),  # and a further one, if no other station has picked it
        ("later_pulse", "f8"),  # the log gain of the S picks as one later pulse of a far P
    ]
)


class Group(NamedTuple):
    """The picks that could share a source with one P, the anchor, at some of the stations. Times count from it."""

    picks: Array
    """In the order of their stations."""
    stations: Array
    """The anchor's first, and the others by their distance from it. Those without a pick are here too."""
    conditions: Array
    """One record."""
    frame: Array
    """Up, east and north at the anchor's station."""

    @property
    def anchor(self) -> int:
        return int(self.conditions[0]["anchor"])


@compiled
def choose_stations(order: Array, stations: Array, time_s: float, most: int, out_to: int, unheard: int) -> Array:
    """Choose at most that many working stations from the nearest `out_to`, and the nearest few unheard ones among them.

    `order` has all the stations, the nearest first. Half of those chosen are the nearest, and the rest ever sparser.
    """
    chosen = np.empty(len(order), np.int64)
    count = heard = taken = 0
    nearest = most // 2
    growth = max(out_to / nearest, 1.0) ** (1 / (most - nearest))
    for station in order:
        if stations[station].heard_from_s > time_s + HEARD_WITHIN_S:
            is_taken = unheard > 0
            unheard -= 1
        else:
            heard += 1
            is_taken = taken < nearest or heard >= nearest * growth ** (taken + 1 - nearest) - 0.5
            taken += is_taken
        if is_taken:
            chosen[count] = station
            count += 1
        if taken == most:
            break
    return chosen[:count]


@compiled
def gather(
    picks: Array, usable: Array, stations: Array, chosen: Array, anchor: int, cone: tuple[float, float, float]
) -> tuple[Array, Array, int]:
    """Return the usable picks at the chosen stations that one source could share with the anchor.

    Also return those stations, and the anchor's place among the picks. `picks` are in time order. `cone` has the
    least speed at which P crosses from one station to another, the longest time that it takes, and the longest S-P.
    """
    slowest_km_s, longest_s, longest_s_p_s = cone
    anchor_s = picks[anchor].time_s
    home = stations[picks[anchor].station]
    own = stations[chosen]
    place_of = np.full(len(stations), -1)
    limits_s = np.empty(len(own))
    for place in range(len(own)):
        station = own[place]
        place_of[station.number] = place
        station.heard = station.heard_from_s <= anchor_s + HEARD_WITHIN_S
        station.apart_km = _apart_km(station, home)
        limits_s[place] = min(station.apart_km / slowest_km_s, longest_s) + CONE_MARGIN_S

    first = anchor
    while first > 0 and picks[first - 1].time_s > anchor_s - limits_s.max():
        first -= 1
    last_s = anchor_s + _S_TO_P * limits_s.max() + longest_s_p_s
    keys = []
    for number in range(first, len(picks)):
        pick = picks[number]
        if pick.time_s > last_s:
            break
        place = place_of[pick.station]
        if place < 0 or not (usable[number] or number == anchor):
            continue
        latest_s = limits_s[place] if pick.kind == _PLAIN_P else _S_TO_P * limits_s[place] + longest_s_p_s
        is_twin = place == 0 and pick.kind == picks[anchor].kind and number != anchor
        if -limits_s[place] < pick.time_s - anchor_s < latest_s and not is_twin:
            keys.append((place * len(_KIND_NUMBERS) + pick.kind) * len(picks) + number)

    numbers = np.sort(np.array(keys)) % len(picks)
    found = picks[numbers]
    for place in range(len(found)):
        pick = found[place]
        pick.time_s -= anchor_s
        pick.station = place_of[pick.station]
        if own[pick.station].end == 0:
            own[pick.station].first = place
        own[pick.station].end = place + 1
    return found, own, np.flatnonzero(numbers == anchor)[0]


_KIND_NUMBERS = np.arange(len(KINDS))
_PLAIN_P = KINDS.index(PHASES["P"])
_S_TO_P = 1.8
"""S takes at most this many times as long as P to cross a network."""


@inlined
def _apart_km(one: Row, other: Row) -> float:
    chord = math.sqrt((one.x - other.x) ** 2 + (one.y - other.y) ** 2 + (one.z - other.z) ** 2)
    return 2 * RADIUS_KM * math.asin(min(chord / 2, 1.0))
