"""The parameters of scphasepick."""

from typing import ClassVar, Literal

from scmodules.settings.base import (
    File,
    Listed,
    ReaderSettings,
    StationSettings,
    model_parameter,
    parameter,
    search_stations_parameter,
)


class PhasePickModule(ReaderSettings):
    """scphasepick's parameters that hold for all stations."""

    amplitude_group: str = parameter("connection.amplitudeGroup", "AMPLITUDE", "The message group for amplitudes.")


class PhasePickStation(StationSettings):
    """scphasepick's parameters that a binding can set."""

    NEEDS: ClassVar = {
        "threshold.": ("detector", lambda value: value == "threshold"),
        **dict.fromkeys(("minScore", "search.minScore", "model"), ("detector", lambda value: value == "scorer")),
        "packets.": ("phases", lambda value: "S" in value or "L" in value),
        "amplitude": ("phases", lambda value: "P" in value),
        "loneS.minScore": ("loneS.enable", bool),
        "loneS.": ("detector", lambda value: value == "scorer"),
        "search.": ("search.enable", bool),
    }

    scales: Listed[Literal["fast", "normal", "slow"]] = parameter(
        "scales",
        ("normal", "slow"),
        "The time scales at which to pick. normal suits local earthquakes; slow, five times slower, regional and "
        "distant ones; fast, five times faster and for 200 Hz or more, mines, geothermal fields and ice. maxDelay and "
        "the windows after a pick stretch with the scale.",
    )
    detector: Literal["scorer", "threshold"] = parameter(
        "detector",
        "scorer",
        "What decides that a candidate is a P onset: the fitted scorer, or the amplitude, regularity, symmetry and "
        "frequency analyzers with the channel vote, which need no model.",
    )
    model: File = model_parameter()
    min_score: float = parameter(
        "minScore",
        0.55,
        "The least chance of being P at which the scorer picks. Raise it for fewer false picks; lower it for more "
        "small events.",
        within=(0.01, 1),
    )
    factor: float = parameter(
        "threshold.factor",
        6.0,
        "With detector = threshold: the trigger level, in times the noise rms.",
        within=(2, 1000),
    )
    votes: int = parameter(
        "threshold.votes",
        2,
        "With detector = threshold: the channels that must trigger, or all that the sensor has.",
        within=(1, 3),
    )
    dead_time_s: float = parameter("deadTime", 1.0, "The least time between two P picks of a sensor.", "s", (0.2, 300))
    max_delay_s: float = parameter(
        "maxDelay",
        3.5,
        "The latest that a P pick leaves after its onset, in data time, at the normal scale. Sooner costs accuracy.",
        "s",
        (1.5, 3.5),
    )
    timing: Literal["combined", "walkBack", "phaseSpectrum", "excessPhase"] = parameter(
        "timing",
        "combined",
        "How P is timed: by all methods combined, or less accurately by one alone. walkBack and phaseSpectrum are as "
        "published; excessPhase is our form of the phase spectrum.",
    )
    amplitudes: Listed[str] = parameter(
        "amplitudes",
        ("MLv", "mb"),
        "The amplitudes for magnitudes that are measured for each P pick: MLv, mb, both or none. scautoloc uses no "
        "pick that has no mb. Other types are left to scamp.",
    )
    amplitude_window_s: float = parameter(
        "amplitudeWindow",
        10.0,
        "How long after P the largest amplitude (type Amax) is sought. 0 sends none.",
        "s",
        (0, 30),
    )
    phases: Listed[Literal["P", "S", "L"]] = parameter(
        "phases",
        ("P",),
        "The picks to send. S and L are wave packets that the phase spectrum separates after a P; they suit sources "
        "within a few kilometres, recorded at 200 Hz or more.",
    )
    packet_method: Literal["robust", "published"] = parameter(
        "packets.method", "robust", "The phase-spectrum fit that finds S and L packets."
    )
    packet_window_s: float = parameter(
        "packets.window", 4.0, "How long after P the S and L packets are sought.", "s", (0.3, 25)
    )
    lone_s: bool = parameter(
        "loneS.enable",
        True,
        "Let an S whose P was not picked bring out a weak P before it, or else send that S. It needs a model of "
        "format 2.",
    )
    lone_s_min_score: float = parameter(
        "loneS.minScore",
        0.6,
        "The least chance of being S at which such an S is sent. At the default it follows a higher minScore.",
        within=(0.5, 1),
    )
    search: bool = parameter(
        "search.enable", True, "When an origin arrives and the station has no pick for it, look again more keenly."
    )
    search_stations: int = search_stations_parameter()
    search_min_score: float = parameter(
        "search.minScore", 0.1, "The least score in that second look.", within=(0.005, 1)
    )
    search_window_s: float = parameter(
        "search.window",
        1.0,
        "How far from the iasp91 time the second look reaches, plus 3% of the travel time (3 s at most).",
        "s",
        (0.05, 10),
    )
    search_max_distance_km: float = parameter(
        "search.maxDistance",
        20_040.0,
        "No second look for origins farther away than this. At the default, an origin reaches beyond 500 km only as "
        "far as its own stations suggest.",
        "km",
        (0, 20_040),
    )

    @property
    def uses_model(self) -> bool:
        return self.detector == "scorer"

    @property
    def looks_back(self) -> bool:
        """Whether an S may bring out a P, late. One who has shortened maxDelay wants no such pick."""
        return self.max_delay_s >= type(self).model_fields["max_delay_s"].default

    @property
    def least_lone_s_score(self) -> float:
        """One who has raised minScore wants fewer picks, not an S in place of each P."""
        return (
            self.lone_s_min_score if self.is_changed("lone_s_min_score") else max(self.lone_s_min_score, self.min_score)
        )

    def idle(self) -> list[str]:
        empty = [key for key in ("scales", "phases") if not getattr(self, key)]
        return super().idle() + [f"{key} is empty, so nothing is picked" for key in empty]
