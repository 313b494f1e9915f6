"""Decide which local events and far sources are earthquakes of their own, and make their origins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scmodules.methods.location.global_search.cells import CRUSTAL_KM
from scmodules.methods.location.global_search.likelihood import LocalVolume
from scmodules.methods.location.locators import LOCATORS
from scmodules.model import Array, Origin, Pick, Refusal
from scmodules.processors.azloc import later_phases, mirror
from scmodules.processors.azloc.association import evidence
from scmodules.processors.azloc.comparison import LEAST_LOG_ODDS, SourceComparison
from scmodules.processors.azloc.far_origins import far_origin, with_default_depth
from scmodules.processors.azloc.local_event import LocalEvent
from scmodules.processors.azloc.origins import make_origin
from scmodules.processors.azloc.publication import Publisher
from scmodules.processors.azloc.source import Source
from scmodules.settings.azloc import AzLocModule
from scmodules.times import SECOND

VAGUEST = 0.6
"""An ellipse longer than this share of the path to the nearest station does not say what kind of event it is."""
SURELY_FAR = 0.8
"""Unless the source is this likely to be beyond the crustal phases' range."""
CODA_LOG_ODDS = 10.0
"""A source that is barely accepted is too weak to have a coda."""
EARLY_NS = 15 * SECOND
"""How far ahead of the others a few stations may be, and still have picked the same P."""
TOO_SLOW = Refusal("too low a frequency for a local event")
LATER_PHASE = Refusal("a later phase or the coda of an earlier event")


class OriginSelector:
    """Chooses between the local and the far solution of each event, and drops later phases."""

    def __init__(self, name: str, settings: AzLocModule, volume: LocalVolume, publisher: Publisher) -> None:
        self._name, self._settings, self._volume, self._publisher = name, settings, volume, publisher

    def origins(
        self, events: Sequence[LocalEvent], comparison: SourceComparison, earlier: Sequence[Source]
    ) -> list[Origin]:
        """Of the local events and of the explainer's sources. `earlier` are all the sources of late, in time order."""
        cases: list[tuple[LocalEvent | None, Source | None]] = [(local, local.source) for local in events]
        known = {id(local.source) for local in events}
        for found, _ in comparison.sources:
            if id(found) not in known:
                cases.append((comparison.as_local(found) if comparison.is_local(found) else None, found))
        earlier = [source for source in earlier if not source.instant]
        origins = []
        for local, source in sorted(cases, key=lambda case: min(each.first_ns for each in case if each)):
            first_ns = min(each.first_ns for each in (local, source) if each)
            before = [each for each in earlier if each is not source and each.first_ns <= first_ns]
            if local and not (source and self._is_better_far(source, local, comparison)):
                objection = TOO_SLOW if local.is_slow and local.source is None else self._coda_objection(local, before)
                origins += self._refuse(objection) if objection else self._local_origin(local)
            elif source:
                objection = self._far_objection(source, before, comparison.least_stations)
                origins += self._refuse(objection) if objection else self._far_origin(source)
        return origins

    def _refuse(self, objection: Refusal) -> list[Origin]:
        self._publisher.refusals[objection] += 1
        return []

    def _is_better_far(self, source: Source, local: LocalEvent, comparison: SourceComparison) -> bool:
        """Stations beyond the local range may place it better than the few within."""
        settings, distances_km = self._settings, source.distances_km
        helps = (distances_km > settings.max_distance_km) & (distances_km <= settings.regional_reach_km)
        if settings.method != "joint" or not helps.any() or all(each is not source for each, _ in comparison.sources):
            return False
        weak = local.ambiguous or local.event.evidence < settings.least_evidence
        return source.p_stations >= 3 and (weak or source.ellipse[0] < local.event.solution.ellipse()[0])

    def _codas(self, picks: Sequence[Pick], ups: Array, earlier: Sequence[Source]) -> list[Source]:
        """The sources in whose coda most of the P picks lie, without standing out by their frequency."""
        is_p = np.array([pick.wave == "P" for pick in picks])
        times_ns = np.array([pick.time_ns for pick in picks])[is_p]
        return [
            each
            for each in (earlier if is_p.any() else ())
            if each.log_odds >= CODA_LOG_ODDS
            and times_ns[0] - each.first_ns < later_phases.MEMORY_NS
            and later_phases.in_coda(each, times_ns, ups[is_p], self._volume.local_km)
            and not later_phases.is_new_event(picks, each)
        ]

    def _coda_objection(self, local: LocalEvent, earlier: Sequence[Source]) -> Refusal | None:
        if local.certain or not self._codas(local.picks, local.ups, earlier):
            return None
        stands_out = local.source is not None and later_phases.log_odds_in_coda(local.source) >= LEAST_LOG_ODDS
        return None if stands_out else LATER_PHASE

    def _far_objection(self, source: Source, earlier: Sequence[Source], least_stations: int) -> Refusal | None:
        settings = self._settings
        if source.instant:
            return Refusal("one instant at every station")
        earlier = [each for each in earlier if not self._is_fragment(each, source)]
        if any(later_phases.is_later_phase(source, each) for each in earlier):
            return LATER_PHASE
        in_coda = self._codas(source.picks, source.seen.frames[:, 0], earlier)
        if in_coda and later_phases.log_odds_in_coda(source) < LEAST_LOG_ODDS:
            return LATER_PHASE
        nearest_km = float(source.distances_km.min())
        vague = source.ellipse[0] > max(
            VAGUEST * np.hypot(nearest_km, source.posterior.depth_km), settings.max_error_km
        )
        few = source.p_stations < (3 if source.pairs >= 2 else least_stations)
        if few or (vague and (source.nearest_km > CRUSTAL_KM[1]).mean() < SURELY_FAR):
            return Refusal("may be near or far")
        if settings.method != "joint":
            return Refusal(f"too far or deep for {settings.method}")
        if source.is_distant:
            return None if settings.distant else Refusal("distant, and distant.enable is false")
        return (
            None
            if (source.distances_km <= settings.regional_reach_km).sum() >= 3
            else Refusal("beyond regional.maxDistance")
        )

    def _is_fragment(self, earlier: Source, source: Source) -> bool:
        """A few stations that are early, as with a clock that is off, must not hide the event from all the others."""
        unsent = evidence(earlier.seen, earlier.guided) < self._settings.least_evidence
        return unsent and source.p_stations >= 2 * earlier.p_stations and source.first_ns - earlier.first_ns < EARLY_NS

    def _local_origin(self, local: LocalEvent) -> list[Origin]:
        settings, event, earth = self._settings, local.event, self._volume.earth
        solution = event.solution
        if settings.method != "joint":
            if (alone := LOCATORS[settings.method](solution.readings, earth.under(solution.readings))) is None:
                return self._refuse(Refusal(f"too little for {settings.method}"))
            solution = alone
        if local.ambiguous and local.source:
            covariance = solution.covariance.copy()
            spread = local.source.posterior.covariance_around(local.up)
            if np.trace(spread) > np.trace(covariance[:2, :2]):
                covariance[:2, :2] = spread
            solution = replace(solution, covariance=covariance)
        if settings.method == "joint" and solution.ellipse()[0] > settings.max_error_km:
            recent = self._publisher.local.between(local.first_ns - mirror.MEMORY_NS, local.first_ns)
            solution = mirror.beside_recent(solution, event.map, recent, earth) or solution
        origin = make_origin(
            self._name, local.picks, event.map, solution, earth, settings.method, settings.velocity_model
        )
        return self._publisher.offer(origin, local.picks, event.evidence, local=True)

    def _far_origin(self, source: Source) -> list[Origin]:
        source, depth_fixed = with_default_depth(source, self._volume)
        used = (source.distances_km <= self._settings.regional_reach_km) | source.is_distant
        picks = [pick for pick, counts in zip(source.picks, used) if counts]
        points = evidence(source.seen.take(used), source.guided[used])
        return self._publisher.offer(far_origin(self._name, source, used, depth_fixed), picks, points, local=False)
