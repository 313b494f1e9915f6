"""How a station's mb and MLv are measured: SeisComP's defaults, and its `amplitudes.*` bindings."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

PREFIX = "amplitudes."


@dataclass(frozen=True)
class AmplitudeRule:
    """Times are seconds after the pick."""

    type: str
    signal_end_s: float
    grows_with_distance: bool = False
    """Once the distance is known, the window ends after 30 s and a second for each 3 km, if that is sooner."""
    signal_begin_s: float = -5.0
    noise_begin_s: float = -35.0
    noise_end_s: float = -5.0
    least_snr: float = 0.0
    shortest_period_s: float = 0.0
    longest_period_s: float = 0.0
    """0 is no limit."""
    saturation_counts: float = math.inf
    gain: float = 2080.0
    period_s: float = 0.8
    damping: float = 0.7
    """These three are the Wood-Anderson seismograph's."""

    def end_s(self, distance_km: float) -> float:
        return min(30 + distance_km / 3, self.signal_end_s) if self.grows_with_distance else self.signal_end_s


DEFAULT_RULES = {"MLv": AmplitudeRule("MLv", 150.0, grows_with_distance=True), "mb": AmplitudeRule("mb", 30.0)}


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


_HEEDED: dict[str, tuple[str, Callable[[str], float]]] = {
    "signalBegin": ("signal_begin_s", _within(-100, 600)),
    "signalEnd": ("signal_end_s", _within(0.5, 600)),
    "noiseBegin": ("noise_begin_s", _within(-100, 0)),
    "noiseEnd": ("noise_end_s", _within(-100, 0)),
    "minSNR": ("least_snr", float),
    "minPeriod": ("shortest_period_s", float),
    "maxPeriod": ("longest_period_s", float),
    "saturationThreshold": ("saturation_counts", _counts),
    "WoodAnderson.gain": ("gain", _within(1e-3, 1e9)),
    "WoodAnderson.T0": ("period_s", _within(0.01, 100)),
    "WoodAnderson.h": ("damping", _within(0.01, 0.999)),
}
_FOR_ALL_TYPES = ("enable", "enableResponses", "saturationThreshold", "iaspei", "WoodAnderson.")
_AS_WE_DO = {
    "enableResponses": "false",
    "iaspei": "false",
    "preFilter": "",
    "applyWoodAnderson": "true",
    "measureType": "absmax",
    "absMax": "true",
    "regionFile": "",
    "signalEnd": "min(r/3+30,150)",
}
"""The keys that would change the value, each with the one setting that we follow."""


def amplitude_rules(types: Sequence[str], keys: Mapping[str, str]) -> tuple[list[AmplitudeRule], list[str]]:
    """The rule of each type that is to be measured, and the bindings that are not heeded, as `key = value`."""
    rules, unheeded = [], []
    for kind in DEFAULT_RULES.keys() & types:
        general = {key.removeprefix(PREFIX): key for key in keys if key.removeprefix(PREFIX).startswith(_FOR_ALL_TYPES)}
        own = general | {key.split(".", 2)[2]: key for key in keys if key.startswith(f"{PREFIX}{kind}.")}
        if keys.get(own.get("enable", ""), "").lower() in ("false", "0"):
            continue
        changes: dict[str, Any] = {}
        for name, key in own.items():
            text = keys[key].replace(" ", "").strip('"').lower()
            if text == _AS_WE_DO.get(name, "") or not (name in _HEEDED or name in _AS_WE_DO):
                continue
            try:
                changes[_HEEDED[name][0]] = _HEEDED[name][1](text)
            except (KeyError, ValueError):
                unheeded.append(f"{key} = {keys[key]}")
        rule = replace(DEFAULT_RULES[kind], **changes)
        if rule.signal_begin_s >= rule.signal_end_s:
            unheeded.append(f"{own['signalBegin']} = {keys[own['signalBegin']]}")
            rule = replace(rule, signal_begin_s=DEFAULT_RULES[kind].signal_begin_s)
        rules.append(replace(rule, grows_with_distance=False) if "signal_end_s" in changes else rule)
    return sorted(rules, key=lambda rule: rule.type), sorted(set(unheeded))
