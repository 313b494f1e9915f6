"""The daemons in real time, through SeedLink and the bus: 1,000 three-component 100 Hz stations, in 1 s records.

python -m benchmarks.load [--stations N] [--database NAME] [MODULE ...]

The modules run together; by default all four. `scautopick` runs alone, with the settings that it has on files.

After a quiet spell, one earthquake reaches every station within 30 s. Each station's records come at a moment of
their own within the second.
"""

import argparse
import math
import re
import time
from collections import defaultdict
from typing import Any

import numpy as np

from benchmarks.datasets import SWARM
from benchmarks.peer_settings import configuration
from benchmarks.stage import CENTRE, SERVERS, network, own_mb, staged, usage
from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import encode
from scmodules.model import Array, Origin, Pick, Record, Sensor
from scmodules.times import SECOND
from tests.helpers import cut, processor_for
from tests.live.seedlink import SeedLink
from tests.live.system import OURS
from tests.live.waiting import wait_until

ORIGIN_S, END_S = 210, 290
"""By the end, every buffer is full."""
MARKS_S = ORIGIN_S - 60, ORIGIN_S, ORIGIN_S + 60
"""Between these lie a quiet minute and the event's minute."""
PEER = "scautopick"
SLOTS, STATUS_S = 20, 5
RADIUS_KM = 145.0


def scripts(sensors: list[Sensor], start_ns: int) -> tuple[list[list[Any]], dict[str, int]]:
    """The packets of each slot of time; and for each station, the slot that completes its P pick."""
    origin = Origin("", start_ns + ORIGIN_S * SECOND, CENTRE.latitude, CENTRE.longitude, 8.0)
    slots: list[list[Any]] = [[] for _ in range(END_S * SLOTS)]
    completing = {}
    for number, sensor in enumerate(sensors):
        quake = synthetic.quake_at(origin, sensor.epochs[0].site or CENTRE, start_ns, size_at_10_km=600)
        motion = np.rint(synthetic.ground_motion([quake], END_S, seed=number)).astype(np.int32)
        records: list[Record] = cut(synthetic.as_records(sensor.id, motion, start_ns=start_ns), 100)
        picker, first = processor_for([sensor]), 3 * (int(quake.p_s) - 1)
        picker.add_records(sensor.id, records[:first])
        for place, record in enumerate(records):
            slot = place // 3 * SLOTS + number % SLOTS
            slots[slot] += [(record.stream, record.end_ns, packed) for packed in encode(record)]
            if first <= place < first + 21 and any(
                isinstance(each, Pick) for each in picker.add_records(sensor.id, [record])
            ):
                completing[sensor.id.station] = slot
    return slots, completing


def restamped(packets: list[Any], seconds: int) -> list[Any]:
    """The script is made beforehand, for a start at a round hour of a past day."""
    if not packets:
        return []
    end_ns = packets[0][1] + seconds * SECOND
    stamp = next(encode(Record(packets[0][0], end_ns - SECOND, 100.0, np.zeros(1, np.int32))))[20:30]
    return [(stream, end_ns, packed[:20] + stamp + packed[30:]) for stream, _, packed in packets]


def records_seen(system: Any, name: str) -> int:
    return int(([0, *re.findall(r"status: (\d+) records", system.log(name))])[-1])


def play(slots: list[list[Any]], seedlink: SeedLink, pids: dict[str, int]) -> tuple[list[int], dict[str, Array]]:
    """Return when each slot was sent; and for each process, the cores that it used when quiet and in the event."""
    start_s, sent_ns, cpu_s = math.ceil(time.time()), [], defaultdict(list)
    for slot, packets in enumerate(slots):
        packets = restamped(packets, start_s - synthetic.START_NS // SECOND)
        time.sleep(max(start_s + 1 + slot / SLOTS - time.time(), 0))
        sent_ns.append(time.time_ns())
        seedlink.publish_packets(packets)
        if slot / SLOTS in MARKS_S:
            for name, pid in pids.items():
                cpu_s[name].append(usage(pid)[0])
    return sent_ns, {name: np.diff(marks) / np.diff(MARKS_S) for name, marks in cpu_s.items()}


def cost_line(name: str, cores: Array, megabytes: float) -> str:
    return f"{name}: {cores[0]:.2f} cores when quiet, {cores[1]:.2f} in the event; {megabytes:.0f} MB"


def run_peer(sensors: list[Sensor], slots: list[list[Any]]) -> None:
    with staged(sensors, [PEER]) as system, SeedLink() as seedlink:
        (system.root / "etc" / f"{PEER}.cfg").write_text(
            configuration(SWARM, directions=True, amplitudes="mb, MLv, MLc")
        )
        system.configure(PEER, {"recordstream": seedlink.url})
        system.seiscomp("start", PEER)
        wait_until(lambda: seedlink.sessions, "the handshake", 600)
        _, cores = play(slots, seedlink, {PEER: system.pid(PEER)})
        print(cost_line(PEER, cores[PEER], usage(system.pid(PEER))[1]))
        print(f"  {sum(kind == 'Pick' for _, kind, _ in system.heard())} picks")


def run_ours(
    names: list[str], sensors: list[Sensor], slots: list[list[Any]], completing: dict[str, int], database: str
) -> None:
    with staged(sensors, database=database) as system, SeedLink() as seedlink:
        for name in names:
            system.configure(name, {"recordstream": seedlink.url, "status.interval": STATUS_S})
        system.start_ours(*names)
        wait_until(lambda: len(seedlink.sessions) == len(set(names) - {"scazloc"}), "the handshakes", 600)
        pids = {name: system.pid(name) for name in names}
        sent_ns, cores = play(slots, seedlink, pids)
        for name, pid in pids.items():
            print(cost_line(name, cores[name], usage(pid)[1]))
            if name != "scazloc":
                report_records(system, name, sum(map(len, slots)))
        together = cost_line("together", np.sum([*cores.values()], axis=0), sum(map(own_mb, pids.values())))
        print(f"{together}, with shared pages counted once")
        if "scphasepick" in names:
            report_lags(system, {station: sent_ns[slot] for station, slot in completing.items()})


def report_records(system: Any, name: str, total: int) -> None:
    """Raises if one was lost."""
    wait_until(lambda: records_seen(system, name) >= total, f"{name} to have all records", 60)
    lines = re.findall(r"status: (\d+) records.*at worst (\S+) s", system.log(name))
    worst_s = max(float(delay_s) for seen, delay_s in lines if int(seen) < total)
    print(f"  all {total} records; the newest was at worst {worst_s:.1f} s old")


def report_lags(system: Any, completed_ns: dict[str, int]) -> None:
    lags_s = [
        (time_ns - completed_ns[name[15:20]]) / SECOND
        for time_ns, kind, name in system.heard()
        if kind == "Pick" and name.startswith("scphasepick/") and name.endswith("/P") and name[15:20] in completed_ns
    ]
    print(f"{len(lags_s)} P picks of {len(completed_ns)}; from the record to a subscriber:", end=" ")
    print("median {:.2f} s, 99% {:.2f} s, worst {:.2f} s".format(*np.quantile(lags_s or [np.nan], (0.5, 0.99, 1))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", default=list(OURS), metavar="MODULE")
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--database", choices=SERVERS, default="postgresql")
    options = parser.parse_args()
    sensors = network(options.stations, RADIUS_KM)
    slots, completing = scripts(sensors, synthetic.START_NS)
    if options.modules == [PEER]:
        run_peer(sensors, slots)
    else:
        run_ours(options.modules, sensors, slots, completing, options.database)


if __name__ == "__main__":
    main()
