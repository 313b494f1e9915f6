"""The daemons in real time, through SeedLink and the bus: 1,000 three-component 100 Hz stations, in 1 s records.

python -m benchmarks.load [--stations N] [MODULE ...]

The modules run together; by default all four.

After a quiet spell, one earthquake reaches every station within 30 s. Each station's records come at a moment of
their own within the second.
"""

import argparse
import math
import re
import time
from typing import Any

import numpy as np

from benchmarks.stage import CENTRE, network, own_mb, staged, usage
from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import encode
from scmodules.model import Origin, Pick, Record, Sensor
from scmodules.times import SECOND
from tests.helpers import cut, processor_for
from tests.live.seedlink import SeedLink
from tests.live.system import OURS
from tests.live.waiting import wait_until

QUIET_S, ORIGIN_S, END_S = 20, 70, 150
"""The quiet spell runs from the first of these to the second."""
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("modules", nargs="*", default=list(OURS), metavar="MODULE")
    parser.add_argument("--stations", type=int, default=1000)
    options = parser.parse_args()
    names, sensors = options.modules, network(options.stations, RADIUS_KM)
    slots, completing = scripts(sensors, synthetic.START_NS)
    with staged(sensors) as system, SeedLink() as seedlink:
        for name in names:
            system.configure(name, {"recordstream": seedlink.url, "status.interval": STATUS_S})
        system.start_ours(*names)
        wait_until(lambda: len(seedlink.sessions) == len(set(names) - {"scazloc"}), "the handshakes", 600)
        start_s, sent_ns, marks = math.ceil(time.time()), [], {}
        for slot, packets in enumerate(slots):
            packets = restamped(packets, start_s - synthetic.START_NS // SECOND)
            time.sleep(max(start_s + 1 + slot / SLOTS - time.time(), 0))
            sent_ns.append(time.time_ns())
            seedlink.publish_packets(packets)
            if slot % SLOTS == 0:
                marks[slot // SLOTS] = {name: usage(system.pid(name)) for name in names}
        cores, sizes = np.zeros(2), np.zeros(2)
        for name in names:
            total = sum(map(len, slots)) // (3 if name == "scimpulse" else 1)  # which asks for the verticals only
            if name != "scazloc":
                wait_until(
                    lambda name=name, total=total: records_seen(system, name) >= total,
                    f"{name} to have all records",
                    60,
                )
            quiet, busy = (
                (marks[last][name][0] - marks[first][name][0]) / (last - first)
                for first, last in ((QUIET_S, ORIGIN_S), (ORIGIN_S, ORIGIN_S + 60))
            )
            lines = re.findall(r"status: (\d+) records.*at worst (\S+) s", system.log(name))
            delays_s = [float(delay_s) for seen, delay_s in lines if int(seen) < total]
            print(f"{name}: {quiet:.2f} cores when quiet, {busy:.2f} in the event; {usage(system.pid(name))[1]:.0f} MB")
            cores += quiet, busy
            sizes += usage(system.pid(name))[1], own_mb(system.pid(name))
            if delays_s:
                print(f"  all {total} records; the newest was at worst {max(delays_s):.1f} s old")
        print("together: {:.2f} and {:.2f} cores; {:.0f} MB, or {:.0f} with shared pages once".format(*cores, *sizes))
        if "scphasepick" not in names:
            return
        lags_s = [
            (time_ns - sent_ns[completing[name[15:20]]]) / SECOND
            for time_ns, kind, name in system.heard()
            if kind == "Pick" and name.startswith("scphasepick/") and name.endswith("/P") and name[15:20] in completing
        ]
        print(f"{len(lags_s)} P picks of {len(completing)}; from the record to a subscriber:", end=" ")
        print("median {:.2f} s, 99% {:.2f} s, worst {:.2f} s".format(*np.quantile(lags_s or [np.nan], (0.5, 0.99, 1))))


if __name__ == "__main__":
    main()
