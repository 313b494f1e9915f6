"""The errors that an origin states: from the fit where that is linear, and from the posterior's samples where not."""

import math

import numpy as np

from scmodules.methods.location.earth import sphere
from scmodules.methods.location.search.fit import TIME, Hypocentre
from scmodules.methods.location.search.posterior import Posterior, quantile
from scmodules.model import Array

ELLIPSE_90 = math.sqrt(-2 * math.log(0.1))
BULK = 0.8
"""An ellipse is shaped on this share of the samples that fit well. So it does not hold the places that only a wrong
direction would allow. Those lower the origin's probability instead."""
LOCAL_SAMPLES_KM = 400.0
"""Nor does a local ellipse hold the chance of a source farther off than this."""
LINEAR_REACH = 2.0
"""A fit's own ellipse stands if the bulk lies within this many times it. The cells blur the samples by about that."""
SHARED_ERROR = 0.04
"""This error is a share of a far source's least distance. All paths share it, so it leaves no residuals."""
FARTHEST_KM = math.pi * sphere.RADIUS_KM


def sigma_about(samples: Array, value: float) -> float:
    """Return the sigma of the normal distribution about that value whose 90% span holds as many of the samples."""
    return float(quantile(np.abs(samples - value), 0.9)) / 1.645


def with_samples(covariance: Array, found: Hypocentre, posterior: Posterior, is_local: bool) -> Array:
    """Return a fit's covariance, with its epicentre and time widened or narrowed to what the samples show."""
    offsets_km = sphere.to_map(sphere.frame_at(found.unit_vector), posterior.unit_vectors)
    if is_local and (shaping := posterior.fit_well & (np.hypot(*offsets_km.T) < LOCAL_SAMPLES_KM)).any():
        offsets_km = offsets_km[shaping]
    sampled = _covariance_of(offsets_km, is_local)
    linear = covariance[:2, :2]
    nearest = found.arrivals[found.arrivals["distance_km"].argmin()]
    widened = covariance.copy()
    squares = (offsets_km @ np.linalg.inv(linear + 1e-9 * np.eye(2)) * offsets_km).sum(axis=1)
    is_bounded = np.trace(linear) < 16 * np.trace(sampled) + 25
    if is_local and is_bounded and np.ptp(found.arrivals["azimuth"]) == 0:  # one station has no mirror image
        widened[:2, :2] = min(linear, sampled, key=np.trace)
        return widened
    if is_local and is_bounded and quantile(squares, BULK) < (LINEAR_REACH * ELLIPSE_90) ** 2:
        return widened
    if is_local and is_bounded:
        excess, axes = np.linalg.eigh(sampled - linear)
        widened[:2, :2] = linear + (axes * excess.clip(0)) @ axes.T
        return widened
    widened[:2, :2] = sampled + (SHARED_ERROR * nearest["distance_km"] / ELLIPSE_90) ** 2 * np.eye(2)
    towards = np.array([math.sin(nearest["azimuth"]), math.cos(nearest["azimuth"])])
    by_depth_s = nearest["by_depth_s_km"] * sigma_about(posterior.depths_km, found.depth_km)
    widened[TIME, TIME] = nearest["slope_s_km"] ** 2 * (towards @ widened[:2, :2] @ towards) + by_depth_s**2
    return widened


def holds(covariance: Array, found: Hypocentre, unit_vector: Array) -> bool:
    """Return whether the source's ellipse holds that place."""
    offset_km = sphere.to_map(sphere.frame_at(found.unit_vector), unit_vector[None])[0]
    return bool(offset_km @ np.linalg.solve(covariance[:2, :2] + 1e-9 * np.eye(2), offset_km) < ELLIPSE_90**2)


def with_place(covariance: Array, found: Hypocentre, unit_vector: Array) -> Array:
    """Return that covariance, lengthened until its ellipse holds another place as it holds the source."""
    offset_km = sphere.to_map(sphere.frame_at(found.unit_vector), unit_vector[None])[0]
    widened = covariance.copy()
    widened[:2, :2] += np.outer(offset_km, offset_km) * (1.1 / ELLIPSE_90) ** 2
    return widened


def _covariance_of(offsets_km: Array, is_local: bool) -> Array:
    """Return that of the normal distribution about the origin whose ellipse holds the bulk of those offsets.

    A far source's is lengthened until twice its length holds nearly all, so that no other explanation is out of sight.
    """
    lengths_km = np.hypot(*offsets_km.T)
    bulk_km = offsets_km[lengths_km <= quantile(lengths_km, BULK)]
    axes = np.linalg.eigh(bulk_km.T @ bulk_km + 1e-9 * np.eye(2))[1]
    turned_km = np.abs(offsets_km @ axes)
    shape_km = quantile(turned_km, BULK) + 1e-6
    sigmas_km = shape_km * quantile(np.hypot(*(turned_km / shape_km).T), BULK) / math.sqrt(-2 * math.log(1 - BULK))
    if not is_local:
        sigmas_km[1] = max(sigmas_km[1], quantile(lengths_km, 0.99) / 2 / ELLIPSE_90)
    return (axes * sigmas_km**2) @ axes.T


def ellipse(covariance: Array) -> tuple[float, float, float]:
    """Return the semi-axes in km of the 90% ellipse, and the longer one's azimuth in degrees."""
    (east, both), (_, north) = covariance[:2, :2].tolist()
    mean = (east + north) / 2
    half = math.hypot((north - east) / 2, both)
    major_km, minor_km = (
        min(ELLIPSE_90 * math.sqrt(max(each, 0.0)), FARTHEST_KM) for each in (mean + half, mean - half)
    )
    return major_km, minor_km, math.degrees(math.atan2(2 * both, north - east)) / 2 % 180
