"""The catalogue as CSV."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from scmodules.formats.catalogues.facts import TABLED_FACTS, comments_of, score_text
from scmodules.formats.regions import region_name
from scmodules.methods.location.earth.geodesy import KM_PER_DEG
from scmodules.model import Amplitude, Origin, Pick, Product, RefusedGroup
from scmodules.phases import IMPULSE
from scmodules.times import format_time


def to_csv(header: str, rows: Iterable[Sequence[object]]) -> bytes:
    """Return the rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header.split())
    for row in rows:
        writer.writerow(map(_cell, row))
    return out.getvalue().encode()


def _cell(value: object) -> object:
    """
    >>> _cell(227.3 % 180), _cell("=1+1")
    (47.3, "'=1+1")
    """
    if isinstance(value, float):
        return float(f"{value:.10g}")
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def picks_csv(picks: Sequence[Pick], origins: Sequence[Origin]) -> bytes:
    """Return picks.csv. It holds all that a pick has, so that `scmodules run --picks` can take it back."""
    origin_of = {name: origin for origin in origins for name in origin.arrival_of}
    return to_csv(
        "network station location channel phase time uncertainty_s score onset polarity backazimuth_deg "
        "backazimuth_sigma_deg slowness_s_deg slowness_sigma_s_deg method id origin_id "
        "residual_s distance_km azimuth_deg weight event_id mode author "
        + " ".join(fact.field for fact in TABLED_FACTS),
        (
            (
                *pick.stream, pick.phase, format_time(pick.time_ns), pick.uncertainty_s, score_text(pick),
                pick.onset, pick.polarity, *(pick.backazimuth_deg or (None, None)),
                *(pick.slowness_s_deg or (None, None)), pick.method, pick.id,
                *_arrival_cells(pick, origin_of.get(pick.id)), "manual" if pick.manual else "automatic", pick.author,
                *map(dict(comments_of(pick)).get, (fact.comment_id for fact in TABLED_FACTS)),
            )
            for pick in sorted(picks, key=lambda pick: (pick.time_ns, pick.id))
        ),
    )  # fmt: skip


def _arrival_cells(pick: Pick, origin: Origin | None) -> tuple[object, ...]:
    """Return the origin's ID, the residual, distance, azimuth and weight, and the event's ID."""
    if origin is None:
        return None, None, None, None, 0.0 if pick.rejected else None, None
    arrival = origin.arrival_of[pick.id]
    distance_km = arrival.distance_deg and round(arrival.distance_deg * KM_PER_DEG, 3)
    return origin.id, arrival.residual_s, distance_km, arrival.azimuth_deg, arrival.weight, origin.event_id


def events_csv(origins: Sequence[Origin]) -> bytes:
    return to_csv(
        "time latitude longitude depth_km depth_fixed stations phases rms_s gap_deg major_km minor_km "
        "major_azimuth_deg method origin_id magnitude magnitude_type magnitude_spread magnitude_stations "
        "probability depth_sigma_km magnitude_note event_id region time_sigma_s nearest_km velocity_model "
        "event_type event_type_probability",
        (
            (
                format_time(origin.time_ns), origin.latitude, origin.longitude, origin.depth_km,
                how.depth_fixed, origin.stations, len(origin.arrivals), how.rms_s, origin.gap_deg,
                origin.error_km, how.minor_error_km, how.error_azimuth_deg, how.method, origin.id,
                *_magnitude_cells(origin), origin.probability, how.depth_sigma_km, origin.magnitude_note,
                origin.event_id, region_name(origin.latitude, origin.longitude), how.time_sigma_s,
                _nearest_km(origin), how.earth_model, origin.event_type, origin.event_type_probability,
            )
            for origin in sorted(origins, key=lambda each: (each.time_ns, each.id))
            if (how := origin.provenance)
        ),
    )  # fmt: skip


def _nearest_km(origin: Origin) -> float:
    return round(KM_PER_DEG * min((each.distance_deg or 0.0 for each in origin.arrivals if each.weight), default=0), 2)


def refused_csv(groups: Sequence[RefusedGroup]) -> bytes:
    return to_csv(
        "time reason probability stations picks pick_ids",
        (
            (
                format_time(each.time_ns),
                each.reason,
                each.probability,
                each.stations,
                len(each.pick_ids),
                " ".join(each.pick_ids),
            )
            for each in sorted(groups)
        ),
    )


def _magnitude_cells(origin: Origin) -> tuple[object, ...]:
    if not origin.magnitudes:
        return (None,) * 4
    preferred = origin.magnitudes[0]
    return preferred.value, preferred.type, preferred.spread, preferred.station_count


def impulses_csv(products: Sequence[Product], exposures: dict[str, float] | None = None) -> bytes:
    """Return the impulses as CSV.

    Cumulative SEL is the sum of a stream's exposures so far. `exposures` carries it from one call to the next.
    """
    amplitudes: dict[str, dict[str, Amplitude]] = defaultdict(dict)
    picks = {each.id: each for each in products if isinstance(each, Pick) and each.phase == IMPULSE}
    for product in products:
        if isinstance(product, Amplitude) and product.pick_id in picks:
            amplitudes[product.pick_id][product.type] = product
    exposures = {} if exposures is None else exposures
    rows = []
    for pick in sorted(picks.values(), key=lambda pick: pick.time_ns):
        own = amplitudes[pick.id]
        stream = str(pick.stream)
        numbers: list[float | None] = [None] * 7
        if "SEL" in own:
            exposures[stream] = exposures.get(stream, 0.0) + 10 ** (own["SEL"].value / 10)
            levels = own["SEL"].value, 10 * math.log10(exposures[stream]), own["SPL"].value, own["SPLpeak"].value
            numbers[:4] = [round(level, 2) for level in levels]
            t90 = own["T90"]
            unit = own["SPL"].unit
        elif "ImpPeak" in own:
            numbers[4:] = [float(f"{own[kind].value:.5g}") for kind in ("ImpEnergy", "ImpRMS", "ImpPeak")]
            t90 = own["ImpT90"]
            unit = own["ImpPeak"].unit
        else:
            continue
        flagged = bool(pick.comment("clipped"))
        rows.append(
            (
                stream,
                format_time(pick.time_ns),
                float(f"{t90.value:.5g}"),
                *numbers,
                unit,
                flagged,
                pick.comment("part"),
                pick.id,
            )
        )
    return to_csv(
        "stream time t90_s sel_db cumulative_sel_db spl_db spl_peak_db energy rms peak unit clipped part id", rows
    )
