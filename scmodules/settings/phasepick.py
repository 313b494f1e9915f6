"""The parameters of scphasepick."""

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

LONGEST_DELAY_S = 3.5
USUAL_LONE_S_SCORE = 0.6


class PhasePickModule(ReaderSettings):
    """scphasepick's parameters that hold for all stations."""

    amplitude_group: str = parameter("connection.amplitudeGroup", "AMPLITUDE", "The message group for amplitudes.")
    archive: str = parameter(
        "archive",
        "",
        "A RecordStream URL for the records of a station's accelerometer, which are fetched when its seismometer "
        "clips. If empty, the daemon asks its own record source.",
    )

    def archive_url(self) -> str:
        return self.archive


class PhasePickStation(StationSettings):
    """scphasepick's parameters that a binding can set."""

    NEEDS: ClassVar = {
        "threshold.": ("detector", lambda value: value == "threshold"),
        **dict.fromkeys(
            ("minScore", "earlyScore", "search.minScore", "model"), ("detector", lambda value: value == "scorer")
        ),
        "packets.": ("phases", lambda value: "S" in value or "L" in value),
        "amplitude": ("phases", lambda value: "P" in value),
        **dict.fromkeys(("loneS.minScore", "loneS.weakP"), ("loneS.enable", bool)),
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
    early_score: float = parameter(
        "earlyScore",
        0.8,
        "A P that scores this much on its first second is sent at once, and any other after about 3 s. 1 makes all "
        "wait. It needs a model of format 3.",
        within=(0.5, 1),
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
        LONGEST_DELAY_S,
        "The latest that a P pick leaves after its onset, in data time, at the normal scale. Sooner costs accuracy.",
        "s",
        (1.5, LONGEST_DELAY_S),
    )
    timing: Literal["combined", "walkBack", "phaseSpectrum", "excessPhase"] = parameter(
        "timing",
        "combined",
        "How P is timed: by all methods combined, or less accurately by one alone. walkBack and phaseSpectrum are as "
        "published; excessPhase is our form of the phase spectrum.",
    )
    amplitudes: Listed[str] = parameter(
        "amplitudes",
        ("MLv", "MLc", "mb"),
        "The amplitudes for magnitudes that are measured for each P pick: any of MLv, MLc, ML and mb. scautoloc uses "
        "no pick that has no mb. Other types are left to scamp.",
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
        "The picks to send. S and L are wave packets that the phase spectrum separates after a P. S suits sources "
        "within a few kilometres, recorded at 200 Hz or more. L is also a blast's surface wave, up to 24 s after P.",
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
        "format 2 or later.",
    )
    lone_s_min_score: Auto[float] = parameter(
        "loneS.minScore",
        None,
        "The least chance of being S at which such an S is sent. auto is 0.6, or minScore if that is higher.",
        within=(0.5, 1),
    )
    weak_p: Auto[bool] = parameter(
        "loneS.weakP",
        None,
        "Let such an S bring out a weak P, which then leaves later than maxDelay. auto is true, unless maxDelay is "
        "under 3.5 s.",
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
    search_max_distance_km: Auto[float] = parameter(
        "search.maxDistance",
        None,
        "No second look for origins farther away than this. auto is 500 km, or three times the distance of the "
        "origin's farthest station if that is more.",
        "km",
        (0, 20_040),
    )

    @property
    def uses_model(self) -> bool:
        return self.detector == "scorer"

    @property
    def least_early_score(self) -> float:
        return max(self.early_score, self.min_score)

    @property
    def looks_back(self) -> bool:
        """Return whether an S may bring out a P, late."""
        return self.max_delay_s >= LONGEST_DELAY_S if self.weak_p is None else self.weak_p

    @property
    def least_lone_s_score(self) -> float:
        """Return the least score of a lone S.

        One who has raised minScore wants fewer picks, not an S in place of each P.
        """
        return self.lone_s_min_score or max(USUAL_LONE_S_SCORE, self.min_score)

    def idle(self) -> list[str]:
        empty = [key for key in ("scales", "phases") if not getattr(self, key)]
        return super().idle() + [f"{key} is empty, so nothing is picked" for key in empty]
