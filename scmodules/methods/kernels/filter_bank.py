"""The recursive filters that every sample goes through: to ground motion, and from there to energy in four bands.

Each stands still over NaN, and keeps its past in a `state` array that starts as zeros.
"""

import math

import numpy as np

from scmodules.methods.compiled import inlined, kernel
from scmodules.methods.kernels.vectors import (
    Vector,
    any_lane,
    double,
    four,
    load3,
    load4,
    store3,
    store4,
    vector_of,
    where,
)
from scmodules.model import Array

MOTION_STATE = (3, 4)
BANDS_STATE = (3, 8, 4)
_CHUNK = 256


def motion_reference(steps: Array, matrix: Array, leak: float, highpass: Array, state: Array, motion: Array) -> None:
    """Rotate the steps of three channels to Z, N and E, sum them up with a leak, and put them through a high-pass.

    A component is NaN if no channel feeds it, or if one that does is missing.
    """
    from scipy.signal import lfilter

    for component, weights in enumerate(matrix):
        rotated = steps[:, weights != 0] @ weights[weights != 0]
        known = ~np.isnan(rotated) & weights.any()
        motion[:, component] = np.nan
        if known.any():
            past = state[:, component]
            level, past[:1] = lfilter([(1 + leak) / 2], [1, -leak], rotated[known], zi=past[:1])
            motion[known, component], past[1:] = lfilter(highpass[:3], [1, *highpass[3:]], level, zi=past[1:])


@kernel(motion_reference)
def ground_motion(steps: Array, matrix: Array, leak: float, highpass: Array, state: Array, motion: Array) -> None:
    """Run the three components in the lanes of a vector."""
    first, second, third = _column(matrix, 0), _column(matrix, 1), _column(matrix, 2)
    absent = where((first == 0.0) & (second == 0.0) & (third == 0.0), four(math.nan), 0.0)
    gain, a1, a2 = highpass[0], highpass[3], highpass[4]
    level, z1, z2 = load4(state, 0), load4(state, 4), load4(state, 8)
    for i in range(len(steps)):
        x = absent + first * steps[i, 0] + second * steps[i, 1] + third * steps[i, 2]
        has_gap = any_lane(x != x)
        if has_gap:
            x = absent + where(first == 0.0, 0.0, first * steps[i, 0])
            x += where(second == 0.0, 0.0, second * steps[i, 1])
            x += where(third == 0.0, 0.0, third * steps[i, 2])
        summed = (1 + leak) * 0.5 * x + leak * level
        y = gain * summed + z1
        new1 = z2 - 2 * gain * summed - a1 * y
        new2 = gain * summed - a2 * y
        store3(motion, 3 * i, y)
        if has_gap:
            known = x == x
            level, z1, z2 = where(known, summed, level), where(known, new1, z1), where(known, new2, z2)
        else:
            level, z1, z2 = summed, new1, new2
    store4(state, 0, level)
    store4(state, 4, z1)
    store4(state, 8, z2)


@inlined
def _column(matrix: Array, number: int) -> Vector:
    return vector_of((matrix[0, number], matrix[1, number], matrix[2, number], matrix[2, number]))


def bands_reference(motion: Array, poles: Array, gains: Array, state: Array, ends: Array) -> Array:
    """Return the mean energy of each frame: the vertical's in four bands, and then the horizontals'.

    A band has two sections, whose zeros are at 0 Hz and the Nyquist frequency. `poles` has a1 and a2 of each section in
    its rows, and a band in each column. `gains` apply to the energy. The frames end before the rows in `ends`. A frame
    without a sample of its own repeats the one before, and the last rows wait in the state for their frame's end.
    """
    from scipy.signal import sosfilt

    known = ~np.isnan(motion)
    squares = np.zeros((len(motion), 3, 4))
    for component in np.flatnonzero(known.any(axis=0)):
        for band, (a1, a2, c1, c2) in enumerate(poles.T):
            sections = [[1, 0, -1, 1, a1, a2], [1, 0, -1, 1, c1, c2]]
            rows = known[:, component]
            filtered, past = sosfilt(sections, motion[rows, component], zi=state[component, :4, band].reshape(2, 2))
            squares[rows, component, band] = filtered**2
            state[component, :4, band] = past.ravel()
    totals, counts = state[:, 4], state[:, 5]
    frames = np.empty((len(ends), 8))
    for number, (start, end) in enumerate(zip([0, *ends], [*ends, len(motion)])):
        totals += squares[start:end].sum(axis=0)
        counts += known[start:end].sum(axis=0)[:, None]
        if number < len(ends):
            means = np.array((totals[0] / counts[0], totals[1:].sum(axis=0) / counts[1:].sum(axis=0)))
            frames[number] = (gains * means).ravel() if end > start else frames[number - 1]
            totals[:] = counts[:] = 0
    return frames


@kernel(bands_reference)
def band_energies(motion: Array, poles: Array, gains: Array, state: Array, ends: Array) -> Array:
    """Run the four bands in the lanes of a vector."""
    frames = np.empty((len(ends), 8))
    z, n, e = _past(state[0]), _past(state[1]), _past(state[2])
    vertical, horizontal = load4(state[0], 16), load4(state[1], 16)
    z_count, h_count = state[0, 5, 0], state[1, 5, 0]
    driving = np.empty((_CHUNK, 4))
    frame = 0
    for start in range(0, len(motion), _CHUNK):
        rows = motion[start : start + _CHUNK]
        _through_zeros(rows, state[2], driving)
        for i in range(len(rows)):
            if not math.isnan(driving[i, 0]):
                z = _through_poles(poles, z, driving[i, 0])
                vertical += z[2] * z[2]
                z_count += 1
            if not math.isnan(driving[i, 1]):
                n = _through_poles(poles, n, driving[i, 1])
                horizontal += n[2] * n[2]
                h_count += 1
            if not math.isnan(driving[i, 2]):
                e = _through_poles(poles, e, driving[i, 2])
                horizontal += e[2] * e[2]
                h_count += 1
            if frame < len(ends) and start + i + 1 >= ends[frame]:
                while frame < len(ends) and start + i + 1 >= ends[frame]:
                    store4(frames, 8 * frame, vertical * load4(gains, 0) / z_count)
                    store4(frames, 8 * frame + 4, horizontal * load4(gains, 0) / h_count)
                    frame += 1
                vertical = horizontal = four(0.0)
                z_count = h_count = 0.0
    for component, past in enumerate((z, n, e)):
        _keep(state[component], past)
    store4(state[0], 16, vertical)
    store4(state[1], 16, horizontal)
    state[0, 5, 0], state[1, 5, 0] = z_count, h_count
    return frames


@inlined
def _through_zeros(rows: Array, state: Array, driving: Array) -> None:
    """Apply the zeros, which all bands share, with a component in each lane. Their past is in the state's last rows."""
    x1, x2, d1, d2 = _past(state[4:])
    for i in range(len(rows)):
        x = double(load3(rows, 3 * i))
        d = x - x2
        store4(driving, 4 * i, d - d2)
        known = x == x
        x1, x2, d1, d2 = where(known, x, x1), where(known, x1, x2), where(known, d, d1), where(known, d1, d2)
    _keep(state[4:], (x1, x2, d1, d2))


@inlined
def _through_poles(poles: Array, past: tuple[Vector, ...], x: float) -> tuple[Vector, ...]:
    """Take one component's sample through each band's poles. `past` has the last two outputs of each section."""
    y1, y2, w1, w2 = past
    y = x - load4(poles, 4) * y2 - load4(poles, 0) * y1
    w = y - load4(poles, 12) * w2 - load4(poles, 8) * w1
    return y, y1, w, w1


@inlined
def _past(state: Array) -> tuple[Vector, ...]:
    return load4(state, 0), load4(state, 4), load4(state, 8), load4(state, 12)


@inlined
def _keep(state: Array, past: tuple[Vector, ...]) -> None:
    for row, vector in enumerate(past):
        store4(state, 4 * row, vector)
