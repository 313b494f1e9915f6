"""The parameters of scimpulse."""

from typing import ClassVar, Literal

from pydantic import field_validator

from scmodules.settings.base import File, Listed, ReaderSettings, StationSettings, model_parameter, parameter


class ImpulseModule(ReaderSettings):
    """scimpulse's parameters that hold for all stations."""

    amplitude_group: str = parameter("connection.amplitudeGroup", "AMPLITUDE", "The message group for amplitudes.")
    magnitude_group: str = parameter("connection.magnitudeGroup", "MAGNITUDE", "The message group for magnitudes.")
    type_probability: float = parameter(
        "eventType.minProbability",
        0.75,
        "The least probability at which a pick gets a hint of its source, or an event of `scmodules run` a type.",
        within=(0.5, 1),
    )
    refreshes_events: bool = parameter(
        "eventType.refresh",
        False,
        "Ask scevent to look again at an event that has no type, once its picks have hints. Its evtype plugin does not "
        "notice them by itself.",
    )


class ImpulseStation(StationSettings):
    """scimpulse's parameters that a binding can set."""

    NEEDS: ClassVar = {
        **dict.fromkeys(("split", "minGap"), ("method", lambda value: value == "streaming")),
        **dict.fromkeys(
            ("band", "threshold", "smoothing", "background", "limits."), ("method", lambda value: value != "none")
        ),
        "model": ("eventType.enable", bool),
        "magnitude.": ("magnitude.enable", bool),
        "fingerprint.window": ("fingerprint.of", lambda value: "origins" in value),
    }

    method: Literal["streaming", "published", "none"] = parameter(
        "method",
        "streaming",
        "How impulses are found: against the running background, in blocks against each block's peak as published, "
        "or not at all, which leaves the origins' fingerprints and magnitudes.",
    )
    band_hz: Listed[float] = parameter(
        "band",
        (),
        "The low and high corner of the detection band. If empty, 40,100 from 250 samples a second up, and "
        "0.08 to 0.3 of the sampling rate below that.",
        "Hz",
    )
    smoothing_s: float = parameter(
        "smoothing", 0.0, "The envelope's smoothing. 0 is four over the band's width.", "s", (0, 30)
    )
    threshold_db: float = parameter(
        "threshold", 8.0, "How far the smoothed envelope must rise above the background.", "dB", (4, 100)
    )
    background_s: float = parameter(
        "background",
        30.0,
        "The span over which the background is taken; with method = published, the block.",
        "s",
        (0.01, 600),
    )
    min_gap_s: float = parameter(
        "minGap",
        0.0,
        "A quiet spell shorter than this does not end an impulse. 0 is five times the smoothing.",
        "s",
        (0, 60),
    )
    split_db: float = parameter(
        "split",
        0.0,
        "Split a packet into parts wherever its envelope dips this far; 10 suits ground, water and reverberation "
        "waves. 0 keeps it whole.",
        "dB",
        (0, 60),
    )
    min_t90_s: float = parameter("limits.minT90", 0.0, "Shorter impulses are dropped.", "s", (0, 100))
    max_t90_s: float = parameter("limits.maxT90", 10.0, "Longer impulses are dropped.", "s", (1e-6, 100))
    min_sel_db: float = parameter(
        "limits.minSEL", -200.0, "Calibrated pressure impulses with less are dropped.", "dB", (-200, 400)
    )
    max_sel_db: float = parameter(
        "limits.maxSEL", 400.0, "Calibrated pressure impulses with more are dropped.", "dB", (-200, 400)
    )
    measure: Literal["auto", "original", "band"] = parameter(
        "measure",
        "auto",
        "Whether levels are of the original samples or of the detection band. auto is original for hydrophones.",
    )
    medium: Literal["auto", "water", "air"] = parameter(
        "medium", "auto", "Sets the dB reference: 1 or 20 uPa. auto is air for channel codes that end in F, I or O."
    )
    fingerprints: Listed[Literal["impulses", "origins"]] = parameter(
        "fingerprint.of", ("impulses", "origins"), "What gets a fingerprint."
    )
    fingerprint_s: float = parameter(
        "fingerprint.window",
        20.0,
        "The length of an origin's record, which starts a tenth of this before P. Only equal lengths can be compared.",
        "s",
        (1, 120),
    )
    max_distance_km: float = parameter(
        "origins.maxDistance", 100.0, "Farther origins get no fingerprint, and give no velocities.", "km", (0, 10_000)
    )
    min_velocity_km_s: float = parameter(
        "origins.minVelocity",
        1.0,
        "An impulse that would have come slower than this is not the origin's.",
        "km/s",
        (0.05, 9),
    )

    measures_moment: bool = parameter(
        "magnitude.enable", True, "Give each origin an Mw(spec), from the S spectra of three-component seismometers."
    )
    moment_distance_km: float = parameter(
        "magnitude.maxDistance", 600.0, "A sensor gives none for a farther origin.", "km", (0, 800)
    )
    vs_km_s: float = parameter("magnitude.vs", 3.2, "The S velocity at the sources.", "km/s", (0.1, 8))
    density_kg_m3: float = parameter("magnitude.density", 2500.0, "The density there.", "kg/m**3", (500, 6000))

    types_sources: bool = parameter(
        "eventType.enable",
        True,
        "Say of each P pick on a seismometer whether it is of an earthquake, an explosion, a landslide or sound.",
    )
    model: File = model_parameter()

    @property
    def uses_model(self) -> bool:
        return self.types_sources

    def idle(self) -> list[str]:
        limits = {"T90": (self.min_t90_s, self.max_t90_s), "SEL": (self.min_sel_db, self.max_sel_db)}
        crossed = [name for name, (least, most) in limits.items() if least > most]
        return super().idle() + [
            f"limits.min{name} is above limits.max{name}, so no impulse passes" for name in crossed
        ]

    @field_validator("band_hz")
    @classmethod
    def _two_corners(cls, corners: tuple[float, ...]) -> tuple[float, ...]:
        if corners and not (len(corners) == 2 and 0 < 1.3 * corners[0] <= corners[1]):
            raise ValueError("give two corners, the second at least 1.3 times the first")
        return corners


PROFILES = {
    "hydrophone": {"medium": "water", "measure": "original"},
    "infrasound": {
        "medium": "air", "measure": "band", "band": "0.5,5", "background": "300", "limits.maxT90": "60",
        "threshold": "10", "origins.minVelocity": "0.25", "fingerprint.of": "impulses",
    },
    "seismometer": {
        "measure": "band", "band": "2,20", "background": "120", "limits.maxT90": "30", "threshold": "12",
        "minGap": "2", "origins.minVelocity": "0.3",
    },
}  # fmt: skip
