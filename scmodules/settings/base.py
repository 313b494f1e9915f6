"""How a parameter is declared, and the parameters that every module shares."""

from collections.abc import Callable, Container, Mapping
from typing import Annotated, Any, ClassVar, NamedTuple, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

Item = TypeVar("Item")
AUTO = "auto"
AUXILIARY_GROUP = "AUXPICK"


class Value(NamedTuple):
    """A key's text, and where it was set."""

    text: str
    """A list is joined with commas."""
    source: str
    """The place, in the words of an error message."""
    shared: bool = False
    """It comes from a global file, which also holds the keys of other modules."""
    file: str = ""


Values = Mapping[str, Value]


def _split(value: Any) -> Any:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _none_if_auto(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() == AUTO else value


Auto = Annotated[Item | None, BeforeValidator(_none_if_auto)]
"""A value, or `auto` for a rule that the parameter's description states. In the code, `auto` is None."""
Listed = Annotated[tuple[Item, ...], BeforeValidator(_split)]
"""A comma-separated list."""
File = Annotated[str, "file"]


def parameter(key: str, default: Any, help_text: str, unit: str = "", within: tuple[float, float] | None = None) -> Any:
    """Declare a parameter under its SeisComP key. The scconfig description, defaults and reference follow from it."""
    low, high = within or (None, None)
    extra: dict[str, Any] = {"unit": unit, "within": list(within or ())}
    return Field(default, alias=key, description=help_text, ge=low, le=high, json_schema_extra=extra)


def search_stations_parameter() -> Any:
    text = "An automatic origin from fewer stations prompts no second look."
    return parameter("search.minStations", 4, text, within=(1, 1000))


def model_parameter() -> Any:
    return parameter("model", "", "A model file from `scmodules train`. If empty, the shipped one.")


def _shown(value: object) -> str:
    return (
        (",".join(value) or "empty")
        if isinstance(value, tuple)
        else str(value).lower()
        if value is False
        else str(value)
    )


class Settings(BaseModel):
    """A checked, frozen set of parameters."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, allow_inf_nan=False, defer_build=True)

    NEEDS: ClassVar[dict[str, tuple[str, Callable[[Any], bool]]]] = {}
    """By a key or the start of keys: the key that they depend on, and whether its value lets them have an effect."""

    def idle(self) -> list[str]:
        """Return a line for each parameter that is changed in vain."""
        names = {field.alias or name: name for name, field in type(self).model_fields.items()}
        return [
            f"{key} has no effect, since {other} is {_shown(value)}"
            for start, (other, allows) in self.NEEDS.items()
            if not allows(value := getattr(self, names[other]))
            for key, name in names.items()
            if key.startswith(start) and key != other and not self._is_default(name)
        ]

    @classmethod
    def declared(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @classmethod
    def takes_auto(cls, key: str) -> bool:
        return any(field.alias == key and field.default is None for field in cls.model_fields.values())

    def _is_default(self, name: str) -> bool:
        """Return whether a parameter is at its default. This may choose a warning, but never a result."""
        field = type(self).model_fields[name]
        return bool(getattr(self, name) == field.default)


class ModuleSettings(Settings):
    """The parameters that every daemon has."""

    NEEDS: ClassVar = {"metrics.address": ("metrics.port", bool)}

    named_auxiliary_group: Auto[str] = parameter(
        "connection.auxiliaryGroup",
        None,
        "S, L, impulse and companion picks go to this group in place of the primary one, if scmaster has it, since "
        "scautoloc raises a station's threshold for every pick that it hears. Our modules listen to it. auto is "
        "AUXPICK beside PICK, and no group beside another. Empty is no group.",
    )
    backlog_s: float = parameter(
        "resume.backlog",
        1800.0,
        "After a restart the daemon takes up where it stopped, but no further back than this. 0 starts at the present.",
        "s",
        (0, 86_400),
    )
    outbox_size: int = parameter(
        "outbox.size", 200_000, "The products that can wait for the bus. Beyond this the oldest go.", within=(1, 10**7)
    )
    status_s: int = parameter("status.interval", 300, "The time between status lines in the log.", "s", (1, 86_400))
    metrics_port: int = parameter(
        "metrics.port", 0, "The port of the Prometheus metrics. 0 is off.", within=(0, 65_535)
    )
    metrics_address: str = parameter(
        "metrics.address", "127.0.0.1", "Where they are served. They have no password, so open them with care."
    )

    @property
    def auxiliary_group(self) -> str:
        return AUXILIARY_GROUP if self.named_auxiliary_group is None else self.named_auxiliary_group

    def has_auxiliary_group(self, groups: Container[str]) -> bool:
        """Return whether a module that uses those groups uses the auxiliary one too."""
        return "PICK" in groups if self.named_auxiliary_group is None else bool(self.named_auxiliary_group)

    def state_file(self) -> str | None:
        """Return the operator's name for the file that outlasts a restart, which may be empty.

        None if there is no state.
        """
        return None

    def archive_url(self) -> str:
        """Return where the records of a processor's requests come from."""
        return ""


class ReaderSettings(ModuleSettings):
    """Of a module that reads records."""

    playback: bool = parameter(
        "playback", False, "Take records of any age, as --playback does. Otherwise they are asked for from the start."
    )


class StationSettings(Settings):
    """Set for all stations in the module's configuration, and for some in a binding."""

    enabled: bool = parameter("enable", True, "Process this station.")
    wait_s: float = parameter(
        "streams.maxWait",
        10.0,
        "How much later data may come while a missing record, or a horizontal that lags, is waited for. "
        "It costs no delay while the data are whole.",
        "s",
        (0, 120),
    )
    max_gap_s: float = parameter(
        "streams.maxGap",
        1.0,
        "Gaps up to this long are bridged. After a longer one the station starts afresh.",
        "s",
        (0, 5),
    )

    @property
    def uses_model(self) -> bool:
        return False
