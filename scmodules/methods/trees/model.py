"""What a fitted model consists of."""

from collections.abc import Mapping
from dataclasses import dataclass

from scmodules.methods.onsets import first_motion, p_timing, proposals
from scmodules.methods.onsets.detector import context, p_features
from scmodules.methods.onsets.network import Network
from scmodules.methods.onsets.odds import Odds
from scmodules.methods.polarization import direction, s_features, s_timing
from scmodules.methods.sources.classifier import SourceModel
from scmodules.methods.trees.forest import Forest

FORESTS = {
    "P screen": (context.NAMES, p_features.CLASSES),
    "P scorer": (p_features.NAMES, p_features.CLASSES),
    "P timer": (p_timing.NAMES, proposals.MISS_CLASSES),
    "S scorer": (s_features.NAMES, s_features.CLASSES),
    "S timer": (s_timing.NAMES, proposals.MISS_CLASSES),
    "bearing": (direction.NAMES, direction.MISS_CLASSES),
}
"""The inputs and classes of each forest that every model has."""
POLARITY = "polarity"
OPTIONAL_FORESTS = {POLARITY: (first_motion.NAMES, first_motion.CLASSES)}


@dataclass(frozen=True, eq=False)
class Model:
    """The forests by name, the waveform net if it has one, and the weights that join them."""

    forests: Mapping[str, Forest]
    network: Network | None = None
    odds: Odds = Odds()  # noqa: RUF009
    sources: SourceModel | None = None
    """What tells the kind of source. A model that lacks it goes with the shipped one's."""
    knows_first_looks: bool = True
    """It has been shown onsets with less than a second after them."""
    knows_distortions: bool = True
    """Its net has been shown clipped onsets, and those with a filter's precursor."""

    def __getitem__(self, name: str) -> Forest:
        return self.forests[name]
