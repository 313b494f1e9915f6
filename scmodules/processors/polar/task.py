"""One P pick on its way through scpolar, and the products that come of it."""

import math
from dataclasses import dataclass, field

from scmodules.identifiers import pick_id, public_id
from scmodules.methods.polarization.orientation import Orientation
from scmodules.model import Estimate, Pick, PickUpdate, Product, StreamID
from scmodules.processors.polar.directions import MeasuredDirection
from scmodules.processors.polar.s_search import SOnset
from scmodules.processors.polar.steps import Step
from scmodules.settings.polar import USUAL_SURFACE_VS_KM_S, PolarStation

COMPANION = "scpolar/companion"
UNKNOWN_SITE_SIGMA_S_DEG = 100.0
"""The stated error of a slowness where the S velocity under the sensor is not set. Such slownesses are mostly too low,
at all stations alike. LOCSAT takes errors for independent, and with smaller ones puts local events 50 km too deep."""


@dataclass(eq=False)
class PickTask:
    """A P pick, the steps that remain for it, and what the earlier ones found."""

    pick: Pick
    updates: bool
    """The direction goes on the pick itself, not on a companion."""
    steps: list[Step]
    """The steps that are still to take."""
    measured: MeasuredDirection | None = None
    carriers: tuple[str, ...] = ()
    """The IDs of the picks on which we have put the direction."""
    turn: int = 0
    """When that was, in the order in which origins came."""
    s_stream: StreamID | None = None
    has_s: bool = False
    near_misses: list[SOnset] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._schedule()

    def take_step(self) -> Step:
        step = self.steps.pop(0)
        self._schedule()
        return step

    def go_on_with(self, steps: list[Step]) -> None:
        self.steps = steps
        self._schedule()

    def _schedule(self) -> None:
        if self.steps:
            self.ready_ns = self.pick.time_ns + self.steps[0].wait_ns
            """When the records for its next step are complete; at the end, those for its last."""

    def withheld(self, reason: str, creation_ns: int) -> list[Product]:
        if not self.updates:
            return []
        return [PickUpdate(self.pick, None, None, (), creation_ns, direction_note=f"withheld: {reason}")]

    def direction(
        self, name: str, measured: MeasuredDirection, bias: Orientation | None, settings: PolarStation, creation_ns: int
    ) -> Product:
        found = measured.found
        value = found.backazimuth_deg
        sigma = measured.sigma_deg
        note = "measured"
        raw_deg = None
        if bias:
            value = bias.corrected(value)
            sigma = math.hypot(sigma, bias.interval_deg / 2)
            raw_deg = round(float(found.backazimuth_deg), 1)
            note = f"corrected for the sensor's orientation; measured {raw_deg:.1f}"
        vs_km_s = settings.surface_vs_km_s
        slowness = measured.slowness(USUAL_SURFACE_VS_KM_S if vs_km_s is None else vs_km_s)
        slowness_error = None
        if slowness and vs_km_s is None:
            slowness_error = slowness.sigma
            slowness = slowness._replace(sigma=UNKNOWN_SITE_SIGMA_S_DEG)
        update = PickUpdate(
            self.pick if self.updates else self._companion(name, creation_ns),
            backazimuth_deg=Estimate(round(value, 1) % 360, round(sigma, 1)),
            slowness_s_deg=slowness,
            comments=(
                ("incidence", f"{found.incidence_deg:.1f}"),
                ("linearity", f"{found.linearity:.2f}"),
                ("directionQuality", f"{found.quality:.2f}"),
            ),
            creation_ns=creation_ns,
            direction_note=note,
            raw_backazimuth_deg=raw_deg,
            slowness_error_s_deg=slowness_error,
        )
        return update if self.updates else update.applied()

    def _companion(self, name: str, creation_ns: int) -> Pick:
        """Return a pick of our own at the same onset, to carry the direction."""
        original = self.pick
        return Pick(
            id=public_id(name, original.stream, original.time_ns, "P"),
            stream=original.stream,
            time_ns=original.time_ns,
            phase=original.phase or "P",
            uncertainty_s=original.uncertainty_s,
            method=COMPANION,
            creation_ns=creation_ns,
            scale=original.scale,
            frequency_hz=original.frequency_hz,
            original_id=original.id,
        )


def s_pick(
    name: str, stream: StreamID, onset: SOnset, method: str, creation_ns: int, p_id: str, origin_id: str = ""
) -> Pick:
    """Make an S pick. With `origin_id`, it is marked as guided by that origin."""
    return Pick(
        id=pick_id(name, stream, onset.time_ns, "S", guided=bool(origin_id)),
        stream=stream,
        time_ns=onset.time_ns,
        phase="S",
        uncertainty_s=round(onset.sigma_s, 3 if onset.scale.stretch >= 1 else 4),
        onset="questionable" if origin_id else None,
        method=f"scpolar/{'guided' if origin_id else method}",
        creation_ns=creation_ns,
        score=round(float(onset.score), 3),
        explanation=onset.explanation,
        scale=onset.scale,
        p_pick_id=p_id,
        guided_by=origin_id,
    )
