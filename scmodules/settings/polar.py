"""The parameters of scpolar."""

from typing import ClassVar, Literal

from scmodules.settings.base import (
    Auto,
    File,
    Listed,
    ReaderSettings,
    StationSettings,
    model_parameter,
    parameter,
    search_stations_parameter,
)

LOCAL_S_P_S = 30.0
REGIONAL_S_P_S = 160.0
USUAL_SURFACE_VS_KM_S = 2.2


class PolarModule(ReaderSettings):
    """scpolar's parameters that hold for all stations."""

    authors: Listed[str] = parameter(
        "authors",
        (),
        "Whose P picks to work on, such as scphasepick or anna@*. A name without @ matches on any host. "
        "Empty for everyone's.",
    )
    foreign_picks: Literal["companion", "update"] = parameter(
        "foreignPicks",
        "companion",
        "Where the direction of a pick that is not scphasepick's goes: on a companion pick that names the original, "
        "or on the original itself.",
    )
    buffer_s: float = parameter(
        "buffer", 150.0, "How much of the records is kept for picks that come late.", "s", (60, 7200)
    )
    archive: str = parameter(
        "archive",
        "",
        "A RecordStream URL for picks that come later still, such as sdsarchive:///data/archive. "
        "If empty, the daemon asks its own record source.",
    )
    orientation_file: File = parameter(
        "orientation.file",
        "",
        "The file that keeps each sensor's direction residuals. If empty, the daemon uses "
        "var/lib/NAME/state.json, and an offline run keeps none.",
    )

    def state_file(self) -> str:
        return self.orientation_file

    def archive_url(self) -> str:
        return self.archive


class PolarStation(StationSettings):
    """scpolar's parameters that a binding can set."""

    NEEDS: ClassVar = {
        "s.max": ("s.method", lambda value: value != "none"),
        **dict.fromkeys(("s.minScore", "search.min"), ("s.method", lambda value: value == "scorer")),
        "search.": ("search.enable", bool),
    }

    model: File = model_parameter()
    direction_method: Literal["robust", "published"] = parameter(
        "direction.method", "robust", "The mean over bands and short windows, or the published scan of one second."
    )
    min_quality: float = parameter(
        "direction.minQuality",
        0.1,
        "A direction is withheld below this. It is 1 for strong, linear motion that points the same way in every band.",
        within=(0, 1),
    )
    surface_vs_km_s: Auto[float] = parameter(
        "direction.surfaceVs",
        None,
        "The S velocity under the sensor, which turns incidence into slowness. 0 sends no slowness. auto is 2.2 "
        "km/s, with an error on the slowness so large that LOCSAT gives it no weight.",
        "km/s",
        (0, 8),
    )
    s_method: Literal["scorer", "published", "none"] = parameter(
        "s.method", "scorer", "How S is found: by the fitted scorer, at the maximum of Psi as published, or not at all."
    )
    s_min_score: float = parameter(
        "s.minScore", 0.35, "The least chance of being S at which the scorer picks.", within=(0.01, 1)
    )
    s_latest_s: float = parameter(
        "s.maxDelay", LOCAL_S_P_S, "The longest S-P that is sought at the normal scale.", "s", (0.5, 40)
    )
    s_regional_s: Auto[float] = parameter(
        "s.maxRegionalDelay",
        None,
        "The longest S-P that is sought at the slow scale. auto, or 0, is 160 s; but an s.maxDelay under 30 s "
        "holds here too.",
        "s",
        (0, 200),
    )
    search: bool = parameter(
        "search.enable", True, "When an origin arrives and the station has no S for it, look near the iasp91 time."
    )
    search_stations: int = search_stations_parameter()
    search_min_score: float = parameter(
        "search.minScore",
        0.15,
        "The least score in that second look, after a P pick. With none, s.minScore holds.",
        within=(0.005, 1),
    )
    correct: bool = parameter("orientation.correct", False, "Take the learnt bias off the back-azimuths.")
    least_stations: int = parameter(
        "orientation.minStations",
        6,
        "Learn only from origins located with at least this many stations.",
        within=(3, 1000),
    )
    outvoting_stations: int = parameter(
        "orientation.outvotedAt",
        0,
        "An origin that used a direction teaches nothing about it, unless it has at least this many stations. "
        "0 makes no exception.",
        within=(0, 1000),
    )

    @property
    def longest_s_p_s(self) -> float:
        """Return the longest S-P of the slow scale, in true seconds."""
        return self.s_regional_s or (self.s_latest_s if self.s_latest_s < LOCAL_S_P_S else REGIONAL_S_P_S)

    @property
    def uses_model(self) -> bool:
        return True
