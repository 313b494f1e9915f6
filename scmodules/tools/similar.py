"""`scmodules similar`: rank a catalogue's events by the likeness of their fingerprints, and group them."""

import argparse
import logging
import sys
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.catalogues.scml import Document
from scmodules.formats.catalogues.tables import to_csv
from scmodules.methods.fingerprints import encoding, fingerprint
from scmodules.methods.fingerprints.fingerprint import Fingerprint
from scmodules.model import Array

log = logging.getLogger(__name__)

MOST_IN_FAMILIES = 15_000


@dataclass(frozen=True)
class Item:
    """An event, an origin that has none, or an impulse."""

    ids: tuple[str, ...]
    time: str
    prints: dict[tuple[str, int], Fingerprint]
    """By stream and, for an origin, the length of the record."""


def main(options: argparse.Namespace) -> None:
    items = read_items(Document.from_file(options.catalog))
    if len(items) < 2:
        raise InputError(
            f"{options.catalog}: fewer than two events have fingerprints; run scimpulse with their origins"
        )
    rows: list[tuple[object, ...]]
    if options.event:
        chosen = next((number for number, item in enumerate(items) if options.event in item.ids), None)
        if chosen is None:
            raise InputError(f"{options.catalog}: no event, origin or impulse {options.event} has a fingerprint")
        [scores], [shared] = compare(items, [chosen])
        ranking = [i for i in np.argsort(-scores, kind="stable").tolist() if i != chosen and shared[i]][: options.top]
        rows = [
            (rank, items[i].ids[0], items[i].time, round(scores[i], 3), shared[i]) for rank, i in enumerate(ranking, 1)
        ]
        sys.stdout.write(to_csv("rank id time likeness streams", rows).decode())
    else:
        rows = [
            (number, items[i].ids[0], items[i].time)
            for number, family in enumerate(families(items, options.least), 1)
            for i in family
        ]
        sys.stdout.write(to_csv("family id time", rows).decode())


def read_items(document: Document) -> list[Item]:
    origins = {node.get("publicID", ""): node for node in document.objects("origin")}
    groups = []
    for event in document.objects("event"):
        ids = [
            xml.text(event, "preferredOriginID"),
            *((node.text or "").strip() for node in xml.children(event, "originReference")),
        ]
        groups.append((event.get("publicID", ""), [origins.pop(name) for name in ids if name in origins]))
    groups += [(node.get("publicID", ""), [node]) for node in (*origins.values(), *document.objects("pick"))]
    items = []
    for name, nodes in groups:
        prints = {key: taken for node in reversed(nodes) for key, taken in _prints(node, document.source).items()}
        if prints:
            items.append(
                Item((name, *(node.get("publicID", "") for node in nodes)), xml.text(nodes[0], "time/value"), prints)
            )
    return sorted(items, key=lambda item: item.time)


def _prints(node: xml.Element, source: str) -> dict[tuple[str, int], Fingerprint]:
    prints = {}
    for comment in xml.children(node, "comment"):
        kind, _, stream = xml.text(comment, "id").partition("/")
        if kind != encoding.COMMENT_ID:
            continue
        try:
            taken = encoding.decode(xml.text(comment, "text"))
        except ValueError as error:
            log.warning("%s: a fingerprint of %s is skipped: %s", source, node.get("publicID"), error)
            continue
        codes = xml.find(node, "waveformID")
        prints[(stream, round(taken.duration_s)) if codes is None else (str(sorted(codes.items())), 0)] = taken
    return prints


def compare(items: list[Item], chosen: list[int]) -> tuple[Array, Array]:
    """Compare each chosen item with all. Return the mean likeness over the streams that both have, and their number."""
    owners = defaultdict(list)
    for number, item in enumerate(items):
        for key in item.prints:
            owners[key].append(number)
    totals = np.zeros((len(chosen), len(items)), np.float32)
    shared = np.zeros((len(chosen), len(items)), np.int16)
    for key, numbers in owners.items():
        rows = np.flatnonzero(np.isin(chosen, numbers))
        if len(rows):
            shapes = fingerprint.shapes([items[number].prints[key] for number in numbers]).astype(np.float32)
            totals[rows[:, None], numbers] += fingerprint.likeness(
                shapes[np.searchsorted(numbers, np.take(chosen, rows))], shapes
            )
            shared[rows[:, None], numbers] += 1
    return totals.astype(float) / np.maximum(shared, 1), shared


def families(items: list[Item], least: float) -> list[list[int]]:
    """Return groups of two or more whose mean likeness is at least that, the largest first."""
    if len(items) > MOST_IN_FAMILIES:
        raise InputError(f"{len(items)} events are too many to group at once; the limit is {MOST_IN_FAMILIES}")
    distances = squareform(np.maximum(1 - compare(items, list(range(len(items))))[0], 0.0), checks=False)
    labels = hierarchy.fcluster(hierarchy.linkage(distances, "average"), 1 - least, "distance")
    groups = (np.flatnonzero(labels == label).tolist() for label in set(labels))
    return sorted((group for group in groups if len(group) > 1), key=lambda group: (-len(group), group[0]))
