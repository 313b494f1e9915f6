"""Polish a source by robust least squares on its own picks, and say how well that fixes it.

The unknowns are steps east, north and down in km, and the origin time.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import Row, compiled, record_type
from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.sphere import RADIUS_KM
from scmodules.methods.location.earth.velocity import Tables, travel
from scmodules.methods.location.readings import S_SITE_FACTOR
from scmodules.methods.location.search.observations import P_FAMILY, S_FAMILY
from scmodules.methods.location.search.residuals import (
    DEGREES_OF_FREEDOM,
    WRONG_SHARE,
    against_chance,
    distance_km,
    steepness,
)
from scmodules.model import Array

MOST_STEPS = 25
SETTLED_KM = 0.001
MIRROR_LOSS = 25.0
"""A mirror image that fits worse by this chi-squared is not worth polishing."""
PRIOR_FREEDOM = 6
"""The stated errors count as much as this many residuals. The residuals then widen or narrow them."""
SAME_DELAY_SHARE = 0.8
"""The share of a site's variance that delays P and S alike."""
SPEED_ERRORS, S_DELAY_ERRORS = 2.0, 2.0
"""The errors that all picks share: the speeds in units of `velocity.error`, and the delay of S in `siteError`."""
LATERAL_S, LATERAL_STATIONS = 0.6, 4
"""Rock that is faster to one side adds as much error as a site after this much travel for each station, of four or
more. With these three, the ellipses hold about 90% of the catalogues' epicentres at Ridgecrest and Mesetas."""

EAST, NORTH, DOWN, TIME = range(4)
"""The unknowns, which are the first columns of a fit's rows."""
UNKNOWNS = 4
RESIDUAL = 4
P_SPEED, S_SPEED, S_DELAY, FASTER_EAST, FASTER_NORTH = range(5, 10)
"""The last columns are a row's errors by what all picks share. Those move a source and leave few residuals."""
COLUMNS = 10

ARRIVAL = record_type(
    [
        ("distance_km", "f8"),
        ("azimuth", "f8"),  # of the station, from the source
        ("travel_s", "f8"),
        ("slope_s_km", "f8"),
        ("by_depth_s_km", "f8"),
        ("residual_s", "f8"),
        ("weight", "f8"),  # 1 for a time that fits, and towards 0 for one that does not
        ("turn", "f8"),  # the back-azimuth's residual
        ("turn_weight", "f8"),  # the chance that it is no wrong direction
    ]
)


class Members(NamedTuple):
    """A source's own picks."""

    picks: Array
    stations: Array
    """The station of each pick."""
    rays: Array
    variances_s2: Array
    """An infinite one leaves a time out."""
    error_scale: float
    model_error: float

    def take(self, which: Array) -> "Members":
        picks, stations, rays, variances_s2 = (column[which] for column in self[:4])
        return Members(picks, stations, rays, variances_s2, self.error_scale, self.model_error)


@dataclass(frozen=True)
class Hypocentre:
    """A source, and what its picks say of it."""

    unit_vector: Array
    depth_km: float
    time_s: float
    arrivals: Array
    """An `ARRIVAL` for each member."""
    loss: float
    """The robust likeness of chi-squared."""
    rows: Array
    """The linearized problem, weighted: a row for each time, and then one for each direction."""

    @classmethod
    def at(cls, tables: Tables, members: Members, unit_vector: Array, depth_km: float, time_s: float) -> "Hypocentre":
        arrivals = np.zeros(len(members.picks), ARRIVAL)
        rows = np.zeros((2 * len(members.picks), COLUMNS))
        loss = _linearize(tables, *members, sphere.frame_at(unit_vector), depth_km, time_s, arrivals, rows)
        return cls(unit_vector, depth_km, time_s, arrivals, loss, rows)

    def covariance(self, free_depth: bool, depth_sigma_km: float = 0.0) -> Array:
        """Return the covariance of the unknowns, with the errors that all picks share and those of a fixed depth."""
        derivatives = self.rows[:, :UNKNOWNS].copy()
        residuals = self.rows[:, RESIDUAL]
        shared = self.rows[:, P_SPEED:]
        lateral = 1 / (LATERAL_S * max(len(np.unique(self.arrivals["azimuth"])), LATERAL_STATIONS))
        shared = shared * (SPEED_ERRORS, SPEED_ERRORS, S_DELAY_ERRORS, lateral, lateral)
        if not free_depth:
            shared = np.column_stack((shared, depth_sigma_km * derivatives[:, DOWN]))
            derivatives[:, DOWN] = 0.0
        inverse = np.linalg.inv(derivatives.T @ derivatives + 1e-8 * np.eye(UNKNOWNS))
        freedom = max(int(derivatives.any(axis=1).sum()) - 3 - free_depth, 0)
        inflation = (residuals @ residuals + PRIOR_FREEDOM) / (freedom + PRIOR_FREEDOM - 2)
        shifts = inverse @ (derivatives.T @ shared)
        # What a move of the source cannot take up of a shared error is left in the residuals, and shows its size.
        traces = shared - derivatives @ shifts
        unknown = np.linalg.inv(np.eye(shared.shape[1]) + traces.T @ traces / inflation)
        shown = unknown @ (traces.T @ residuals) / inflation
        directions = derivatives[len(self.arrivals) :] @ inverse
        own = inflation * inverse + (1 - inflation) * directions.T @ directions
        covariance = own + shifts @ (unknown + np.outer(shown, shown)) @ shifts.T
        if not free_depth:
            covariance[DOWN, DOWN] = depth_sigma_km**2
        return covariance


def polish(tables: Tables, members: Members, start: Hypocentre, depths_km: tuple[float, float] | None) -> Hypocentre:
    """Descend from the start by Levenberg and Marquardt's method. The depth is free within those limits, or fixed."""
    best = start
    damping = 1e-4
    for _ in range(MOST_STEPS):
        derivatives = best.rows[:, :UNKNOWNS] * (1.0, 1.0, depths_km is not None, 1.0)
        normal = derivatives.T @ derivatives
        # Far from a small array, the origin time takes up nearly all of a step. The damping is sized by what is left.
        by_time = (normal[EAST, TIME] ** 2 + normal[NORTH, TIME] ** 2) / (normal[TIME, TIME] + 1e-12)
        size = normal[EAST, EAST] + normal[NORTH, NORTH] - by_time
        damped = normal + np.diag((damping * size, damping * size, damping * size, 0.0)) + 1e-12 * np.eye(UNKNOWNS)
        east, north, down, later = np.linalg.solve(damped, derivatives.T @ best.rows[:, RESIDUAL]).tolist()
        depth_km = min(max(best.depth_km + down, depths_km[0]), depths_km[1]) if depths_km else best.depth_km
        unit_vector = np.array([RADIUS_KM, east, north]) @ sphere.frame_at(best.unit_vector)
        trial = Hypocentre.at(
            tables, members, unit_vector / math.sqrt(unit_vector @ unit_vector), depth_km, best.time_s + later
        )
        if trial.loss > best.loss:  # a long step bends the travel times, and a shift of the origin time may mend that
            used = (best.arrivals["weight"] > 0) & np.isfinite(trial.arrivals["residual_s"])
            changes_s = trial.arrivals["residual_s"][used] - best.arrivals["residual_s"][used]
            shift_s = changes_s.sum() / max(used.sum(), 1)
            trial = Hypocentre.at(tables, members, trial.unit_vector, depth_km, trial.time_s + shift_s)
        gain = best.loss - trial.loss
        moved_km = max(abs(east), abs(north), abs(depth_km - best.depth_km), 6 * abs(later))
        if gain >= 0:
            best = trial
            damping = damping / 5
        else:
            damping = max(10 * damping, 1e-3)
        if moved_km < SETTLED_KM or 0 <= gain < 1e-3 * best.loss:
            break
    return best


def mirror_image(tables: Tables, members: Members, found: Hypocentre) -> Hypocentre | None:
    """Return the source across the stations' main axis, if it fits about as well. A search may have missed it."""
    frame = sphere.frame_at(found.unit_vector)
    places_km = sphere.to_map(frame, np.column_stack([members.stations[axis] for axis in "xyz"]))
    middle_km = places_km.mean(axis=0)
    spreads, axes = np.linalg.eigh((places_km - middle_km).T @ (places_km - middle_km))
    if spreads[1] < 1e-6:
        return None
    east_km, north_km = 2 * (middle_km @ axes[:, 0]) * axes[:, 0]
    unit_vector = np.array([RADIUS_KM, east_km, north_km]) @ frame
    image = Hypocentre.at(
        tables, members, unit_vector / math.sqrt(unit_vector @ unit_vector), found.depth_km, found.time_s
    )
    return polish(tables, members, image, None) if image.loss < found.loss + MIRROR_LOSS else None


@compiled
def _linearize(
    tables: Tables, picks: Array, stations: Array, rays: Array, variances_s2: Array, error_scale: float,
    model_error: float, frame: Array, depth_km: float, time_s: float, arrivals: Array, rows: Array,
) -> float:  # fmt: skip
    """Fill in the arrivals and the rows of the fit, and return its loss."""
    count = len(picks)
    loss = 0.0
    for i in range(count):
        station = stations[i]
        arrival = arrivals[i]
        up, east, north = frame[:, 0] * station.x + frame[:, 1] * station.y + frame[:, 2] * station.z
        sine = math.sqrt(east * east + north * north + 1e-18)
        east = east / sine
        north = north / sine
        arrival.distance_km = distance_km(sine, up, station.radius_km)
        arrival.azimuth = math.atan2(east, north)
        arrival.travel_s, slope, by_depth = travel(tables, rays[i], arrival.distance_km, depth_km, station.height_km)
        arrival.slope_s_km = slope
        arrival.by_depth_s_km = by_depth
        arrival.residual_s = picks[i].time_s - time_s - arrival.travel_s
        if arrival.travel_s < np.inf:
            is_s = picks[i].family == S_FAMILY
            path_s = min(arrival.travel_s, 100.0) * min(error_scale, 1.0)
            row = rows[i]
            row[EAST] = -east * slope
            row[NORTH] = -north * slope
            row[DOWN] = by_depth
            row[TIME] = 1.0
            row[RESIDUAL] = arrival.residual_s
            row[S_SPEED if is_s else P_SPEED] = model_error * path_s
            row[S_DELAY] = station.site_error_s * min(error_scale, 1.0) if is_s else 0.0
            if stations[0].number != stations[count - 1].number:  # one path has no sides
                row[FASTER_EAST] = station.site_error_s * path_s * east
                row[FASTER_NORTH] = station.site_error_s * path_s * north
        elif variances_s2[i] < np.inf:
            loss += 100.0
        if picks[i].direction_variance < np.inf:
            loss += _add_direction(picks[i], station, frame[0], sine, east, north, depth_km, arrival, rows[count + i])

    for i in range(count - 1, -1, -1):  # each S before its P, whose row it needs as it is
        variance_s2 = variances_s2[i]
        is_pair = i > 0 and picks[i - 1].station == picks[i].station
        if is_pair and picks[i].family == S_FAMILY and picks[i - 1].family == P_FAMILY:
            # One site delays both, so an S is weighed by what it adds to its P.
            site_s2 = SAME_DELAY_SHARE * (error_scale * stations[i].site_error_s) ** 2
            share = min(S_SITE_FACTOR * site_s2 / variances_s2[i - 1], S_SITE_FACTOR)
            if rows[i - 1, RESIDUAL] ** 2 < 16 * variances_s2[i - 1]:
                rows[i] -= share * rows[i - 1]
                variance_s2 = max(variance_s2 - share * S_SITE_FACTOR * site_s2, variance_s2 / 9)
        square = rows[i, RESIDUAL] ** 2 / variance_s2
        arrivals[i].weight = 1 / (1 + square / DEGREES_OF_FREEDOM) if variance_s2 < np.inf and rows[i, TIME] else 0.0
        rows[i] *= math.sqrt(arrivals[i].weight * (1 + 1 / DEGREES_OF_FREEDOM) / variance_s2)
        loss += (DEGREES_OF_FREEDOM + 1) * math.log1p(square / DEGREES_OF_FREEDOM)
    return loss


@compiled
def _add_direction(
    pick: Row, station: Row, source: Array, sine: float, east: float, north: float, depth_km: float, arrival: Row,
    row: Array,
) -> float:  # fmt: skip
    """Fill in a direction's row, and return its loss. One that is far off gets no weight."""
    x, y, z = source
    ahead = x * pick.toward_x + y * pick.toward_y + z * pick.toward_z
    left = (
        x * (station.y * pick.toward_z - station.z * pick.toward_y)
        + y * (station.z * pick.toward_x - station.x * pick.toward_z)
        + z * (station.x * pick.toward_y - station.y * pick.toward_x)
    )
    arrival.turn = math.atan2(left, ahead)
    variance = min(pick.direction_variance * steepness(arrival.distance_km, depth_km), 3.0)
    odds = against_chance(arrival.turn**2, variance, math.tau)
    arrival.turn_weight = 1 - WRONG_SHARE / odds
    weight = math.sqrt(arrival.turn_weight / variance)
    row[EAST] = -north * weight / (RADIUS_KM * sine)
    row[NORTH] = east * weight / (RADIUS_KM * sine)
    row[RESIDUAL] = arrival.turn * weight
    return 2 * math.log(against_chance(0.0, variance, math.tau) / odds)
