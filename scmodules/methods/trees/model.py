"""What a fitted model consists of."""

from collections.abc import Mapping
from dataclasses import dataclass

from scmodules.methods.onsets import p_timing, proposals
from scmodules.methods.onsets.detector import context, p_features
from scmodules.methods.onsets.network import Network
from scmodules.methods.polarization import direction, s_features, s_timing
from scmodules.methods.trees.forest import Forest

FORESTS = {
    "P screen": (context.NAMES, p_features.CLASSES),
    "P scorer": (p_features.NAMES, p_features.CLASSES),
    "P timer": (p_timing.NAMES, proposals.MISS_CLASSES),
    "S scorer": (s_features.NAMES, s_features.CLASSES),
    "S timer": (s_timing.NAMES, proposals.MISS_CLASSES),
    "bearing": (direction.NAMES, direction.MISS_CLASSES),
}
"""The inputs and classes of each forest of a model."""


@dataclass(frozen=True, eq=False)
class Model:
    """The forests by name, and the waveform net. A model of format 1 has no net, and picks without one."""

    forests: Mapping[str, Forest]
    network: Network | None = None

    def __getitem__(self, name: str) -> Forest:
        return self.forests[name]
