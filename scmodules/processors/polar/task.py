"""One P pick on its way through scpolar, and the products that come of it."""

import math
from dataclasses import dataclass, field, replace

from scmodules.methods.polarization.orientation import Orientation
from scmodules.model import Estimate, Pick, PickUpdate, Product, StreamID, public_id
from scmodules.processors.polar.directions import MeasuredDirection
from scmodules.processors.polar.s_search import SOnset
from scmodules.processors.polar.steps import Step
from scmodules.settings.polar import PolarStation

COMPANION = "scpolar/companion"
GUIDED = "S-guided"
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
    """Those still to take."""
    bearing: MeasuredDirection | None = None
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

    def withheld(self, reason: str, made_ns: int) -> list[Product]:
        comments = (("direction", f"withheld: {reason}"),)
        return [PickUpdate(self.pick, None, None, comments, made_ns)] if self.updates else []

    def direction(
        self, name: str, bearing: MeasuredDirection, bias: Orientation | None, settings: PolarStation, made_ns: int
    ) -> Product:
        found, note = bearing.found, "measured"
        value, sigma = found.backazimuth_deg, bearing.sigma_deg
        if bias:
            value, sigma = bias.corrected(value), math.hypot(sigma, bias.interval_deg / 2)
            note = f"corrected for the sensor's orientation; measured {found.backazimuth_deg:.1f}"
        comments: tuple[tuple[str, str], ...] = (
            ("direction", note),
            ("incidence", f"{found.incidence_deg:.1f}"),
            ("linearity", f"{found.linearity:.2f}"),
            ("directionQuality", f"{found.quality:.2f}"),
        )
        backazimuth = Estimate(round(value, 1) % 360, round(sigma, 1))
        slowness = bearing.slowness(settings.surface_vs_km_s)
        if slowness and not settings.is_changed("surface_vs_km_s"):
            comments += (("slownessError", f"{slowness.sigma:g}"),)
            slowness = slowness._replace(sigma=UNKNOWN_SITE_SIGMA_S_DEG)
        if self.updates:
            return PickUpdate(self.pick, backazimuth, slowness, comments, made_ns)
        inherited = (each for each in self.pick.comments if each[0] in ("scale", "frequency"))
        return replace(
            self.pick,
            id=public_id(name, self.pick.stream, self.pick.time_ns, "P"),
            phase=self.pick.phase or "P",
            onset=None,
            polarity=None,
            method=COMPANION,
            backazimuth_deg=backazimuth,
            slowness_s_deg=slowness,
            comments=(("originalPick", self.pick.id), *inherited, *comments),
            made_ns=made_ns,
        )


def s_pick(
    name: str, stream: StreamID, onset: SOnset, method: str, made_ns: int, p_id: str, origin_id: str = ""
) -> Pick:
    """With `origin_id`, it is marked as guided by that origin."""
    comments = {
        "pPick": p_id,
        "score": f"{onset.score:.3f}",
        "explanation": onset.explanation,
        "scale": onset.scale.name,
        "guidedBy": origin_id,
    }
    return Pick(
        id=public_id(name, stream, onset.time_ns, GUIDED if origin_id else "S"),
        stream=stream,
        time_ns=onset.time_ns,
        phase="S",
        uncertainty_s=round(onset.sigma_s, 3 if onset.scale.stretch >= 1 else 4),
        onset="questionable" if origin_id else None,
        method=f"scpolar/{'guided' if origin_id else method}",
        comments=tuple((key, text) for key, text in comments.items() if text),
        made_ns=made_ns,
    )
