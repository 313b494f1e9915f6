"""Learn a layered velocity model together with the stations' delays and the hypocentres (Kissling and others 1994).

It is damped least squares on the travel times. The layers' tops stay, and each unknown is drawn towards its start.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from scmodules.fitting.station_corrections import LocatedEvent, Ray, rays_of
from scmodules.methods.location.earth import rays as ray_paths
from scmodules.methods.location.earth.geodesy import KM_PER_DEG, great_circle
from scmodules.methods.location.earth.layers import Layer
from scmodules.model import UNSTATED_SIGMAS_S, Array
from scmodules.processors.azloc.earth import layers_of
from scmodules.processors.azloc.sites import Sites
from scmodules.settings.azloc import AzLocModule
from scmodules.times import to_ns

TOPS_KM = (0.0, 2.0, 4.0, 7.0, 10.0, 15.0)
"""Beside those of the starting model. Velocities change most near the surface."""
THINNEST_KM, MOST_LAYERS = 1.0, 12
LEAST_EVENTS, MOST_EVENTS, LEAST_PICKS = 20, 300, 6
ROUNDS = 8
VELOCITY_SIGMA, ROUGHNESS_SIGMA = 0.08, 0.04
"""In the logarithm: how far a layer may stray from its start, and from the change of the layer above it."""
DELAY_SIGMAS_S = (0.15, 0.3)
HYPOCENTRE_SIGMAS = (0.5, 0.5, 1.5, 0.5)
"""North, east and down in km, and in seconds: a reviewed catalogue's errors."""
STEP, STEP_KM = 0.005, 0.05
"""The steps for the derivatives."""


class _Inversion:
    """The unknowns are the logarithms of the velocities' changes, the delays, and each event's shifts."""

    def __init__(
        self, rays: Sequence[Ray], start: Sequence[Layer], events: Sequence[LocatedEvent], sites: Sites
    ) -> None:
        self._tops_km, *speeds = np.array(start, float).T.copy()
        self._start_km_s = np.array(speeds)
        self._waves = np.array([int(ray.pick.wave == "S") for ray in rays])
        self._events = np.array([ray.event for ray in rays])
        self._stations = np.unique([".".join(ray.pick.stream.station_key) for ray in rays], return_inverse=True)[1]
        self._travel_s, self._heights_km = np.array([(ray.travel_s, ray.height_km) for ray in rays]).T
        self._sigmas_s = np.array([UNSTATED_SIGMAS_S[ray.pick.wave] for ray in rays])
        self._depths_km = np.zeros(len(events))
        self._depths_km[self._events] = [ray.depth_km for ray in rays]
        self._offsets_km = np.array([_offset_km(ray, events[ray.event], sites) for ray in rays])
        self._groups = [
            np.flatnonzero(2 * self._events + self._waves == key) for key in np.unique(2 * self._events + self._waves)
        ]
        self._sizes = 2 * len(start), 2 * (self._stations.max() + 1), 4 * len(events)
        self._unknowns = np.zeros(sum(self._sizes))

    def _parts(self) -> tuple[Array, Array, Array]:
        changes, delays_s, shifts = np.split(self._unknowns, np.cumsum(self._sizes)[:2])
        return changes.reshape(2, -1), delays_s.reshape(-1, 2), shifts.reshape(-1, 4)

    def layers(self) -> list[Layer]:
        """Return them with no low-velocity zone, which first arrivals cannot show."""
        speeds_km_s = np.maximum.accumulate(self._start_km_s * np.exp(self._parts()[0]), axis=1).round(2)
        return [Layer(*each) for each in zip(self._tops_km.tolist(), *speeds_km_s.tolist())]

    def shifts(self) -> Array:
        return self._parts()[2]

    def _times_s(self, speeds_km_s: Array, distances_km: Array, depths_km: Array) -> Array:
        times_s = self._heights_km / speeds_km_s[self._waves, 0]
        for own in self._groups:
            wave = self._waves[own[0]]
            depth_km = max(depths_km[self._events[own[0]]], STEP_KM)
            branches = ray_paths.branch_times(
                self._tops_km, speeds_km_s[wave], len(self._tops_km) - 1, depth_km, 0.0, distances_km[own]
            )
            times_s[own] += branches[ray_paths.FIRST]
        return times_s

    def _linearised(self) -> tuple[Array, sparse.csr_matrix]:
        """Return the residuals, and the predicted times' derivatives by the unknowns."""
        changes, delays_s, shifts = self._parts()
        speeds_km_s = self._start_km_s * np.exp(changes)
        depths_km = self._depths_km + shifts[:, 2]
        offsets_km = self._offsets_km - shifts[self._events, :2]
        distances_km = np.maximum(np.hypot(*offsets_km.T), 1e-3)
        times_s = self._times_s(speeds_km_s, distances_km, depths_km)
        by_distance = (self._times_s(speeds_km_s, distances_km + STEP_KM, depths_km) - times_s) / STEP_KM
        by_depth = (self._times_s(speeds_km_s, distances_km, depths_km + STEP_KM) - times_s) / STEP_KM
        columns = []
        for layer, faster in enumerate(np.exp(STEP * np.eye(len(self._tops_km)))):
            by_speed = (self._times_s(speeds_km_s * faster, distances_km, depths_km) - times_s) / STEP
            columns.append((self._waves * len(self._tops_km) + layer, by_speed))
        columns.append((self._sizes[0] + 2 * self._stations + self._waves, np.ones(len(times_s))))
        by_shift = *(-by_distance * offsets_km.T / distances_km), by_depth, np.ones(len(times_s))
        columns += [(sum(self._sizes[:2]) + 4 * self._events + part, each) for part, each in enumerate(by_shift)]
        places, values = map(np.concatenate, zip(*columns))
        rows = np.tile(np.arange(len(times_s)), len(columns))
        residuals_s = self._travel_s - times_s - delays_s[self._stations, self._waves] - shifts[self._events, 3]
        return residuals_s, sparse.csr_matrix((values, (rows, places)), (len(times_s), len(self._unknowns)))

    def _damping(self) -> sparse.csr_matrix:
        steps = np.kron(np.eye(2), np.diff(np.eye(len(self._tops_km)), axis=0)) / ROUGHNESS_SIGMA
        speeds = np.eye(self._sizes[0]) / VELOCITY_SIGMA**2 + steps.T @ steps
        sigmas = np.append(np.resize(DELAY_SIGMAS_S, self._sizes[1]), np.resize(HYPOCENTRE_SIGMAS, self._sizes[2]))
        return sparse.block_diag((sparse.csr_matrix(speeds), sparse.diags(sigmas**-2.0)), "csr")

    def improve(self) -> None:
        """Take one step. A pick's weight falls with its residual, as under Cauchy's distribution."""
        residuals_s, derivatives = self._linearised()
        weights = 1 / (self._sigmas_s**2 + (residuals_s / 2) ** 2)
        damping = self._damping()
        normal = derivatives.T @ sparse.diags(weights) @ derivatives + damping
        self._unknowns += spsolve(normal.tocsc(), derivatives.T @ (weights * residuals_s) - damping @ self._unknowns)


def _offset_km(ray: Ray, event: LocatedEvent, sites: Sites) -> tuple[float, float]:
    """Return how far north and east of the epicentre the ray's station is."""
    site = sites.of(ray.pick)
    assert site
    azimuth = np.radians(great_circle(event.origin.latitude, event.origin.longitude, site.latitude, site.longitude)[1])
    return ray.distance_km * np.cos(azimuth), ray.distance_km * np.sin(azimuth)


def starting_layers(settings: AzLocModule) -> list[Layer]:
    """Return the settings' model from sea level down, cut into the layers that are to be learnt."""
    given = layers_of(settings)
    tops_km = [0.0]
    own_km = [layer.top_km for layer in given[:: len(given) // MOST_LAYERS + 1]]
    for top_km in sorted(
        {*own_km, *(each for each in TOPS_KM if all(abs(each - own) >= THINNEST_KM for own in own_km))}
    ):
        if top_km >= tops_km[-1] + THINNEST_KM:
            tops_km.append(top_km)
    return [
        next((e for e in given[::-1] if e.top_km <= top_km), given[0])._replace(top_km=top_km) for top_km in tops_km
    ]


def learn_layers(
    events: Sequence[LocatedEvent], sites: Sites, settings: AzLocModule
) -> tuple[list[Layer], list[LocatedEvent]] | None:
    """Return the layers, and the events at the hypocentres that go with them. Return None if there are too few."""
    events = [event for event in events if len(rays_of([event], sites, settings)) >= LEAST_PICKS]
    events = events[:: len(events) // MOST_EVENTS + 1]
    if len(events) < LEAST_EVENTS:
        return None
    inversion = _Inversion(rays_of(events, sites, settings), starting_layers(settings), events, sites)
    for _ in range(ROUNDS):
        inversion.improve()
    moved = []
    for (origin, picks), (north_km, east_km, down_km, later_s) in zip(events, inversion.shifts().tolist()):
        shifted = replace(
            origin,
            latitude=origin.latitude + north_km / KM_PER_DEG,
            longitude=origin.longitude + east_km / (KM_PER_DEG * float(np.cos(np.radians(origin.latitude)))),
            depth_km=max((settings.depth_km if origin.depth_km is None else origin.depth_km) + down_km, 0.0),
            time_ns=origin.time_ns + to_ns(later_s),
        )
        moved.append(LocatedEvent(shifted, picks))
    return inversion.layers(), moved
