"""A pick at its site, with the measurements that the search reads. They are worked out once, when it comes."""

import math
from typing import NamedTuple

from scmodules.methods.location.corrections import UNCORRECTED, Corrections, StationCorrection
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.search.observations import DEPTH_FAMILY, KINDS, P_FAMILY, S_FAMILY
from scmodules.model import UNSTATED_SIGMAS_S, Pick, Site
from scmodules.phases import Phase, RayPath, phase_named
from scmodules.processors.azloc.sites import frame_of
from scmodules.times import to_ns

UNSTATED_SIGMA_DEG = 20.0
UNSTATED_SIGMA_S_DEG = 5.0
"""These two are assumed for a direction and a slowness that come with no error."""
USUAL_SCORE_ODDS = 4.0
"""The odds of a score of 0.8, which is usual for our picks in a sequence."""
SCORE_ODDS_LIMITS = 0.4, 2.0
"""A score says whether a pick is an onset, but not whose. So it counts for its square root, within these limits."""
GUIDED_ODDS = 1e-9
"""A guided pick is fitted, but adds no evidence."""


class PlacedPick(NamedTuple):
    """A pick, and its row of a `PickTable` from `variance_s2` on."""

    pick: Pick
    site: Site
    kind: int
    family: int
    corrected_ns: int
    """Its time, less its station's delay."""
    measurements: tuple[float, ...]

    @classmethod
    def of(cls, pick: Pick, site: Site, corrections: Corrections) -> "PlacedPick":
        """Place a pick whose phase is in the table of phases."""
        phase = phase_of(pick)
        correction = corrections.stations.get(pick.stream.station_key, UNCORRECTED)
        family = DEPTH_FAMILY if phase.path == RayPath.DEPTH else S_FAMILY if phase.wave == "S" else P_FAMILY
        delay_s = correction.s_delay_s if family == S_FAMILY else correction.p_delay_s
        if pick.uncertainty_s:
            variances_s2 = max(pick.uncertainty_s, 1e-4) ** 2, 0.0
        else:
            variances_s2 = 1e-8, UNSTATED_SIGMAS_S[phase.wave] ** 2
        polarization = 0.0, 0.0, 0.0, math.inf, 0.0, math.inf, math.nan
        if family == P_FAMILY:
            log_hz = math.log(pick.frequency_hz) if pick.frequency_hz else math.nan
            polarization = *_direction(pick, site, correction), *_slowness_s_km(pick), log_hz
        log_size = math.log10(pick.peak_velocity_m_s) if pick.peak_velocity_m_s else math.nan
        measurements = *variances_s2, _score_odds(pick), 0.0, *polarization, log_size
        return cls(pick, site, KINDS.index(phase), family, pick.time_ns - to_ns(delay_s), measurements)


def phase_of(pick: Pick) -> Phase:
    """Return the phase that a pick is named as. As in SeisComP, one with no name is a P."""
    return phase_named(pick.phase or "P")


def _score_odds(pick: Pick) -> float:
    if pick.guided_by:
        return GUIDED_ODDS
    least, most = SCORE_ODDS_LIMITS
    if pick.manual:
        return most
    if pick.score is None:
        return 1.0
    score = min(max(pick.score, 0.01), 0.99)
    return min(max(math.sqrt(score / (1 - score) / USUAL_SCORE_ODDS), least), most)


def _slowness_s_km(pick: Pick) -> tuple[float, float]:
    """Return its slowness, and the variance of that."""
    if pick.slowness_s_deg is None:
        return 0.0, math.inf
    sigma = max(pick.slowness_error_s_deg or pick.slowness_s_deg.sigma or UNSTATED_SIGMA_S_DEG, 0.1)
    return pick.slowness_s_deg.value / KM_PER_DEG, (sigma / KM_PER_DEG) ** 2


def measured_backazimuth_deg(pick: Pick) -> float | None:
    """Return it as it was before scpolar corrected it, if it did. A station's biases include its orientation."""
    if pick.backazimuth_deg is None or phase_of(pick).wave != "P":
        return None
    return pick.backazimuth_deg.value if pick.raw_backazimuth_deg is None else pick.raw_backazimuth_deg


def _direction(pick: Pick, site: Site, correction: StationCorrection) -> tuple[float, float, float, float]:
    """Return the unit vector towards the source, and the variance of its angle."""
    if pick.backazimuth_deg is None:
        return 0.0, 0.0, 0.0, math.inf
    value_deg, sigma_deg = pick.backazimuth_deg
    if correction.biases_deg:
        value_deg = correction.true_backazimuth_deg(measured_backazimuth_deg(pick) or 0.0)
    _, east, north = frame_of(site)
    x, y, z = (math.sin(math.radians(value_deg)) * east + math.cos(math.radians(value_deg)) * north).tolist()
    return x, y, z, math.radians(max(sigma_deg or UNSTATED_SIGMA_DEG, 0.01)) ** 2
