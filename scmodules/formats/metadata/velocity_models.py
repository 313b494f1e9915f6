"""A velocity model from a table, or from the files of TauP, NonLinLoc, VELEST and SEISAN."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from scmodules.errors import InputError
from scmodules.formats.packed import read_limited
from scmodules.formats.table import decode
from scmodules.methods.location.earth.layers import Layer

DEEPEST_KM = 250.0
"""What a model has below this is left out. iasp91 serves there, with the Earth's curvature."""
STEP_SHARE = 0.01
"""A gradient becomes layers whose velocities differ by this share."""
LAST_GRADIENT_KM = 30.0
"""How far down NonLinLoc's last layer is given its gradient."""
_TITLES = {"ratio": r"vp\W?_?vs", "vp": r"v_?p|p_?vel", "vs": r"v_?s|s_?vel", "thickness": "thick", "top": "depth|top"}
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?])|//")
"""A spreadsheet's #REF! is none."""
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class _Line(NamedTuple):
    number: int
    text: str

    def values(self, least: int = 0) -> list[float]:
        """Return the numbers with which it begins."""
        is_decimal_comma = "." not in self.text and bool(re.search(r"[;\t]|\d,\d+ +\d", self.text))
        text = self.text.replace(",", ".") if is_decimal_comma else self.text
        values = []
        for word in _words(text):
            if not _NUMBER.fullmatch(word):
                break
            values.append(float(word))
        if len(values) < least:
            raise ValueError(f"line {self.number} needs {least} numbers, but is {self.text.strip()[:60]!r}")
        return values


def _words(text: str) -> list[str]:
    """Split a line at commas, semicolons or blanks. An empty cell is an empty word, and units in brackets are none."""
    return re.split(r"\s*[,;]\s*|\s+", re.sub(r'"|\(.*?\)|\[.*?]', "", text).strip())


def read_velocity_model(path: Path, vp_vs: float) -> list[Layer]:
    """Return the solid layers. `vp_vs` serves where the file has no S velocities. Raises InputError."""
    texts = decode(read_limited(path, 10**7)).splitlines()
    lines = [_Line(number, _COMMENT.split(text)[0]) for number, text in enumerate(texts, 1)]
    try:
        return _solid(list(_layers(lines, path.suffix.lower(), vp_vs)))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _layers(lines: Sequence[_Line], suffix: str, vp_vs: float) -> Iterator[Layer]:
    filled = [line for line in lines if line.text.strip(" \t,;")]
    layer_lines = [line for line in filled if line.text.split()[0] == "LAYER"]
    if layer_lines:
        return _nonlinloc(layer_lines)
    if suffix == ".hyp" or any(line.text.startswith("RESET") for line in filled):
        return _seisan(lines, vp_vs)
    if suffix in (".nd", ".tvel"):
        rows = [line for line in lines[2 * (suffix == ".tvel") :] if line.values()]
        return _between_nodes([Layer(*line.values(3)[:3]) for line in rows])
    counts = [k for k, line in enumerate(filled[:2]) if re.match(r"\s*\d+(\s+[A-Za-z(]|\s*$)", line.text)]
    is_velest = counts and len(filled[0].values()) < 2
    return _velest(filled[counts[-1] :], vp_vs) if is_velest else _table(filled, vp_vs)


def _table(lines: Sequence[_Line], vp_vs: float) -> Iterator[Layer]:
    """Read each layer's top or thickness, Vp, and Vs or Vp/Vs. A depth that comes twice makes them a line's nodes."""
    first = next((k for k, line in enumerate(lines) if line.values()), len(lines))
    header = lines[first - 1].text.lower() if first else ""
    if sum(bool(_NUMBER.fullmatch(word)) for word in _words(header)) > 1:
        lines[first - 1].values(2)  # a row with a bad first cell
    titles = re.split("[,;\t]", header) if re.search("[,;\t]", header) else _words(re.sub(r"\bk?m(/s)?\b", "", header))
    roles = [_role_of(title) for title in titles]
    if "vp" not in roles or {"top", "thickness"}.isdisjoint(roles):
        roles = ["top", "vp", "vs"]
    width = 1 + max(k for k, role in enumerate(roles) if role in ("top", "thickness", "vp"))
    rows = [dict(zip(roles, line.values(width))) for line in lines[first:]]
    per_km_s = 1000 if any(row["vp"] > 100 for row in rows) else 1
    is_in_metres = re.search(r"[\W_]m\b(?![/_])", header) or (per_km_s > 1 and "km" not in header)
    per_km = 1000 if is_in_metres else 1
    nodes = []
    above_km = 0.0
    for row in rows:
        vp = row["vp"] / per_km_s
        vs = row["vs"] / per_km_s if "vs" in row else vp / (row.get("ratio", vp_vs) or math.inf)
        nodes.append(Layer(row["top"] / per_km if "top" in row else above_km, vp, vs))
        above_km += row.get("thickness", 0.0) / per_km
    has_jumps = any(upper.top_km == lower.top_km for upper, lower in pairwise(nodes))
    return _between_nodes(nodes) if has_jumps else iter(nodes)


def _role_of(title: str) -> str:
    return next((role for role, start in _TITLES.items() if re.match(rf"\W*({start})", title)), "")


def _between_nodes(nodes: Sequence[Layer]) -> Iterator[Layer]:
    """Yield thin layers for velocities that change evenly from each node to the next."""
    for upper, lower in pairwise(nodes):
        if upper.top_km == lower.top_km:
            continue
        changes = (abs(math.log(b / a)) for a, b in zip(upper[1:], lower[1:]) if a > 0 and b > 0)
        steps = max(math.ceil(max(changes, default=0.0) / STEP_SHARE), 1)
        for step in range(steps):
            top_km = upper.top_km + (lower.top_km - upper.top_km) * step / steps
            yield Layer(top_km, *(a + (b - a) * (step + 0.5) / steps for a, b in zip(upper[1:], lower[1:])))
    yield from nodes[-1:]


def _nonlinloc(lines: Sequence[_Line]) -> Iterator[Layer]:
    rows = [_Line(line.number, line.text.replace("LAYER", "")).values(5) for line in lines]
    bottoms_km = [*(row[0] for row in rows[1:]), rows[-1][0] + LAST_GRADIENT_KM]
    nodes: list[Layer] = []
    for (top_km, vp, vp_gradient, vs, vs_gradient, *_), bottom_km in zip(rows, bottoms_km):
        down_km = bottom_km - top_km
        nodes += Layer(top_km, vp, vs), Layer(bottom_km, vp + vp_gradient * down_km, vs + vs_gradient * down_km)
    return _between_nodes(nodes)


def _velest(lines: Sequence[_Line], vp_vs: float) -> Iterator[Layer]:
    """Read a count and so many lines of velocity and depth for P, and the same for S if it is there."""
    waves: list[list[list[float]]] = []
    while lines and lines[0].values() and len(waves) < 2:
        count = int(lines[0].values()[0])
        if not 0 < count < len(lines):
            raise ValueError(f"line {lines[0].number} announces {count} layers, but {len(lines) - 1} lines follow")
        waves.append([line.values(2) for line in lines[1 : count + 1]])
        if any(upper[1] >= lower[1] for upper, lower in pairwise(waves[-1])):
            raise ValueError(f"the layers after line {lines[0].number} must go from the top down")
        lines = lines[count + 1 :]
    for top_km in sorted({row[1] for rows in waves for row in rows}):
        speeds = [next((row[0] for row in reversed(rows) if row[1] <= top_km), rows[0][0]) for rows in waves]
        yield Layer(top_km, speeds[0], speeds[1] if len(speeds) > 1 else speeds[0] / vp_vs)


def _seisan(lines: Sequence[_Line], vp_vs: float) -> Iterator[Layer]:
    """Read the block after the stations: Vp, depth and perhaps Vs, in columns of 7. The next line has Vp/Vs."""
    blocks = [list(own) for is_filled, own in groupby(lines, lambda line: bool(line.text.strip())) if is_filled]
    for block, following in zip(blocks, [*blocks[1:], []]):
        if re.match(r"\s*\d+\.\d*\s+-?\d", block[0].text):
            ratio = _NUMBER.search(following[0].text[15:21]) if following else None
            vp_vs = float(ratio[0]) if ratio and float(ratio[0]) > 1 else vp_vs
            for line in block:
                vp, top_km = _Line(line.number, re.sub("[NB]", " ", line.text)).values(2)[:2]
                own = _NUMBER.search(line.text[14:21])
                yield Layer(top_km, vp, float(own[0]) if own and float(own[0]) else vp / vp_vs)
            return


def _solid(layers: Sequence[Layer]) -> list[Layer]:
    """Leave out the water, through which no ray runs to a sensor on the floor, and what lies too deep."""
    if any(upper.top_km >= lower.top_km for upper, lower in pairwise(layers)):
        raise ValueError("the layers must go from the top down")
    solid: list[Layer] = []
    for top_km, vp, vs in (layer for layer in layers if layer.top_km < DEEPEST_KM):
        if not solid and vs < 0.05 and 0 < vp < 2:
            continue
        if not (0.05 <= vs < vp <= 15 and top_km > -10):
            raise ValueError(f"the layer at {top_km:g} km has Vp {vp:g} and Vs {vs:g}; it needs 0.05 <= Vs < Vp <= 15")
        if not solid or (vp, vs) != solid[-1][1:]:
            solid.append(Layer(top_km, vp, vs))
    if not solid:
        raise ValueError("has no layers; give a line with the depth in km, Vp and Vs in km/s for each")
    return solid
