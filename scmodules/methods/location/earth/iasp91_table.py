"""Make the table of `iasp91` with ObsPy's TauP: `python -m scmodules.methods.location.earth.iasp91_table`."""

from typing import Any

import numpy as np
from obspy.taup import TauPyModel
from obspy.taup.seismic_phase import SeismicPhase

from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.methods.location.earth.iasp91 import DEPTHS_KM, DISTANCES_KM, TABLE
from scmodules.model import Array

_ANGLES = np.radians(DISTANCES_KM / KM_PER_DEG)


def _earliest(model: Any, *names: str) -> Array:
    """Return the earliest of those phases' times, which is infinite where none arrives."""
    times_s = np.full(len(_ANGLES), np.inf)
    for name in names:
        phase = SeismicPhase(name, model)
        for i in range(len(phase.dist) - 1):
            x0, x1 = phase.dist[i : i + 2]
            t0, t1 = phase.time[i : i + 2]
            p0, p1 = phase.ray_param[i : i + 2]
            span = slice(np.searchsorted(_ANGLES, min(x0, x1)), np.searchsorted(_ANGLES, max(x0, x1), "right"))
            if x0 != x1 and span.start < span.stop:
                # A ray's parameter is the slope of the curve, which makes this Hermite's cubic.
                u = (_ANGLES[span] - x0) / (x1 - x0)
                rise = t1 - t0
                bend = (1 - u) * (p0 * (x1 - x0) - rise) - u * (p1 * (x1 - x0) - rise)
                times_s[span] = np.minimum(times_s[span], t0 + u * rise + u * (1 - u) * bend)
    return times_s


def _continued(times_s: Array) -> Array:
    """Continue a curve in a straight line beyond its end, as a diffracted wave goes on."""
    known = np.flatnonzero(np.isfinite(times_s))
    before, last = known[-2:]
    slope = (times_s[last] - times_s[before]) / (DISTANCES_KM[last] - DISTANCES_KM[before])
    beyond_s = slope * np.maximum(DISTANCES_KM - DISTANCES_KM[last], 0.0)
    return np.interp(DISTANCES_KM, DISTANCES_KM[known], times_s[known]) + beyond_s


def curves(depth_km: float) -> Array:
    """Return a row of travel times for each of `PHASES`."""
    model = TauPyModel("iasp91", cache=False).model.depth_correct(max(depth_km, 1e-4))
    inner = _continued(_earliest(model, "PKIKP", "PKiKP"))
    outer = _earliest(model, "PKP")
    mantle = (_continued(_earliest(model, wave.lower(), wave, wave + "diff")) for wave in "PS")
    reflected = (_continued(_earliest(model, name)) for name in ("pP", "sP"))
    return np.array([*mantle, inner, np.where(np.isfinite(outer), outer, inner), *reflected])


if __name__ == "__main__":
    milliseconds = np.rint(1000 * np.stack(list(map(curves, DEPTHS_KM)), axis=1)).astype(np.int32)
    # Second differences are small, and pack well.
    np.savez_compressed(
        TABLE, milliseconds=np.diff(milliseconds, 2, prepend=np.zeros((*milliseconds.shape[:2], 2), np.int32))
    )
