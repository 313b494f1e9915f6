"""Run the modules again around one time at one sensor, and say in words what they decided."""

from dataclasses import dataclass

from scmodules.errors import InputError
from scmodules.formats.catalogues.facts import score_text
from scmodules.formats.waveforms.archive import Records
from scmodules.hosts.files.batch.plan import Setups, chain_of
from scmodules.model import Pick, current_picks
from scmodules.modules import SCPHASEPICK
from scmodules.processors import coda
from scmodules.processors.phasepick.picker import Outcome
from scmodules.processors.phasepick.processor import PhasePickProcessor
from scmodules.review.excerpts import LONGEST_RECORD_NS, excerpt
from scmodules.scales import NORMAL, SLOW, Scale
from scmodules.streams.alignment import Block
from scmodules.times import SECOND, format_time

BEFORE_S, AFTER_S, NEAR_S = 45.0, 45.0, 1.0
"""In seconds of a scale."""


@dataclass(frozen=True)
class Explanation:
    """The records, picks and refused candidates around one time at one sensor."""

    time_ns: int
    block: Block
    picks: list[Pick]
    outcomes: list[Outcome]
    least_score: float | None
    """None if no score decides."""

    @classmethod
    def at(cls, time_ns: int, records: Records, setups: Setups) -> "Explanation":
        """Run the picker and scpolar around that time. `setups` are the picker's and scpolar's, for the one sensor."""
        [job] = setups[0][1].assignments
        sensor = job.sensor
        block = excerpt(records, sensor, time_ns, BEFORE_S * SLOW.stretch, AFTER_S * SLOW.stretch)
        if block is None:
            raise InputError(f"{sensor.id}: no records at {format_time(time_ns)}, so there could be no pick")
        read = records.read(sensor.id, time_ns - 2 * LONGEST_RECORD_NS, time_ns + SLOW.to_ns(AFTER_S))
        chain = chain_of(setups)
        picker = chain.processors[SCPHASEPICK.name]
        assert isinstance(picker, PhasePickProcessor)
        outcomes = picker.keep_outcomes(sensor.id)
        products = chain.add_records(sensor.id, read) + chain.flush()
        least_score = job.settings.min_score if job.settings.detector == "scorer" else None
        return cls(time_ns, block, current_picks(products), outcomes, least_score)

    def nearest(self) -> Pick | None:
        near = [pick for pick in self.picks if abs(pick.time_ns - self.time_ns) <= pick.time_scale.to_ns(NEAR_S / 2)]
        return min(near, key=lambda pick: abs(pick.time_ns - self.time_ns), default=None)

    def candidate(self) -> Outcome | None:
        """Return the best candidate near the time."""
        near = [each for each in self.outcomes if abs(each.time_ns - self.time_ns) <= each.scale.to_ns(NEAR_S)]
        return max(near, key=lambda each: each.score, default=None)

    @property
    def scale(self) -> Scale:
        """Return the scale of the pick, or else of the candidate."""
        pick = self.nearest()
        if pick:
            return pick.time_scale
        candidate = self.candidate()
        if candidate:
            return candidate.scale
        return NORMAL if NORMAL.suits(self.block.rate_hz) else SLOW

    def p_pick(self) -> Pick | None:
        """Return the pick, or the P to which it belongs, or else the P in whose coda the time lies."""
        pick = self.nearest()
        if pick:
            return next((each for each in self.picks if each.id == pick.p_pick_id), pick if pick.wave == "P" else None)
        earlier = [
            each
            for each in self.picks
            if each.phase == "P" and coda.may_last(self.time_ns - each.time_ns, each.time_scale)
        ]
        return earlier[-1] if earlier else None

    def reasons(self) -> list[str]:
        pick = self.nearest()
        if pick:
            lines = [
                f"{pick.phase} picked at {format_time(pick.time_ns)} +/- {pick.uncertainty_s} s{_at(pick.time_scale)}, "
                f"score {score_text(pick) or 'none'}; {pick.explanation}."
            ]
            if pick.backazimuth_deg:
                lines.append("Back-azimuth {:.0f} +/- {:.0f} degrees.".format(*pick.backazimuth_deg))
            elif pick.direction_note:
                lines.append(f"Direction {pick.direction_note}.")
            return lines
        best = self.candidate()
        if not best:
            lines = ["No P pick: the energy does not rise enough within 1 s of this time to make a candidate."]
        else:
            needed = "" if self.least_score is None else f" against minScore {self.least_score:g}"
            fate = f"was refused: {best.refusal}" if best.refusal else "was picked, but timed elsewhere"
            lines = [
                f"No P pick: the candidate at {(best.time_ns - self.time_ns) / SECOND:+.2f} s{_at(best.scale)} {fate}. "
                f"Score {best.score:.3f}{needed}; {best.explanation}."
            ]
        p = self.p_pick()
        if p is None:
            return [*lines, "No S pick: no P pick comes before it, and no candidate here is a clear S by itself."]
        other = next((each for each in self.picks if each.p_pick_id == p.id), None)
        found = f"has its S at {(other.time_ns - self.time_ns) / SECOND:+.2f} s" if other else "has no S good enough"
        return [*lines, f"No S pick: the P at {(p.time_ns - self.time_ns) / SECOND:+.2f} s {found}."]


def _at(scale: Scale) -> str:
    return "" if scale == NORMAL else f" at the {scale.name} scale"
