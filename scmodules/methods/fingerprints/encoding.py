"""A fingerprint as the text of a comment: `nafass1:`, then these little-endian fields in base64.

float32 duration in s; float32 scale; uint16 points
twice, for the integral and the envelope: 3 float32 of the law; float32 step; uint8 modes; 2 modes + 1 int16 steps
for each piece of the beats: uint16 start; float32 frequency; float16 phase
"""

import base64
import struct

import numpy as np

from scmodules.methods.fingerprints.fingerprint import Fingerprint
from scmodules.methods.fingerprints.nafass import Beat, Fit

COMMENT_ID = "fingerprint"
VERSION = 1
_HEAD, _FIT, _BEAT = struct.Struct("<ffH"), struct.Struct("<4fB"), struct.Struct("<Hfe")


def encode(fingerprint: Fingerprint) -> str:
    content = _HEAD.pack(fingerprint.duration_s, fingerprint.scale, fingerprint.points)
    for fit in (fingerprint.integral, fingerprint.envelope):
        step = float(np.abs(fit.coefficients).max()) / 32_000 or 1.0
        content += _FIT.pack(*fit.law, step, fit.modes) + np.rint(fit.coefficients / step).astype("<i2").tobytes()
    content += b"".join(_BEAT.pack(round(beat.start), beat.frequency, beat.phase) for beat in fingerprint.beats)
    return f"nafass{VERSION}:{base64.b64encode(content).decode()}"


def decode(text: str) -> Fingerprint:
    """Read a fingerprint from its comment. Raises ValueError."""
    tag, _, body = text.strip().partition(":")
    if tag != f"nafass{VERSION}":
        raise ValueError(f"its format is {tag[:20]!r}, and this release reads nafass{VERSION}")
    try:
        content = base64.b64decode(body, validate=True)
        duration_s, scale, points = _HEAD.unpack_from(content)
        offset = _HEAD.size
        fits = []
        numbers = [duration_s, scale]
        for _ in range(2):
            a0, a1, a2, step, modes = _FIT.unpack_from(content, offset)
            steps = np.frombuffer(content, "<i2", 2 * modes + 1, offset + _FIT.size)
            numbers += a0, a1, a2, step
            if not np.isfinite(numbers).all():
                raise ValueError
            fits.append(Fit((a0, a1, a2), step * steps))
            offset += _FIT.size + steps.nbytes
        beats = tuple(Beat(*fields) for fields in _BEAT.iter_unpack(content[offset:]))
    except (struct.error, ValueError):
        raise ValueError("it is damaged") from None
    return Fingerprint(duration_s, points, scale, fits[0], fits[1], beats)
