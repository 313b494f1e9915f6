"""A day of data time from 50 stations, full of faults, through the four daemons and the bus as fast as they go.

python -m benchmarks.soak [--hours N]

There is an earthquake every 20 minutes, and in each such span every station has one fault, away from its onsets.
The daemons keep their journals, and those that read records are killed during the second earthquake.
"""

import argparse
import re
import subprocess
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.stage import CENTRE, network, staged, usage
from scmodules import synthetic
from scmodules.formats.waveforms.miniseed import Index, encode
from scmodules.hosts.live.journal import Journal
from scmodules.model import Array, Origin, Sensor
from scmodules.synthetic import START_NS
from scmodules.times import DAY, SECOND, parse_time
from tests.live.system import OURS
from tests.live.waiting import wait_until

SPAN_S, ORIGIN_S, RATE_HZ = 1200, 900, 50.0
READERS, KILLED_IN_SPAN = ("scphasepick", "scpolar", "scimpulse"), 1
FAULTS = ("spike", "step", "flat", "gap", "swap", "repeat", "corrupt", "future", "late", "dead")


def spoilt(sensor: Sensor, motion: Array, start_ns: int, rng: np.random.Generator) -> list[tuple[float, bytes]]:
    """Each packet with the time at which it is sent."""
    fault, at_s, motion = rng.choice(FAULTS), rng.uniform(60, 550), motion.copy()
    at = int(at_s * RATE_HZ)
    if fault in ("spike", "step"):
        motion[at : at + 1 if fault == "spike" else at + 3000] += 100_000
    elif fault == "flat":
        motion[at : at + 500] = motion[at]
    records = synthetic.as_records(sensor.id, motion, RATE_HZ, start_ns)
    packets = []
    for number, record in enumerate(records):
        own = list(encode(record))
        (index := Index()).add(b"".join(own), 0, Counter())
        ends_s = np.cumsum(np.concatenate(index.parts)["samples"]) / RATE_HZ
        hit, timed = int(np.searchsorted(ends_s, at_s)), list(zip(ends_s.tolist(), own))
        if fault == "gap" or (fault == "dead" and number == 2):
            del timed[hit : hit + (2 if fault == "gap" else 20)]
        elif fault == "swap" or (fault == "late" and number == 1):
            count, delay_s = (1, 12) if fault == "swap" else (10, 120)
            timed[hit : hit + count] = [(time_s + delay_s, packed) for time_s, packed in timed[hit : hit + count]]
        elif fault == "repeat":
            timed += [(time_s + 30, packed) for time_s, packed in timed[hit : hit + 3]]
        elif fault == "corrupt":
            timed[hit] = timed[hit][0], own[hit][:64] + bytes(448)
        elif fault == "future":
            timed.append((at_s, next(encode(record._replace(start_ns=start_ns + 9000 * DAY)))))
        packets += timed
    return packets


def onsets(system: Any, first_ns: int) -> Counter[tuple[str, str, int]]:
    """By station, phase and span; and under the span -1 if it is at no true onset."""
    rows = system.query(
        "SELECT waveformID_stationCode, phaseHint_code, time_value FROM Pick WHERE phaseHint_code IN ('P', 'S')"
    )
    times_s = (divmod((parse_time(text) - first_ns) // SECOND, SPAN_S) for *_, text in rows)
    return Counter(
        (row[0], row[1], span if 0 <= at_s - ORIGIN_S < 25 else -1) for row, (span, at_s) in zip(rows, times_s)
    )


def start(system: Any, names: Sequence[str]) -> dict[str, Any]:
    seen = {name: system.log(name).count("is processing") for name in names}
    daemons = {name: system.spawn(name, *("-I", "-") * (name in READERS), stdin=subprocess.PIPE) for name in names}
    wait_until(lambda: all(system.log(name).count("is processing") > seen[name] for name in names), "the daemons")
    return daemons


def feed(daemons: Mapping[str, Any], packets: Sequence[bytes]) -> None:
    for first in range(0, len(packets), 100):
        for name in READERS:
            daemons[name].stdin.write(b"".join(packets[first : first + 100]))
            daemons[name].stdin.flush()


def report(system: Any, sensors: Sequence[Sensor], first_ns: int, spans: int) -> None:
    found, heard = onsets(system, first_ns), [name for _, _, name in system.heard()]
    for phase in "PS":
        counts = [found[sensor.id.station, phase, span] for sensor in sensors for span in range(spans)]
        doubled = sum(count > 1 for count in counts)
        false = sum(found[sensor.id.station, phase, -1] for sensor in sensors)
        print(f"{phase}: {len(counts)} onsets, {counts.count(0)} lost, {doubled} doubled, {false} false")
    stored = sum(map(system.count, ("Pick", "Amplitude", "Origin")))
    print(f"{len(heard)} objects on the bus, {len(set(heard))} distinct, {stored} in the database")
    times_ns = (parse_time(text) for (text,) in system.query("SELECT time_value FROM Origin"))
    print(f"{len({(time_ns - first_ns) // (SPAN_S * SECOND) for time_ns in times_ns})} of {spans} events located")
    sizes = {name: f"{journal_of(system, name).stat().st_size / 2**20:.1f} MB" for name in OURS}
    print("journals:", sizes)


def journal_of(system: Any, name: str) -> Path:
    return Path(system.root, "var/lib", name, "journal.db")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24, choices=range(2, 25))
    spans, sensors, rng = parser.parse_args().hours * 3600 // SPAN_S, network(50, 60.0), np.random.default_rng(0)
    origin = Origin("", START_NS + ORIGIN_S * SECOND, CENTRE.latitude + 0.03, CENTRE.longitude, 8.0)
    quakes = [synthetic.quake_at(origin, sensor.epochs[0].site or CENTRE, size_at_10_km=300) for sensor in sensors]
    motions = [
        np.rint(synthetic.ground_motion([q], SPAN_S, RATE_HZ, n) / 4).astype(np.int32) for n, q in enumerate(quakes)
    ]
    with staged(sensors) as system:
        # As after an outage: the journals say that the work stopped where the records begin.
        first_ns = round(time.time_ns(), -9) - spans * SPAN_S * SECOND
        for name in READERS:
            system.configure(name, {"resume.backlog": DAY // SECOND})
            with closing(Journal(journal_of(system, name))) as journal:
                journal.advance({str(sensor.id): first_ns for sensor in sensors}, 0)
        # The records outrun the clock several hundredfold, so scpolar must keep more of them for the picks to come.
        system.configure("scpolar", {"buffer": 1800, "archive": f"sdsarchive://{system.folder}/none"})
        daemons, memory = start(system, OURS), []
        played: list[bytes] = []
        for span in range(spans):
            start_ns = first_ns + span * SPAN_S * SECOND
            timed = sorted(each for pair in zip(sensors, motions) for each in spoilt(*pair, start_ns, rng))
            packets = [packed for _, packed in timed]
            if span == KILLED_IN_SPAN:
                feed(daemons, [packed for time_s, packed in timed if time_s < ORIGIN_S + 12])
                for name in READERS:
                    daemons[name].kill()
                    daemons[name].wait()
                daemons |= start(system, READERS)
                feed(daemons, played)
            played = played + packets if span < KILLED_IN_SPAN else []
            feed(daemons, packets)
            memory.append({name: usage(daemon.pid)[1] for name, daemon in daemons.items()})
        time.sleep(10)
        for name in OURS:
            daemons[name].stdin.close() if name in READERS else daemons[name].terminate()
            first_mb, last_mb = memory[3600 // SPAN_S - 1][name], memory[-1][name]
            errors = len(re.findall("Traceback", system.log(name)))
            print(f"{name}: {first_mb:.0f} MB after an hour, then {last_mb / first_mb - 1:+.1%}; {errors} tracebacks")
        for daemon in daemons.values():
            daemon.wait(60)
        time.sleep(3)
        report(system, sensors, first_ns, spans)


if __name__ == "__main__":
    main()
