"""How far the readings lie from what a trial source predicts, and how that changes as the source moves.

A source is (east, north, depth, time) in km and seconds.
"""

import math
from typing import NamedTuple

import numpy as np

from scmodules.methods.compiled import allocating, compiled
from scmodules.methods.location.earth.velocity import Tables, travel
from scmodules.methods.location.readings import (
    BACKAZIMUTH,
    BACKAZIMUTH_SIGMA,
    DEPTH,
    DEPTH_PULL,
    EAST,
    HEIGHT,
    MODEL_ERROR,
    NORTH,
    STATION,
    TIME,
    TIME_SIGMA,
    WAVE,
    Earth,
    EarthModel,
    Readings,
    site_errors,
)
from scmodules.model import Array

BY_P_SPEED, BY_S_SPEED, SCALED = 4, 5, 6
"""The columns of a row of the fit, after the slopes of its scaled prediction by the four unknowns. They are its slopes
by the share by which P and S are slower than the model, and the residual over its sigma."""
RESIDUAL, VARIANCE, DISTANCE, TURN = range(4)
"""The rows of what is found of each reading. A fit leaves out the last, which is costly."""


class Misfit(NamedTuple):
    """By reading."""

    time_s: Array
    variance: Array
    backazimuth: Array
    distance_km: Array
    scaled: Array
    """Residuals over their sigmas: the times', the directions', and last the depth's from its default."""


def misfit(readings: Readings, earth: EarthModel, source: Array) -> Misfit:
    count = len(readings.wave)
    rows, found = np.zeros((2 * count + 1, SCALED + 1)), np.empty((4, count))
    fill_rows(readings.matrix, *earth.for_compiled(readings.height_km), source, np.full(count, -1), rows, found)
    return Misfit(found[RESIDUAL], found[VARIANCE], found[TURN], found[DISTANCE], rows[:, SCALED])


@allocating
def partners_of(readings: Array) -> Array:
    """For each S, the place of its station's P; -1 for the rest."""
    partners = np.empty(readings.shape[1], np.int64)
    for i in range(len(partners)):
        partners[i] = -1
        for j in range(len(partners) if readings[WAVE, i] else 0):
            if readings[STATION, j] == readings[STATION, i] and not readings[WAVE, j]:
                partners[i] = j
    return partners


@compiled
def fill_rows(
    readings: Array, tables: Tables, earth: Earth, source: Array, partners: Array, rows: Array, found: Array
) -> None:
    """An S with a partner is weighed by what it adds to its P, since one site delays both. `rows` start as zeros."""
    count = readings.shape[1]
    for i in range(count):
        east, north, wave = source[0] - readings[EAST, i], source[1] - readings[NORTH, i], readings[WAVE, i]
        distance_km = math.sqrt(east * east + north * north + 1e-12)
        travel_s, by_distance, by_depth = travel(tables, int(wave), distance_km, source[2], readings[HEIGHT, i])
        time_s, site_s, row = readings[TIME, i] - source[3] - travel_s, site_errors(readings, i, earth)[1], rows[i]
        found[RESIDUAL, i], found[DISTANCE, i] = time_s, distance_km
        found[VARIANCE, i] = readings[TIME_SIGMA, i] ** 2 + site_s**2 + (earth[MODEL_ERROR] * travel_s) ** 2
        row[0], row[1], row[2], row[3] = (
            east * by_distance / distance_km,
            north * by_distance / distance_km,
            by_depth,
            1.0,
        )
        row[BY_P_SPEED], row[BY_S_SPEED], row[SCALED] = travel_s * (1 - wave), travel_s * wave, time_s
        if len(found) > TURN or readings[BACKAZIMUTH_SIGMA, i] < np.inf:
            turn = readings[BACKAZIMUTH, i] - math.atan2(east, north)
            turn -= math.tau * math.floor(turn / math.tau + 0.5)
            if len(found) > TURN:
                found[TURN, i] = turn
            # From straight below a station, a ray has no back-azimuth to speak of.
            steep, row = 0.1 * (source[2] + readings[HEIGHT, i]) / distance_km, rows[count + i]
            weight = 1 / (readings[BACKAZIMUTH_SIGMA, i] * math.sqrt(1 + steep * steep))
            row[0], row[1], row[SCALED] = (
                north * weight / distance_km**2,
                -east * weight / distance_km**2,
                turn * weight,
            )
    for paired in (True, False):  # the S first, which need the rows of P before they are scaled
        for i in range(count):
            if (partners[i] >= 0) == paired:
                error_s, site_s = site_errors(readings, i, earth)
                share = site_s * error_s / found[VARIANCE, partners[i]] if paired else 0.0
                weight, other = 1 / math.sqrt(found[VARIANCE, i] - share * site_s * error_s), rows[max(partners[i], 0)]
                for k in range(SCALED + 1):
                    rows[i, k] = (rows[i, k] - (share * other[k] if paired else 0.0)) * weight
    rows[-1, 2], rows[-1, SCALED] = earth[DEPTH_PULL], earth[DEPTH_PULL] * (earth[DEPTH] - source[2])
