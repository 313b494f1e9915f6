"""Run the modules again around one time at one sensor, and say in words what they decided."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from scmodules.errors import InputError
from scmodules.formats.waveforms.archive import Records
from scmodules.model import Pick, Product, current_picks
from scmodules.modules import SCPHASEPICK, SCPOLAR
from scmodules.processors.base import Assignment, Setup
from scmodules.processors.phasepick.picker import Decision, Picker
from scmodules.review.excerpts import LONGEST_RECORD_NS, excerpt
from scmodules.scales import NORMAL, SLOW, Scale, scale_of
from scmodules.streams.alignment import Block
from scmodules.streams.counters import Counters
from scmodules.times import SECOND, format_time

BEFORE_S, AFTER_S, NEAR_S = 45.0, 45.0, 1.0
"""In seconds of a scale."""


@dataclass(frozen=True)
class Explanation:
    """The records, picks and refused candidates around one time at one sensor."""

    time_ns: int
    block: Block
    picks: list[Pick]
    decisions: list[Decision]
    least_score: float | None
    """None if no score decides."""

    @classmethod
    def at(cls, time_ns: int, records: Records, job: Assignment[Any], polar: Setup[Any, Any] | None) -> "Explanation":
        sensor = job.sensor
        if (block := excerpt(records, sensor, time_ns, BEFORE_S * SLOW.stretch, AFTER_S * SLOW.stretch)) is None:
            raise InputError(f"{sensor.id}: no records at {format_time(time_ns)}, so there could be no pick")
        read = records.read(sensor.id, time_ns - 2 * LONGEST_RECORD_NS, time_ns + SLOW.to_ns(AFTER_S))
        decisions: list[Decision] = []
        picker = Picker("scphasepick", SCPHASEPICK.with_model(job), Counters.discarded(), deque())
        picker.decisions = decisions
        products: list[Product] = picker.add_records(read, final=True)
        if polar:
            processor = SCPOLAR.processor(polar)
            for pick in current_picks(products):
                processor.add_pick(pick)
            products += processor.add_records(sensor.id, read) + processor.flush()
        least_score = job.settings.min_score if job.settings.detector == "scorer" else None
        return cls(time_ns, block, current_picks(products), decisions, least_score)

    def nearest(self) -> Pick | None:
        near = [pick for pick in self.picks if abs(pick.time_ns - self.time_ns) <= scale_of(pick).to_ns(NEAR_S / 2)]
        return min(near, key=lambda pick: abs(pick.time_ns - self.time_ns), default=None)

    def candidate(self) -> Decision | None:
        """The best near the time."""
        near = [each for each in self.decisions if abs(each.time_ns - self.time_ns) <= each.scale.to_ns(NEAR_S)]
        return max(near, key=lambda each: each.score, default=None)

    @property
    def scale(self) -> Scale:
        """That of the pick, or else of the candidate."""
        if pick := self.nearest():
            return scale_of(pick)
        if candidate := self.candidate():
            return candidate.scale
        return NORMAL if NORMAL.suits(self.block.rate_hz) else SLOW

    def p_pick(self) -> Pick | None:
        """The pick, or the P to which it belongs, or else the P in whose coda the time lies."""
        if pick := self.nearest():
            return next(
                (each for each in self.picks if each.id == pick.comment("pPick")), pick if pick.wave == "P" else None
            )
        earlier = [
            each
            for each in self.picks
            if each.phase == "P" and 0 < self.time_ns - each.time_ns < scale_of(each).to_ns(30.0)
        ]
        return earlier[-1] if earlier else None

    def reasons(self) -> list[str]:
        if pick := self.nearest():
            lines = [
                f"{pick.phase} picked at {format_time(pick.time_ns)} +/- {pick.uncertainty_s} s{_at(scale_of(pick))}, "
                f"score {pick.comment('score') or 'none'}; {pick.comment('explanation')}."
            ]
            if pick.backazimuth_deg:
                lines.append("Back-azimuth {:.0f} +/- {:.0f} degrees.".format(*pick.backazimuth_deg))
            elif pick.comment("direction"):
                lines.append(f"Direction {pick.comment('direction')}.")
            return lines
        if not (best := self.candidate()):
            lines = ["No P pick: the energy does not rise enough within 1 s of this time to make a candidate."]
        else:
            needed = "" if self.least_score is None else f" against minScore {self.least_score:g}"
            fate = f"was refused: {best.refusal}" if best.refusal else "was picked, but timed elsewhere"
            lines = [
                f"No P pick: the candidate at {(best.time_ns - self.time_ns) / SECOND:+.2f} s{_at(best.scale)} {fate}. "
                f"Score {best.score:.3f}{needed}; {best.explanation}."
            ]
        if (p := self.p_pick()) is None:
            return [*lines, "No S pick: no P pick comes before it, and no candidate here is a clear S by itself."]
        other = next((each for each in self.picks if each.comment("pPick") == p.id), None)
        found = f"has its S at {(other.time_ns - self.time_ns) / SECOND:+.2f} s" if other else "has no S good enough"
        return [*lines, f"No S pick: the P at {(p.time_ns - self.time_ns) / SECOND:+.2f} s {found}."]


def _at(scale: Scale) -> str:
    return "" if scale == NORMAL else f" at the {scale.name} scale"
