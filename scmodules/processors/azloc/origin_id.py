"""The public ID of one of our origins."""

import zlib
from collections.abc import Sequence

from scmodules.identifiers import public_id
from scmodules.model import Pick
from scmodules.times import SECOND


def readings_text(picks: Sequence[Pick]) -> str:
    """Return a text that changes whenever what an origin rests on does."""
    return repr([(pick.id, pick.time_ns, pick.backazimuth_deg) for pick in picks])


def origin_id(
    module: str, picks: Sequence[Pick], method: str, time_ns: int, latitude: float, longitude: float, depth_km: float
) -> str:
    """Return an ID that is the same for the same solution, and differs for one that is 10 m or 0.01 s away."""
    first = min(picks, key=lambda pick: pick.time_ns)
    content = f"{readings_text(picks)} {method} {time_ns / SECOND:.2f} {latitude:.4f} {longitude:.4f} {depth_km:.2f}"
    return public_id(module, first.stream, first.time_ns, f"origin-{zlib.crc32(content.encode()):08x}")
