"""From a hypothesis to its origin: the hypocentre, how well it is known, and the probability that it is right."""

import math
from dataclasses import replace

import numpy as np

from scmodules.methods.location.earth import sphere
from scmodules.methods.location.earth.iasp91 import DEEPEST_KM
from scmodules.methods.location.readings import EarthModel
from scmodules.methods.location.search import uncertainty
from scmodules.methods.location.search.cells import DISTANT_KM
from scmodules.methods.location.search.fit import DOWN, Hypocentre, Members, mirror_image, polish
from scmodules.methods.location.search.observations import P_FAMILY
from scmodules.methods.location.search.posterior import Posterior, quantile
from scmodules.methods.location.search.residuals import CORE_SHARE
from scmodules.model import SURE, Array, Origin, Pick
from scmodules.processors.azloc import published
from scmodules.processors.azloc.hypothesis import Hypothesis
from scmodules.processors.azloc.origins import DISTANT, REGIONAL, Located, make_origin
from scmodules.processors.azloc.pick_table import PickTable
from scmodules.processors.azloc.proposal import Proposer
from scmodules.settings.azloc import AzLocModule

DECIDED_SHARE = 0.75
"""The data decide a depth if they alone narrow it to this share of `depth.uncertainty`."""
DECIDED_DEPTH_SHARE = 0.2
"""Or, for a deep source, to this share of itself."""
LAYERING_ERRORS = 10.0
"""In units of `velocity.error`. It was set on the catalogues' depths at Ridgecrest and Mesetas."""
DEFAULT_DEPTH_TAILS = 0.05, 0.3
"""The default depth is taken unless fewer samples than this lie to one side of it. The second is for a source with
under four times, which that depth would often leave straight beneath its one station."""
EXTRA_SIGMAS = 3.0
"""A guided pick, or a station's second phase, must lie within so many sigmas."""
SECOND_PHASE_ODDS = 10.0
"""A station's second P or S joins if it has these odds, and is of another ray than its first."""
SHOWN_MIRROR_CHANCE = 0.15
"""An ellipse takes in a mirror image with this chance. One with less lowers the probability instead."""
MIRROR_TIE = 1.0
"""In log odds. The search knows of silent stations too, so its choice stands unless the image is plainly better."""
MOST_PROBABLE, MOST_PROBABLE_ALONE = 0.99, 0.85
"""No model of the picks deserves more trust. One station has no witness, and one direction in eight is wrong."""
LEAST_REACH_KM = 60.0
"""A source is right if it lies within twice its ellipse. A far one, or one of under three stations, must also lie
within this or its nearest station's distance, since an ellipse around the whole network says nothing."""


class Locator:
    """Makes origins of the hypotheses of one table."""

    def __init__(
        self, name: str, settings: AzLocModule, earth: EarthModel, table: PickTable, proposer: Proposer
    ) -> None:
        self._name = name
        self._settings = settings
        self._earth = earth
        self._table = table
        self._proposer = proposer

    def locate(self, hypothesis: Hypothesis, reality: float) -> tuple[Origin, list[Pick]]:
        """Return its origin, and the picks that it takes. `reality` is the chance that it is an earthquake at all."""
        places = self._with_extras(hypothesis, guided=reality >= SURE)
        taken = self._picks_at(hypothesis, places)
        distances_km = hypothesis.paths["distance_km"][hypothesis.group.picks["station"][places]]
        in_reach = distances_km <= self._settings.regional_reach_km
        if distances_km.min() < DISTANT_KM and in_reach.any():
            places = places[in_reach]
        fits = hypothesis.fits[places]
        located = self.solve(hypothesis, self.members(hypothesis, places, fits["ray"], fits["variance_s2"]))
        is_alone = len(set(hypothesis.group.picks["station"][hypothesis.members].tolist())) == 1
        most = MOST_PROBABLE_ALONE if is_alone else MOST_PROBABLE
        probability = min(reality * _share_in_reach(hypothesis.posterior, located), most)
        return replace(self.origin(hypothesis, places, located), probability=round(probability, 2)), taken

    def origin(self, hypothesis: Hypothesis, places: Array, located: Located) -> Origin:
        anchor_ns = self._table.placed[hypothesis.anchor].corrected_ns
        return make_origin(self._name, self._picks_at(hypothesis, places), anchor_ns, located, self._earth.model)

    def members(self, hypothesis: Hypothesis, places: Array, rays: Array, variances_s2: Array) -> Members:
        """Return those picks for a fit. It takes the model's errors in full, since no site may pull it astray."""
        group = hypothesis.group
        picks = group.picks[places]
        scale = float(group.conditions[0]["error_scale"])
        stations = group.stations[picks["station"]]
        by_model_s2 = np.maximum(variances_s2 - picks["variance_s2"], 0.0)
        whole_s2 = picks["variance_s2"] + by_model_s2 / CORE_SHARE**2
        return Members(picks, stations, rays.copy(), whole_s2, scale, self._earth.model_error)

    def _picks_at(self, hypothesis: Hypothesis, places: Array) -> list[Pick]:
        return [self._table.picks[number] for number in hypothesis.group.picks["number"][places].tolist()]

    def _with_extras(self, hypothesis: Hypothesis, guided: bool) -> Array:
        """Return its members, with its stations' second phases and, if wanted, the guided picks that fit."""
        picks = hypothesis.group.picks
        fits = hypothesis.fits
        members = hypothesis.members
        is_guided = self._table.guided[picks["number"]]
        may_join = (fits["ray"] >= 0) & (fits["residual_s"] ** 2 < EXTRA_SIGMAS**2 * fits["blurred_s2"])
        may_join &= (is_guided & guided) | (fits["odds"] > SECOND_PHASE_ODDS)
        may_join[members] = False
        if not may_join.any():
            return members
        station_waves = list(zip(picks["station"].tolist(), picks["family"].tolist()))
        taken = {station_waves[place]: [fits[place]["travel_s"]] for place in members.tolist()}
        places = members.tolist()
        for place in sorted(np.flatnonzero(may_join).tolist(), key=lambda place: -fits[place]["odds"]):
            times_s = taken.get(station_waves[place], [])
            fit = fits[place]
            is_apart = all((fit["travel_s"] - each) ** 2 > fit["variance_s2"] for each in times_s)
            if not times_s if is_guided[place] else times_s and is_apart:
                taken[station_waves[place]] = [*times_s, fit["travel_s"]]
                places.append(place)
        return np.array(sorted(places))

    def solve(self, hypothesis: Hypothesis, members: Members) -> Located:
        """Fit the source to those picks, by the operator's method if it is local and they allow it."""
        settings = self._settings
        posterior = hypothesis.posterior
        start = Hypocentre.at(
            self._proposer.tables, members, posterior.unit_vector, posterior.depth_km, hypothesis.origin_s
        )
        nearest_km = float(start.arrivals["distance_km"].min())
        is_local = nearest_km <= settings.max_distance_km and start.depth_km <= settings.deepest_km
        found, depth_sigma_km, depth_fixed = self._with_depth(hypothesis, members, start, is_local)

        image = None
        image_chance = 0.0
        if is_local:
            found, image, image_chance = self._with_image(hypothesis, members, found)

        covariance = found.covariance(not depth_fixed, min(depth_sigma_km, 2 * settings.depth_sigma_km))
        covariance = uncertainty.with_samples(covariance, found, posterior, is_local)
        covariance[DOWN, DOWN] = depth_sigma_km**2
        if is_local:
            if image is None or uncertainty.holds(covariance, found, image.unit_vector):
                image_chance = 0.0
            elif image_chance > SHOWN_MIRROR_CHANCE:
                covariance = uncertainty.with_place(covariance, found, image.unit_vector)
                image_chance = 0.0
            joint = Located(found, members, covariance, depth_fixed, "joint", settings.velocity_model, "", image_chance)
            if settings.method == "joint":
                return joint
            return published.relocate(settings.method, joint, self._earth, self._proposer.tables) or joint
        method = DISTANT if found.arrivals["distance_km"].min() > DISTANT_KM else REGIONAL
        earth_model = "iasp91" if method == DISTANT else settings.velocity_model
        note = _far_note(members, posterior, found, covariance)
        return Located(found, members, covariance, depth_fixed, method, earth_model, note)

    def _with_image(
        self, hypothesis: Hypothesis, members: Members, found: Hypocentre
    ) -> tuple[Hypocentre, Hypocentre | None, float]:
        """Return the likelier of a source and its mirror image, then the other, and the other's chance."""
        image = mirror_image(self._proposer.tables, members, found)
        if not image:
            return found, None, 0.0
        own, other = (
            hypothesis.posterior.log_cluster_odds(each.unit_vector) - each.loss / 2 for each in (found, image)
        )
        chance = 1 / (1 + math.exp(min(abs(own - other), 50.0)))
        return (found, image, chance) if own > other - MIRROR_TIE else (image, found, chance)

    def _with_depth(
        self, hypothesis: Hypothesis, members: Members, start: Hypocentre, is_local: bool
    ) -> tuple[Hypocentre, float, bool]:
        """Return the polished source, its depth's sigma, and whether that depth is only assumed."""
        tables = self._proposer.tables
        depths_km = hypothesis.posterior.depths_km
        prior = self._proposer.prior(hypothesis.group)
        spread_km = quantile(sphere.distances_km(hypothesis.posterior.unit_vectors, start.unit_vector), 0.9)

        def is_plausible(found: Hypocentre) -> bool:
            """Return whether a fitted source lies within the posterior.

            A fit knows no prior, so one of a far source can slide out of the posterior.
            """
            return is_local or sphere.distances_km(found.unit_vector[None], start.unit_vector)[0] <= spread_km

        has_enough = bool(np.isfinite(members.variances_s2).sum() >= 4)
        layering_km = _layering_sigma_km(start, members) if is_local and has_enough else 0.0
        if prior.depth_sigma_km and has_enough:
            top_km = -float(members.stations["ground_km"].max())
            free = polish(tables, members, start, (top_km, DEEPEST_KM))
            fitted_km = math.sqrt(free.covariance(True)[DOWN, DOWN])
            sigma_km = max(fitted_km, uncertainty.sigma_about(depths_km, free.depth_km))
            sigma_km = math.hypot(sigma_km, layering_km)
            decided_km = max(DECIDED_SHARE * prior.depth_sigma_km, DECIDED_DEPTH_SHARE * free.depth_km)
            if sigma_km < decided_km and is_plausible(free):
                return free, sigma_km, False
        tail = DEFAULT_DEPTH_TAILS[is_local and not has_enough]
        is_default = not prior.depth_sigma_km or tail < float(np.mean(depths_km < prior.depth_km)) < 1 - tail
        depth_km = prior.depth_km if is_default else float(quantile(depths_km, 0.5))
        # The anchor's time stays as it was predicted.
        found = Hypocentre.at(tables, members, start.unit_vector, depth_km, start.time_s)
        time_s = start.time_s - (found.arrivals["travel_s"][0] - start.arrivals["travel_s"][0])
        found = Hypocentre.at(tables, members, start.unit_vector, depth_km, time_s)
        polished = polish(tables, members, found, None)
        found = polished if is_plausible(polished) else found
        sigma_km = math.hypot(uncertainty.sigma_about(depths_km, depth_km), 0.0 if is_default else layering_km)
        return found, sigma_km, is_default or is_local


def _layering_sigma_km(found: Hypocentre, members: Members) -> float:
    """Return the error of a local depth by wrong layers. It grows with the distance of the nearest station."""
    nearest_km = float(found.arrivals["distance_km"].min())
    flatness = nearest_km / math.hypot(nearest_km, found.depth_km, 1e-6)
    return LAYERING_ERRORS * members.model_error * min(members.error_scale, 1.0) * nearest_km * flatness


def _share_in_reach(posterior: Posterior, located: Located) -> float:
    """Return the chance that a real source lies where the origin says."""
    found = located.hypocentre
    apart_km = sphere.distances_km(posterior.unit_vectors, found.unit_vector)
    blur_km = 2 * float(quantile(apart_km, 0.3))  # a fit can be finer than the cells that were sampled
    reach_km = 2 * max(uncertainty.ellipse(located.covariance)[0], blur_km)
    nearest_km = math.hypot(found.arrivals["distance_km"].min(), found.depth_km)
    is_surely_local = located.method not in (REGIONAL, DISTANT) and len(set(located.members.picks["station"])) > 2
    limit_km = math.inf if is_surely_local else max(nearest_km, LEAST_REACH_KM)
    share = float(np.mean(apart_km <= min(reach_km, limit_km)))
    return min(share, 1 - located.mirror_chance)


def _far_note(members: Members, posterior: Posterior, found: Hypocentre, covariance: Array) -> str:
    """Return the three-station azimuth, by least squares over all stations, and the likely distance and depth."""
    parts = []
    unit_vectors = np.column_stack([members.stations[axis] for axis in "xyz"])
    major_km, minor_km, strike_deg = uncertainty.ellipse(covariance)
    frame = sphere.frame_at(found.unit_vector)
    inside = np.vstack([sphere.ellipse(frame, k * major_km, k * minor_km, strike_deg) for k in np.linspace(0, 1, 9)])
    nearest_km = sphere.RADIUS_KM * np.arccos((inside @ unit_vectors.T).max(axis=1).clip(-1, 1))
    is_p = members.picks["family"] == P_FAMILY
    middle = sphere.frame(*sphere.place_of(unit_vectors[is_p].sum(axis=0)))
    design = np.column_stack((sphere.to_map(middle, unit_vectors[is_p]), np.ones(is_p.sum())))
    (east, north, _), _, rank, _ = np.linalg.lstsq(design, members.picks["time_s"][is_p], rcond=1e-6)
    km_per_deg = math.radians(sphere.RADIUS_KM)
    if nearest_km[0] > DISTANT_KM and rank == 3:
        azimuth_deg = math.degrees(math.atan2(-east, -north)) % 360
        parts.append(f"plane wave from {azimuth_deg:.1f} degrees at {math.hypot(east, north) * km_per_deg:.2f} s/deg")
    near_deg = nearest_km.min() / km_per_deg
    far_deg = nearest_km.max() / km_per_deg
    top_km, bottom_km = np.quantile(posterior.depths_km, (0.05, 0.95))
    parts.append(
        f"its ellipse lies {near_deg:.1f} to {far_deg:.1f} degrees from the nearest station, "
        f"and with 90% chance it is {top_km:.0f} to {bottom_km:.0f} km deep"
    )
    return "; ".join(parts)
