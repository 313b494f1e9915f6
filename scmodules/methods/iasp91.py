"""First-arrival times in the iasp91 model (Kennett and Engdahl 1991), by way of ObsPy's TauP.

TauP takes milliseconds for one distance. Its whole curve for a depth takes little more, and then serves any number
of stations.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from scmodules.methods.geodesy import KM_PER_DEG
from scmodules.model import Array

DEEPEST_KM = 700.0
DEFAULT_DEPTH_KM = 10.0
DISTANCES_KM = np.concatenate([np.arange(0, 100, 0.5), np.arange(100, 1000, 2.0), np.arange(1000, 10_800, 20.0)])


def first_arrival_s(wave: str, distance_km: float, depth_km: float | None) -> float | None:
    """Of `wave` P or S at the surface. None in the shadow of the core."""
    if distance_km > DISTANCES_KM[-1]:
        return None
    depth_km = DEFAULT_DEPTH_KM if depth_km is None else min(max(depth_km, 0.0), DEEPEST_KM)
    step_km = 1.0 if depth_km < 50 else 10.0
    above_km = depth_km // step_km * step_km
    above_s, below_s = (np.interp(distance_km, DISTANCES_KM, curve(wave, km)) for km in (above_km, above_km + step_km))
    time_s = float(above_s + (below_s - above_s) * (depth_km - above_km) / step_km)
    return time_s if np.isfinite(time_s) else None


@cache
def _model() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91", cache=False).model


@lru_cache(maxsize=256)
def curve(wave: str, depth_km: float) -> Array:
    """The time at each of `DISTANCES_KM`."""
    from obspy.taup.seismic_phase import SeismicPhase

    model = _model().depth_correct(max(depth_km, 0.001))
    angles = np.radians(DISTANCES_KM / KM_PER_DEG)
    times_s = np.full(len(angles), np.inf)
    for name in (wave.lower(), wave):
        phase = SeismicPhase(name, model)
        for i in range(len(phase.dist) - 1):
            (x0, x1), (t0, t1), (p0, p1) = phase.dist[i : i + 2], phase.time[i : i + 2], phase.ray_param[i : i + 2]
            span = slice(np.searchsorted(angles, min(x0, x1)), np.searchsorted(angles, max(x0, x1), "right"))
            if x0 != x1 and span.start < span.stop:
                # A ray's parameter is the slope of the curve, which makes this Hermite's cubic.
                u, rise = (angles[span] - x0) / (x1 - x0), t1 - t0
                bend = (1 - u) * (p0 * (x1 - x0) - rise) - u * (p1 * (x1 - x0) - rise)
                times_s[span] = np.minimum(times_s[span], t0 + u * rise + u * (1 - u) * bend)
    return np.where(np.isfinite(times_s), times_s, np.nan)
