"""scautopick's settings in the benchmarks: its defaults, or those that scored best on one pool of records."""

from collections.abc import Mapping

from benchmarks.datasets import SWARM

BY_POOL = ("windows", SWARM)
TUNED = {
    "thresholds.triggerOn": (3, 2.5),
    "thresholds.triggerOff": (1.5, 1.2),
    "thresholds.minAmplOffset": (3, 2.5),
    "thresholds.deadTime": (30, 5),
    "filter": (
        '"RMHP(10)>>ITAPER(2)>>BW(3,5,10)>>STALTA(0.2,20)"',
        '"RMHP(10)>>ITAPER(2)>>BW(3,8,25)>>STALTA(0.4,3)"',
    ),
    "killPendingSPickers": ("true", "false"),
    "module.trunk.global.picker.AIC.signalBegin": (-4, -1),
}
"""The keys in which the two tunings differ, in the order of `BY_POOL`."""
BOTH_TUNINGS = {
    "picker": "AIC",
    "spicker": "S-L2",
    "initTime": 12,
    "timeCorrection": 0,
    "thresholds.amplMaxTimeWindow": 3,
}
P_REPICKER = {"filter": '"RMHP(5)>>ITAPER(1)>>BW(2,1.5,40)"', "noiseBegin": -10, "signalEnd": 0.5, "minSNR": 3}
S_PICKER = {
    "filter": '"RMHP(2)>>BW(3,0.5,12)"',
    "detecFilter": '"STALTA(0.3,6)"',
    "noiseBegin": 0,
    "signalBegin": 0.2,
    "signalEnd": 27,
    "threshold": 2,
    "marginAIC": 1,
    "minSNR": 2.5,
}
DIRECTIONS = {"filter.order": 3, "filter.loFreq": 1, "filter.hiFreq": 3, "polar.window": 1.5, "polar.overlap": 1.2}
UNTUNED = {"initTime": 20}
"""Its default blind time is longer than the lead-in of some records."""


def configuration(tuning: str, directions: bool, amplitudes: str = "") -> str:
    """Return the text of a scautopick.cfg. A failure of DFX drops the pick, so only `directions` turns it on."""
    keys: dict[str, object] = {"amplitudes": amplitudes or '""'}
    if not tuning:
        keys |= UNTUNED
    else:
        keys |= BOTH_TUNINGS
        keys |= {key: values[BY_POOL.index(tuning)] for key, values in TUNED.items()}
        keys |= _for_all_stations("picker.AIC", P_REPICKER) | _for_all_stations("spicker.L2", S_PICKER)
    if directions and tuning == SWARM:
        keys |= {"fx": "DFX"} | _for_all_stations("fx.DFX", DIRECTIONS)
    return "".join(f"{key} = {value}\n" for key, value in keys.items())


def _for_all_stations(group: str, values: Mapping[str, object]) -> dict[str, object]:
    return {f"module.trunk.global.{group}.{key}": value for key, value in values.items()}
