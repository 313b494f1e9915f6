"""Butterworth filters of any order, as SeisComP's filter grammar names them."""

import math
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scmodules.model import Array

HIGHEST_ORDER = 20
"""SeisComP's limit."""
_CALL = re.compile(r"(BW|BW_BP|BW_HLP|BW_HP|BW_LP)\(([^()]*)\)")


class Butterworth(NamedTuple):
    """A causal filter. With both corners it is a band-pass, and with one a high-pass or a low-pass."""

    order: int
    low_hz: float = 0.0
    high_hz: float = math.inf

    def __str__(self) -> str:
        """Return its name in SeisComP's grammar."""
        if self.high_hz == math.inf:
            return f"BW_HP({self.order},{self.low_hz:g})"
        if not self.low_hz:
            return f"BW_LP({self.order},{self.high_hz:g})"
        return f"BW({self.order},{self.low_hz:g},{self.high_hz:g})"

    def response(self, hertz: Array) -> Array:
        """Return the complex response of the analogue filter.

        >>> round(abs(Butterworth(3, 2.0).response(np.array([2.0]))[0]) ** 2, 6).item()
        0.5
        """
        poles, zero_count, gain = _analogue(self.order, self.low_hz, self.high_hz)
        s = 1j * hertz
        return gain * s**zero_count / np.prod(s[:, None] - poles, axis=1)


def filters_named(text: str) -> tuple[Butterworth, ...]:
    """Return the filters of a chain in SeisComP's grammar. Raises ValueError for any but Butterworth's.

    >>> [str(each) for each in filters_named("BW_HLP(2, 1, 8) >> BW(3,0.5,12)")]
    ['BW_HP(2,1)', 'BW_LP(2,8)', 'BW(3,0.5,12)']
    """
    found: list[Butterworth] = []
    for part in filter(None, re.split(">>|->", text.replace(" ", ""))):
        call = _CALL.fullmatch(part)
        if call is None:
            raise ValueError(part)
        name = call[1]
        order, *corners_hz = map(float, call[2].split(","))
        is_ordered = corners_hz == sorted(set(corners_hz)) and all(0 < each < math.inf for each in corners_hz)
        if not (
            1 <= order <= HIGHEST_ORDER and is_ordered and len(corners_hz) == (1 if name in ("BW_HP", "BW_LP") else 2)
        ):
            raise ValueError(part)
        if name in ("BW", "BW_BP"):
            found.append(Butterworth(int(order), *corners_hz))
        if name in ("BW_HP", "BW_HLP"):
            found.append(Butterworth(int(order), low_hz=corners_hz[0]))
        if name in ("BW_LP", "BW_HLP"):
            found.append(Butterworth(int(order), high_hz=corners_hz[-1]))
    return tuple(found)


def _analogue(order: int, low: float, high: float) -> tuple[Array, int, float]:
    """Return the poles, the number of zeros at 0 and the gain, with s in the corners' unit."""
    prototype = np.exp(1j * np.pi * (0.5 + (np.arange(order) + 0.5) / order))
    if high == math.inf:
        return low * prototype, order, 1.0
    if not low:
        return high * prototype, 0, high**order
    centres = prototype * (high - low) / 2
    spreads = np.sqrt(centres**2 - low * high)
    return np.concatenate((centres + spreads, centres - spreads)), order, (high - low) ** order


@lru_cache(maxsize=256)
def sections_of(chain: tuple[Butterworth, ...], rate_hz: float) -> Array:
    """Return the chain's digital sections, by the bilinear transform. It drops corners beyond half the rate."""
    sections = []
    for order, low_hz, high_hz in chain:
        low, high = (math.tan(math.pi * hz / rate_hz) if hz < rate_hz / 2 else math.inf for hz in (low_hz, high_hz))
        if low == math.inf or (not low and high == math.inf):
            continue
        poles, zero_count, gain = _analogue(order, low, high)
        for roots in _real_factors(poles):
            at_zero = min(len(roots), zero_count) if high == math.inf else min(1, zero_count)
            zero_count -= at_zero
            numerator = np.poly([1.0] * at_zero + [-1.0] * (len(roots) - at_zero))
            denominator = np.poly((1 + roots) / (1 - roots)).real
            section = np.zeros(5)
            section[: len(roots) + 1] = gain * numerator / np.prod(1 - roots).real
            section[3 : 3 + len(roots)] = denominator[1:]
            sections.append(section)
            gain = 1.0
    return np.array(sections).reshape(-1, 5)


def _real_factors(poles: Array) -> list[Array]:
    """Return the poles in groups of one or two that each give a real polynomial."""
    is_real = np.abs(poles.imag) < 1e-9 * np.abs(poles)
    pairs = [np.array([pole, pole.conjugate()]) for pole in poles[~is_real & (poles.imag > 0)]]
    return [*pairs, poles[is_real].real] if is_real.any() else pairs
