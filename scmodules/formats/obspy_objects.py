"""ObsPy's streams, inventories, picks and catalogues as callers hold them in memory. They are never changed."""

import io
import logging
import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import obspy
from obspy.core import event as qml

from scmodules.errors import InputError
from scmodules.formats.catalogues.catalog import Catalog, catalog_in
from scmodules.formats.catalogues.facts import pick_from
from scmodules.formats.catalogues.objects import uncertainty_of
from scmodules.formats.catalogues.quakeml import LOCAL, picks_to_quakeml, to_quakeml, uri
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.metadata.epochs import Inventory, by_sensor
from scmodules.formats.metadata.seed_inventory import epochs_from_obspy
from scmodules.formats.waveforms import decoded, sac
from scmodules.formats.waveforms.archive import Archive
from scmodules.model import Estimate, Pick, Record, StreamID
from scmodules.times import to_ns

log = logging.getLogger(__name__)


def _wrong_kind(name: str, wanted: str, given: object) -> InputError:
    return InputError(f"{name} must be {wanted}, not {type(given).__name__}")


def records_of(stream: Any) -> Archive:
    """Return the records of one of ObsPy's streams.

    Masked samples are gaps. A trace that was read from SAC brings its position and orientation.
    """
    if not isinstance(stream, obspy.Stream | obspy.Trace):
        raise _wrong_kind("stream", "an ObsPy Stream", stream)
    found = []
    for trace in [stream] if isinstance(stream, obspy.Trace) else stream:
        whole = decoded.record_of(trace)
        if decoded.is_usable(whole):
            found += [(part, sac.epoch_of(part, trace.stats.get("sac", {}))) for part in _unmasked(whole)]
        else:
            log.warning("%s: a trace with no samples, or with a rate or time that cannot be; skipped", trace.id)
    if not found:
        raise InputError("the stream has no samples")
    return Archive.from_memory("the stream", found)


def corrected_streams(stream: Any) -> set[StreamID]:
    """Return the channels whose traces say that they are no longer in counts."""
    steps = ("remove_response(", "remove_sensitivity(", "simulate(")
    return {
        decoded.record_of(trace).stream
        for trace in ([stream] if isinstance(stream, obspy.Trace) else stream)
        if any(step in str(line) for line in trace.stats.get("processing", ()) for step in steps)
    }


def _unmasked(record: Record) -> list[Record]:
    samples = np.ma.asarray(record.samples)
    return [
        record._replace(start_ns=record.start_ns + to_ns(span.start / record.rate_hz), samples=samples.data[span])
        for span in np.ma.clump_unmasked(samples)
    ]


def inventory_of(inventory: Any) -> Inventory:
    if not isinstance(inventory, obspy.Inventory):
        raise _wrong_kind("inventory", "an ObsPy Inventory", inventory)
    epochs = epochs_from_obspy("inventory", inventory)
    if not epochs:
        raise InputError("the inventory has no channels or stations")
    return by_sensor(epochs)


class GivenPicks:
    """A caller's picks as ours, and the way back."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Iterable):
            raise _wrong_kind("picks", "a list of ObsPy Picks", given)
        self._given: dict[str, Any] = {}
        picks = []
        for each in given:
            if not isinstance(each, qml.Pick):
                raise _wrong_kind("each of the picks", "an ObsPy Pick", each)
            if each.time is None or not (each.waveform_id and each.waveform_id.station_code):
                log.warning("pick %s is not used: it needs a time and a station", each.resource_id)
            elif (own := self._with_own_id(each)) is not None:
                self._given[str(own.resource_id)] = own
                picks.append(read_pick(own))
        self._names = {uri(pick.id): name for pick, name in zip(picks, self._given)}
        """By the ID that an arrival will have for it."""
        self.picks = [self._with_own_references(pick) for pick in picks]

    def _with_own_id(self, pick: Any) -> Any:
        """Return the pick with an ID of its own, or None if it repeats another.

        ObsPy's `copy` keeps the ID, so picks that differ may share one.
        """
        earlier = self._given.get(str(pick.resource_id))
        if earlier is None:
            return pick
        if earlier == pick:
            return None
        (pick := pick.copy()).resource_id = qml.ResourceIdentifier(f"{pick.resource_id}/{len(self._given)}")
        return pick

    def _with_own_references(self, pick: Pick) -> Pick:
        """Return the pick with the IDs in its comments as SCML has them.

        A comment names another pick as SCML does, without the escapes of QuakeML's IDs.
        """
        references = {"p_pick_id": pick.p_pick_id, "original_id": pick.original_id}
        escaped: dict[str, Any] = {
            field: uri(name).removeprefix(LOCAL) for field, name in references.items() if uri(name) in self._given
        }
        return replace(pick, **escaped)

    def put_into(self, catalog: obspy.Catalog) -> obspy.Catalog:
        for event in catalog:
            for arrival in event.origins[0].arrivals:
                own = self._given[self._names[str(arrival.pick_id)]].copy()
                event.picks.append(own)
                arrival.pick_id = qml.ResourceIdentifier(str(own.resource_id))
            event.scope_resource_ids()
        return catalog


def catalog_of(picks: Any) -> Catalog:
    """Return a caller's catalogue, or list of picks, as if it had been read from a file."""
    if isinstance(picks, obspy.Catalog):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            text = io.BytesIO()
            picks.write(text, "QUAKEML")
        return catalog_in("picks", text.getvalue(), reviewed=False)
    given = GivenPicks(picks).picks
    return Catalog([pick for pick in given if pick.wave], [], {}, other_picks=[pick for pick in given if not pick.wave])


def read_pick(pick: Any) -> Pick:
    made = pick.creation_info or qml.CreationInfo()
    return pick_from(
        id=str(pick.resource_id).removeprefix(LOCAL),
        stream=StreamID.from_codes(*(pick.waveform_id[f"{code}_code"] or "" for code in StreamID._fields)),
        time_ns=pick.time.ns,
        phase=str(pick.phase_hint or ""),
        uncertainty_s=_sigma(pick.time_errors),
        onset=pick.onset,
        polarity=pick.polarity,
        method=str(pick.method_id or "").removeprefix(LOCAL),
        comments=tuple((str(each.resource_id or "").rpartition("/")[2], each.text or "") for each in pick.comments),
        creation_ns=0 if made.creation_time is None else made.creation_time.ns,
        author=made.author or "",
        agency=made.agency_id or "",
        rejected=pick.evaluation_status == "rejected",
        manual=pick.evaluation_mode == "manual",
        backazimuth_deg=_estimate(pick.backazimuth, pick.backazimuth_errors),
        slowness_s_deg=_estimate(pick.horizontal_slowness, pick.horizontal_slowness_errors),
    )


def _sigma(errors: Any) -> float | None:
    stated = (errors.uncertainty, errors.lower_uncertainty, errors.upper_uncertainty) if errors else (None,) * 3
    return uncertainty_of(*(float(each) if each is not None and math.isfinite(each) else None for each in stated))


def _estimate(value: float | None, errors: Any) -> Estimate | None:
    return None if value is None else Estimate(float(value), _sigma(errors))


def picks_in(document: Document) -> list[Any]:
    [event] = _read(picks_to_quakeml(document))
    return sorted(event.picks, key=lambda pick: (pick.time.ns, str(pick.resource_id)))


def events_in(documents: Iterable[Document]) -> obspy.Catalog:
    return obspy.Catalog([event for document in documents for event in _read(to_quakeml(document))])


def _read(quakeml: bytes) -> obspy.Catalog:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return obspy.read_events(io.BytesIO(quakeml), "QUAKEML")
