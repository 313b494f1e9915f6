"""What SeisComP's `amplitudes.*` bindings make of the amplitude types at one station."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from scmodules.methods.amplitudes import peaks
from scmodules.methods.amplitudes.seismographs import wood_anderson
from scmodules.methods.amplitudes.types import AMPLITUDE_TYPES, COMBINERS, AmplitudeType
from scmodules.methods.conditioning.butterworth import Butterworth, filters_named

PREFIX = "amplitudes."
RESPONSE_CUT_ORDER = 4


class Unheeded(NamedTuple):
    """A binding that asks for what we cannot do."""

    type: str
    binding: str
    """The binding, as `key = value`."""

    @property
    def consequence(self) -> str:
        if AMPLITUDE_TYPES[self.type].is_local:
            return f"no {self.type} is sent, so that scamp measures it"
        return f"its {self.type} serves scautoloc, and gives no magnitude"


def _within(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= float(text) <= high:
            raise ValueError(text)
        return float(text)

    return number


def _counts(text: str) -> float:
    """
    >>> _counts("80%@23"), _counts("0.5@4"), _counts("1000"), _counts("false")
    (6710886.4, 8.0, 1000.0, inf)
    """
    share, _, bits = text.partition("@")
    if not bits:
        return math.inf if text == "false" else _within(1e-30, math.inf)(text)
    return _within(1e-30, 1)(str(float(share.rstrip("%")) / (100 if "%" in share else 1))) * 2 ** _within(1, 64)(bits)


def _truth(text: str) -> bool:
    return {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}[text.lower()]


def _only(wanted: str) -> Callable[[str], None]:
    def check(text: str) -> None:
        if text.lower() != wanted:
            raise ValueError(text)

    return check


_PEAK_RULES = {"AbsMax": peaks.largest_peak, "MinMax": peaks.half_range, "PeakTrough": peaks.largest_swing}
_Key = tuple[str, Callable[[str], Any]]
"""The name under which a key's value is kept, and its reader, which raises ValueError or KeyError."""
_KEYS: dict[str, _Key] = {
    "enable": ("enable", _truth),
    "signalBegin": ("signal_begin_s", _within(-100, 600)),
    "signalEnd": ("signal_end_s", _within(0.5, 600)),
    "noiseBegin": ("noise_begin_s", _within(-100, 0)),
    "noiseEnd": ("noise_end_s", _within(-100, 0)),
    "minSNR": ("least_snr", float),
    "minPeriod": ("shortest_period_s", float),
    "maxPeriod": ("longest_period_s", float),
    "saturationThreshold": ("saturation_counts", _counts),
    "enableResponses": ("uses_response", _truth),
    "resp.minFreq": ("lowest_hz", _within(0, 100)),
    "resp.maxFreq": ("highest_hz", _within(0, 1e6)),
    "iaspei": ("iaspei", _truth),
    "regionFile": ("nothing", _only("")),
}
_LOCAL_KEYS: dict[str, _Key] = _KEYS | {
    "WoodAnderson.gain": ("gain", _within(1e-3, 1e9)),
    "WoodAnderson.T0": ("period_s", _within(0.01, 100)),
    "WoodAnderson.h": ("damping", _within(0.01, 0.999)),
    "preFilter": ("pre_filter", filters_named),
    "applyWoodAnderson": ("nothing", _only("true")),
    "measureType": ("peak", _PEAK_RULES.__getitem__),
    "absMax": ("peak", lambda text: peaks.largest_peak if _truth(text) else peaks.half_range),
    "combiner": ("combiner", COMBINERS.__getitem__),
    "amplitudeScale": ("factor", _within(1e-30, 1e30)),
}
_FOR_ALL_TYPES = ("enable", "saturationThreshold", "iaspei", "resp.", "WoodAnderson.")
_USUAL_LOCAL_END = "min(r/3+30,150)"


def amplitude_rules(types: Sequence[str], keys: Mapping[str, str]) -> tuple[list[AmplitudeType], list[Unheeded]]:
    """Return each of those types that is to be measured, as the bindings have it; and the bindings that cannot be met.

    A name that is none of our types is left to scamp. So is a local type whose bindings cannot be met.
    """
    rules = []
    unheeded = []
    for kind in (each for name, each in AMPLITUDE_TYPES.items() if name in types):
        values, bindings = _read(kind, keys)
        if not values.pop("enable", True):
            continue
        unheeded += [Unheeded(kind.name, binding) for binding in bindings]
        if not bindings:
            rules.append(_with_values(kind, values))
        elif not kind.is_local:  # scautoloc uses no pick without its mb
            rules.append(replace(_with_values(kind, values), is_as_bound=False))
    return rules, unheeded


def _read(kind: AmplitudeType, keys: Mapping[str, str]) -> tuple[dict[str, Any], list[str]]:
    """Return the values of the keys that bear on a type, and those keys whose values we cannot follow."""
    general = {key.removeprefix(PREFIX): key for key in keys if key.removeprefix(PREFIX).startswith(_FOR_ALL_TYPES)}
    own = general | {key.split(".", 2)[2]: key for key in keys if key.startswith(f"{PREFIX}{kind.name}.")}
    values: dict[str, Any] = {}
    failed = []
    for name, (field, read) in (_LOCAL_KEYS if kind.is_local else _KEYS).items():
        if name not in own or (name == "amplitudeScale" and kind.name != "MLc"):
            continue
        text = keys[own[name]].replace(" ", "").strip('"')
        if (not text and name != "preFilter") or (kind.is_local and text.lower() == _USUAL_LOCAL_END):
            continue
        try:
            values[field] = read(text)
        except (KeyError, ValueError):
            failed.append(name)
    if values.get("peak") is peaks.largest_swing and not values.get("iaspei"):  # SeisComP then has another rule
        failed.append("measureType")
    if values.get("signal_begin_s", kind.signal_begin_s) >= values.get("signal_end_s", kind.signal_end_s):
        failed.append("signalBegin")
        del values["signal_begin_s"]
    return values, [f"{own[name]} = {keys[own[name]]}" for name in failed]


def _with_values(kind: AmplitudeType, values: dict[str, Any]) -> AmplitudeType:
    values = {name: value for name, value in values.items() if name != "nothing"}
    seismograph = {name: values.pop(name) for name in ("gain", "period_s", "damping") if name in values}
    if seismograph:
        values["seismograph"] = wood_anderson(**seismograph)
    if values.pop("iaspei", False) and not kind.is_local:
        values["peak"] = peaks.largest_swing
    if "signal_end_s" in values:
        values["ends_by_distance"] = False
    if "pre_filter" in values or values.get("uses_response") is False:  # the operator wants SeisComP's own value
        values["filters_noise"] = False
    highest_hz = values.pop("highest_hz", 0.0)
    if highest_hz and values.get("uses_response"):
        # SeisComP tapers the spectrum from there to twice that.
        cut = Butterworth(RESPONSE_CUT_ORDER, high_hz=1.4 * highest_hz)
        values["pre_filter"] = (*values.get("pre_filter", kind.pre_filter), cut)
    return replace(kind, **values)
