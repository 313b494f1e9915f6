"""The parameters of scazloc."""

import math
import re
from itertools import pairwise
from typing import Annotated, ClassVar, Literal

from pydantic import Field, ValidationInfo, field_validator

from scmodules.methods.location.earth.region import Box, Circle
from scmodules.settings.base import AUTO, Auto, File, Listed, ModuleSettings, parameter

USUAL_VP_KM_S = 6.0
USUAL_VP_VS = 1.73
USUAL_LAYERS = ("0:5.5:3.18", "5.5:6.3:3.64", "16:6.7:3.87", "32:7.8:4.51")
LOCAL_KM = 150.0
LOCAL_ERROR_KM = 30.0


def parse_layers(texts: tuple[str, ...]) -> list[tuple[float, float, float]]:
    try:
        layers = [(float(top), float(vp), float(vs)) for top, vp, vs in (text.split(":") for text in texts)]
    except ValueError:
        raise ValueError("each layer is TOP:VP:VS, as in 0:5.5:3.2") from None
    if not layers or not all(abs(top) < 1000 and 0.05 <= vs < vp <= 15 for top, vp, vs in layers):
        raise ValueError("each layer needs 0.05 <= VS < VP <= 15 km/s")
    if any(upper[0] >= lower[0] for upper, lower in pairwise(layers)):
        raise ValueError("the layers must go from the top down")
    return layers


def parse_region(text: str) -> Box | Circle | None:
    """Parse a box or a circle. Return None if the text is empty, or names a file.

    >>> parse_region("46.5, 8, 120"), parse_region("alps.bna")
    (Circle(latitude=46.5, longitude=8.0, radius_km=120.0), None)
    """
    if not text or not re.fullmatch(r"[-+\d.,;\s]+(km)?", text):
        return None
    words = re.split(r"\s*[,;]\s*|\s+", text.removesuffix("km").strip())
    if len(words) not in (3, 4) or not all(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", word) for word in words):
        raise ValueError("it is SOUTH,WEST,NORTH,EAST, or LATITUDE,LONGITUDE,RADIUS, or the name of a file")
    if len(words) == 3:
        circle = Circle(*map(float, words))
        if abs(circle.latitude) > 90 or abs(circle.longitude) > 360 or circle.radius_km <= 0:
            raise ValueError("a circle is LATITUDE,LONGITUDE,RADIUS, with a radius above 0 km")
        return circle
    box = Box(*map(float, words))
    if not -90 <= box.south < box.north <= 90 or box.west == box.east or max(abs(box.west), abs(box.east)) > 360:
        raise ValueError("a box is SOUTH,WEST,NORTH,EAST, with SOUTH below NORTH and WEST unlike EAST")
    return box


class AzLocModule(ModuleSettings):
    """scazloc's parameters. It has no bindings."""

    NEEDS: ClassVar = ModuleSettings.NEEDS | {
        "velocity.layers": ("velocity.model", lambda value: value == "layered"),
        "velocity.file": ("velocity.model", lambda value: value == "layered"),
        "velocity.vp": ("velocity.model", lambda value: value == "halfspace"),
        **dict.fromkeys(("regional.", "distant."), ("method", lambda value: value == "joint")),
    }

    method: Literal["joint", "oneStation", "azimuthal", "threeStation", "intersections"] = parameter(
        "method", "joint", "The robust fit of all times and directions, or one of the published methods alone."
    )
    authors: Listed[str] = parameter(
        "authors",
        (),
        "Whose picks to use, such as scphasepick, scpolar. A name without @ matches on any host. Empty for everyone's.",
    )
    vp_km_s: Auto[float] = parameter(
        "velocity.vp", None, "The half-space's P velocity. auto is 6 km/s.", "km/s", (0.1, 15)
    )
    vp_vs: Auto[float] = parameter(
        "velocity.vpvs",
        None,
        "Vp/Vs of the half-space, or where velocity.file has no Vs. auto is 1.73.",
        within=(1.1, 10),
    )
    layers: Auto[Listed[str]] = parameter(
        "velocity.layers",
        None,
        "The layered model, from the top down, each layer as TOP:VP:VS in km below sea level and km/s. auto is "
        f"{', '.join(USUAL_LAYERS)}.",
    )
    velocity_file: File = parameter(
        "velocity.file",
        "",
        "A layered model, in place of velocity.layers: a table of depth, Vp and Vs, TauP's .nd or .tvel, NonLinLoc's "
        "LAYER lines, VELEST's model, or SEISAN's STATION0.HYP.",
    )
    velocity_model: Annotated[Literal["auto", "iasp91", "halfspace", "layered"], Field(validate_default=True)] = (
        parameter(
            "velocity.model",
            AUTO,
            "Where travel times come from. auto is layered if you give velocity.layers or velocity.file, else "
            "halfspace if you give velocity.vp or velocity.vpvs, else iasp91.",
        )
    )
    model_error: float = parameter(
        "velocity.error",
        0.015,
        "The share of a travel time by which the model may be wrong. It widens the ellipses and the association.",
        within=(0, 0.3),
    )
    site_error_s: float = parameter(
        "velocity.siteError",
        0.25,
        "By how much the ground under a station may delay P; three times that for S.",
        "s",
        (0, 2),
    )
    corrections: File = parameter(
        "corrections", "", "A table of station corrections, from `scmodules corrections` or typed by hand."
    )
    depth_km: float = parameter(
        "depth.default", 8.0, "The depth where the data cannot tell, below sea level.", "km", (-9, 200)
    )
    depth_sigma_km: float = parameter(
        "depth.uncertainty",
        4.0,
        "How far true depths stray from the default. It widens the ellipse of a fixed depth. 0 always fixes it.",
        "km",
        (0, 50),
    )
    max_distance_km: float = parameter(
        "maxDistance", LOCAL_KM, "An event is local if it has a station this near.", "km", (0.1, 600)
    )
    least_evidence: int = parameter(
        "publish.minEvidence",
        10,
        "The least evidence for an origin. A P time counts 2, a direction 3, and an S 5 with its P or else 2. "
        "10 is one station with all three, two with directions, or five P times.",
        within=(6, 1000),
    )
    least_stations: int = parameter("publish.minStations", 1, "The fewest stations for an origin.", within=(1, 100))
    least_lone_score: float = parameter(
        "publish.minLoneScore",
        0.55,
        "With one station alone, the least score of its P and S picks, where they have one.",
        within=(0, 1),
    )
    least_probability: float = parameter(
        "publish.minProbability",
        0.5,
        "The least probability, that it is a real event within its ellipse's reach, at which an origin is sent.",
        within=(0, 0.99),
    )
    max_error_km: Auto[float] = parameter(
        "publish.maxError",
        None,
        "The longest semi-axis of the 90% ellipse of a local origin that is published. auto is 30 km, but no limit for "
        "an origin with a probability of 0.9 or more.",
        "km",
        (0.001, 1000),
    )
    region: str = parameter(
        "publish.region",
        "",
        "Send only the origins whose epicentres lie in this area: a box as SOUTH,WEST,NORTH,EAST in degrees, a circle "
        "as LATITUDE,LONGITUDE,RADIUS with the radius in km, or the polygons of a BNA or GeoJSON file. An event "
        "outside still takes its picks. Empty for the whole Earth.",
    )
    stand_back: bool = parameter(
        "publish.standBack",
        True,
        "Send no origin where an analyst has one, or another locator one with half as many stations again.",
    )
    doubtful_agency: str = parameter(
        "publish.doubtfulAgency",
        "",
        "The agency ID under which a daemon sends the origins with a probability below 0.9, so that scalert passes "
        "them over. If empty, they have the usual one.",
    )
    doubtful_type: Literal["", "other", "not locatable", "not reported"] = parameter(
        "publish.doubtfulType",
        "",
        "The type that an event gets while its preferred origin is such a one, so that scolv and fdsnws can hide it. "
        "If empty, types are left alone.",
    )
    keeps_events: bool = parameter(
        "publish.keepEvents",
        True,
        "Have scevent merge another agency's event with ours of the same earthquake, and split one that holds two.",
    )

    regional_km: Auto[float] = parameter(
        "regional.maxDistance",
        None,
        "The farthest station that joins a regional or deep event. auto, or 0, is no limit; but a maxDistance under "
        "150 km holds for these events too.",
        "km",
        (0, 20_040),
    )
    regional_error_km: Auto[float] = parameter(
        "regional.maxError",
        None,
        "The longest semi-axis of a regional, deep or distant origin that is published. auto, or 0, is no limit; but "
        "a publish.maxError under 30 km holds for these origins too.",
        "km",
        (0, 20_040),
    )
    distant: bool = parameter(
        "distant.enable",
        True,
        "Send origins for sources beyond 20 degrees. If false they are still recognised, and make no local events.",
    )

    @property
    def deepest_km(self) -> float:
        """Return the greatest depth of a local source."""
        return max(self.depth_km + 5 * self.depth_sigma_km, 40.0)

    @property
    def half_space(self) -> tuple[float, float]:
        """Return the half-space's P velocity in km/s, and its ratio of P to S velocity."""
        return self.vp_km_s or USUAL_VP_KM_S, self.vp_vs or USUAL_VP_VS

    @property
    def layer_table(self) -> list[tuple[float, float, float]]:
        """Return the top, P velocity and S velocity of each layer."""
        return parse_layers(self.layers or USUAL_LAYERS)

    @property
    def velocity_text(self) -> str:
        """Return a name for the velocity model, so that corrections can say which they hold for."""
        if self.velocity_model == "layered":
            return " ".join(("layered", *(f"{top:g}:{vp:g}:{vs:g}" for top, vp, vs in self.layer_table)))
        return "halfspace {:g}:{:g}".format(*self.half_space) if self.velocity_model == "halfspace" else "iasp91"

    @property
    def regional_reach_km(self) -> float:
        return self.regional_km or (self.max_distance_km if self.max_distance_km < LOCAL_KM else math.inf)

    @property
    def regional_error_limit_km(self) -> float:
        local_km = self.max_error_km or LOCAL_ERROR_KM
        return self.regional_error_km or (local_km if local_km < LOCAL_ERROR_KM else math.inf)

    @field_validator("region")
    @classmethod
    def _region_makes_sense(cls, text: str) -> str:
        parse_region(text)
        return text

    @field_validator("layers")
    @classmethod
    def _layers_make_sense(cls, texts: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if texts is not None:
            parse_layers(texts)
        return texts

    @field_validator("velocity_model")
    @classmethod
    def _choose_model(cls, model: str, earlier: ValidationInfo) -> str:
        """Replace `auto` by the model whose velocities are given."""
        if model != AUTO:
            return model
        if earlier.data.get("layers") or earlier.data.get("velocity_file"):
            return "layered"
        return "halfspace" if earlier.data.get("vp_km_s") or earlier.data.get("vp_vs") else "iasp91"
