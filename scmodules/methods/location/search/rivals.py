"""The odds of the causes that line picks up and are no new earthquake. Each is against chance, as a source's is."""

import math

import numpy as np

from scmodules.methods.location.earth import sphere
from scmodules.methods.location.search.likelihood import UNEXPLAINED_S
from scmodules.methods.location.search.observations import P_FAMILY, S_FAMILY, Group
from scmodules.methods.location.search.octree import log_sum
from scmodules.methods.location.search.residuals import WRONG_SHARE
from scmodules.model import Array

FAULT_SPANS_S = (0.03, 0.3, 0.7, 1.4, 2.1, 3.0)
"""Within how long a fault strikes its stations: a surge at once, and a telemetry fault each station's next packet."""
FAULT_SHARES = np.array([0.15, 0.4, 0.7, 0.95])
"""The shares of the working stations that a fault may strike, wherever they stand."""
_ANCHOR_PLACES = np.linspace(0.01, 0.99, 11)
"""Where in a fault's span the anchor may lie."""
LATER_SLOWNESS_S_KM, LATER_SLOWNESS_SIGMA = 0.08, 0.1
"""From -0.03 s/km for P'P' to 0.3 for Lg."""
LATER_ERROR_S = 0.15
"""What a smooth function leaves of its times, beside the errors that P has."""
LATER_OUTLIERS = 0.1
"""The price of a pick that does not fit."""
PULSE_RATES_PER_S, LOW_HZ = (1 / 100_000, 1 / 300), 3.0
"""The rates at which a pulse after a far P is picked as S across a network: in general, and for a P below that."""
PULSE_ERROR_S, PULSE_ERROR_SHARE = 0.5, 0.03
"""By how much its lag varies over a network, and what share of the lag is added."""


def fault(group: Group) -> tuple[float, Array]:
    """Return the log odds that a fault made the P picks near the anchor's time, and the places of those picks."""
    picks = group.picks
    stations = group.stations
    near = np.flatnonzero((picks["family"] == P_FAMILY) & (np.abs(picks["time_s"]) < FAULT_SPANS_S[-1]))
    others = picks[near[near != group.anchor]]
    spans_s = np.repeat(FAULT_SPANS_S, len(_ANCHOR_PLACES))[:, None]
    starts_s = -spans_s * np.tile(_ANCHOR_PLACES, len(FAULT_SPANS_S))[:, None]
    slack_s = np.sqrt(others["variance_s2"])
    inside = (others["time_s"] > starts_s - slack_s) & (others["time_s"] < starts_s + spans_s + slack_s)
    weights = picks["score_odds"] * np.where(picks["partner"] >= 0, UNEXPLAINED_S, 1.0)  # a fault makes no S
    odds = inside * weights[near[near != group.anchor]] / ((spans_s + 2 * slack_s) * others["rate_per_s"])
    shares = FAULT_SHARES[:, None, None]
    silent = np.count_nonzero(stations["heard"]) - 1 - len(others)
    logs = np.log1p(shares * (odds - 1)).sum(axis=2) + max(silent, 0) * np.log1p(-shares[:, 0])
    return log_sum(logs) - math.log(logs.size) + math.log(weights[group.anchor]), near


def later_phase(group: Group, members: Array, variances_s2: Array, earlier_vectors: Array) -> float:
    """Return the log odds that those P picks are a later phase of a far source that lies at one of those places.

    No table of later phases is used, since the distance and depth that it would need are just what a small network
    cannot tell. But every later phase travels along the same great circle as P, so over the network its times are a
    smooth function of the distance from the source.
    """
    picks = group.picks[members]
    stations = group.stations[picks["station"]]
    unit_vectors = np.column_stack((stations["x"], stations["y"], stations["z"]))
    cosines = (earlier_vectors @ unit_vectors.T).clip(-1, 1)
    distances_km = sphere.RADIUS_KM * np.arccos(cosines)
    offsets_km = distances_km - distances_km.mean(axis=1, keepdims=True)
    times_s = picks["time_s"] - LATER_SLOWNESS_S_KM * offsets_km
    bend = offsets_km**2 / distances_km.mean(axis=1, keepdims=True)
    design = np.stack((np.full_like(bend, 1000.0), LATER_SLOWNESS_SIGMA * offsets_km, 0.05 * bend), axis=2)

    variances = variances_s2 + LATER_ERROR_S**2
    weighted = design / variances[:, None]
    normal = np.eye(3) + weighted.transpose(0, 2, 1) @ design
    terms = np.linalg.solve(normal, (weighted.transpose(0, 2, 1) @ times_s[:, :, None]))
    residuals_s = times_s - (design @ terms)[:, :, 0]
    odds = np.exp(-0.5 * residuals_s**2 / variances) / np.sqrt(math.tau * variances)
    odds *= picks["score_odds"] / picks["rate_per_s"]
    towards = np.column_stack((picks["toward_x"], picks["toward_y"], picks["toward_z"]))
    along = np.abs(earlier_vectors @ towards.T) / np.sqrt(1 - cosines**2 + 1e-12)  # from either side
    spread = np.minimum(picks["direction_variance"], 3.0)
    direction = np.exp(-0.5 * np.arccos(along.clip(0, 1)) ** 2 / spread) * np.sqrt(math.tau / spread) / 2
    odds *= np.where(spread < 3.0, WRONG_SHARE + (1 - WRONG_SHARE) * direction, 1.0)

    logs = np.log(LATER_OUTLIERS + odds).sum(axis=1) - 0.5 * np.linalg.slogdet(normal)[1]
    logs -= 0.5 * (terms[:, 1:, 0] ** 2).sum(axis=1)
    # The anchor is taken as given, as it is for a source. So its time is free, and its rate does not count.
    logs += math.log(1000.0 * math.sqrt(math.tau) * group.picks[group.anchor]["rate_per_s"])
    working = int(np.count_nonzero(group.stations["heard"]))
    picked = len(picks)
    pattern = math.lgamma(picked) + math.lgamma(max(working - picked, 0) + 1) - math.lgamma(max(working, picked) + 1)
    return log_sum(logs) - math.log(len(logs)) + pattern


def later_pulse(picks: Array) -> float:
    """Return the log gain of the S picks if they are no S, but one later pulse that follows a far P at each station.

    Such picks agree with each other as well as true ones do, and would put the source just under the network.
    """
    is_p = picks["family"] == P_FAMILY
    is_s = picks["family"] == S_FAMILY
    if np.count_nonzero(is_s) < 3:
        return 0.0
    p_picks = picks[is_p]
    s_picks = picks[is_s]
    p_time_s = np.full(picks["station"].max() + 1, np.nan)
    p_time_s[p_picks["station"][::-1]] = p_picks["time_s"][::-1]
    lags_s = s_picks["time_s"] - p_time_s[s_picks["station"]]
    s_picks = s_picks[lags_s > 0]
    lags_s = lags_s[lags_s > 0]
    if len(lags_s) < 3:
        return 0.0
    variances_s2 = s_picks["variance_s2"] + (PULSE_ERROR_S + PULSE_ERROR_SHARE * lags_s) ** 2
    odds = np.exp(-0.5 * (lags_s - lags_s[:, None]) ** 2 / variances_s2) / np.sqrt(math.tau * variances_s2)
    gain = np.log1p(odds * s_picks["score_odds"] / s_picks["rate_per_s"]).sum(axis=1).max()
    known = p_picks["log_hz"][np.isfinite(p_picks["log_hz"])]
    is_low = 2 * np.count_nonzero(known < math.log(LOW_HZ)) > len(known)
    return float(np.logaddexp(0.0, gain + math.log(PULSE_RATES_PER_S[bool(is_low)] * PULSE_ERROR_S)))
