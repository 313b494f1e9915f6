"""A candidate that has passed the screen, placed in time."""

from dataclasses import dataclass

from scmodules.methods.onsets.network import Reading
from scmodules.model import StreamID
from scmodules.processors.phasepick.scanner import Candidate
from scmodules.scales import Scale


@dataclass(eq=False)
class Detection:
    """All that is needed to make a pick of a candidate, even after the traces have moved on."""

    candidate: Candidate
    scale: Scale
    stream: StreamID
    start_ns: int
    """The time of the snippet's first sample."""
    upright: bool
    at_gap_edge: bool
    creation_ns: int
    reading: Reading | None = None
    """The waveform net's, once it has been asked."""

    def __post_init__(self) -> None:
        self.rough_ns = self.time_ns(self.candidate.snippet.rough_onset)

    def time_ns(self, sample: float) -> int:
        """Return the time of a sample of the snippet, to a tenth of a millisecond."""
        return round(self.start_ns + self.scale.to_ns(sample / self.candidate.snippet.rate_hz), -5)

    @property
    def frequency_hz(self) -> float:
        return self.candidate.snippet.frequency_hz / self.scale.stretch

    def shrink(self) -> None:
        """Drop what is large and can be made again, since this one may be kept for a long time."""
        self.reading = None
        self.candidate.snippet.release_copies()
