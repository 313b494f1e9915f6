"""Dataless and full SEED, RESP, XML-SEED and Arclink XML, by way of ObsPy."""

import io
import warnings
from dataclasses import replace
from typing import Any

from scmodules.errors import InputError
from scmodules.formats import xml
from scmodules.formats.metadata import xml_inventory
from scmodules.formats.obspy_readers import read_with_obspy
from scmodules.model import Epoch

LARGEST_BYTES = 200_000_000


def epochs_in(content: bytes) -> list[Epoch] | None:
    """Return the epochs of a file in one of SEED's forms, or None if it is not.

    Raises InputError, which does not name the file.
    """
    if len(content) > LARGEST_BYTES:
        raise InputError(f"not XML, and larger than the limit of {LARGEST_BYTES // 10**6} MB for other inventories")
    kind, inventory = read_with_obspy("inventory", ("SEED", "XSEED", "INVENTORYXML", "RESP"), content)
    if not kind:
        return None
    epochs = epochs_from_obspy(kind, inventory)
    if kind != "RESP":
        return epochs
    # RESP has no positions or orientations, and ObsPy makes some up.
    return [replace(each, site=None, azimuth_deg=None, dip_deg=None, contradiction="") for each in epochs]


def epochs_from_obspy(kind: str, inventory: Any) -> list[Epoch]:
    """Return the epochs of one of ObsPy's inventories. `kind` is what an error calls it. Raises InputError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            written = io.BytesIO()
            inventory.write(written, "STATIONXML")
    except Exception as error:  # ObsPy raises many kinds
        raise InputError(f"this {kind} cannot be used: {error}") from None
    return xml_inventory.epochs_in(kind, xml.parse_xml(kind, written.getvalue())) or []
