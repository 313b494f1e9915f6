"""NonLinLoc's phase file, and the stations as statements for its control file."""

import io

from scmodules.formats.exports.bulletin import Bulletin
from scmodules.formats.exports.obspy_events import obspy_event, write_with_obspy
from scmodules.methods.location.earth.geodesy import wrapped

CODE_LENGTH = 6
CANNOT_HOLD = "origins, magnitudes, directions, or network and location codes"


def files_of(bulletin: Bulletin) -> dict[str, bytes]:
    picks = io.BytesIO()
    for event in bulletin.used():
        write_with_obspy([obspy_event(event)], picks, "NLLOC_OBS")
        picks.write(b"\n")
    stations = (
        f"GTSRCE {each.code} LATLON {each.site.latitude:.6f} {wrapped(each.site.longitude):.6f} 0.0 "
        f"{each.site.elevation_m / 1000:.4f}\n"
        for each in bulletin.stations
    )
    return {"picks.obs": picks.getvalue(), "stations.in": "".join(stations).encode()}
